"""What each type of step does, for many runs at once."""

from collections.abc import Collection
from typing import Any
from uuid import UUID

from sqlalchemy import ARRAY, BigInteger, ColumnElement, any_, literal, select

from handbill.audience import labels
from handbill.audience.tables import User
from handbill.journeys import runs
from handbill.journeys.definition import BranchStep, EmitStep, LabelStep
from handbill.journeys.tables import JourneyRun
from handbill.kit.db.work import Work
from handbill.messaging.sending import tickets
from handbill.segments import compiling, members

# A delivery's round is its run, so the deliveries' unique index allows one for each step of a run.
_QUEUE = """
INSERT INTO deliveries (user_id, source_kind, source_id, round, data, transactional, created_at)
SELECT run.user_id, 'JOURNEY', step.id, run.id, run.event, template.transactional, :now
FROM unnest(CAST(:ids AS bigint[])) AS given (id)
JOIN journey_runs AS run USING (id)
JOIN journey_steps AS step ON step.version_id = :version AND step.key = :key
JOIN message_templates AS template ON template.id = step.template_id"""


def queue_messages(work: Work, version_id: UUID, key: str, run_ids: Collection[int]) -> None:
    """The run goes on whatever becomes of its message, since only the sender judges that."""
    work.run(_QUEUE, ids=list(run_ids), version=version_id, key=key, now=work.now)
    count = len(run_ids)
    work.after_commit(lambda: tickets.issue_for_singles(count))


def lock_users(work: Work, run_ids: Collection[int]) -> None:
    """Workers that locked their users step by step could each hold one whom the other needs."""
    labels.lock(work, list(_runs_by_user(work, run_ids)))


def change_labels(work: Work, step: LabelStep, run_ids: Collection[int]) -> None:
    label_users(work, step, list(_runs_by_user(work, run_ids)))
    runs.note_labelling(work, run_ids)


def label_users(work: Work, step: LabelStep, user_ids: list[str]) -> None:
    """A user who has as many labels as are allowed gets no more."""
    for name in step.remove:
        labels.change(work, name, remove=user_ids)
    for name in step.add:
        labels.change(work, name, add=user_ids)


def emit(work: Work, step: EmitStep, run_ids: Collection[int]) -> None:
    found = select(JourneyRun.id, JourneyRun.user_id, JourneyRun.journey_id, JourneyRun.depth)
    for id, user_id, journey_id, depth in work.session.execute(found.where(_is_one_of(run_ids))):
        data: dict[str, Any] = {"userId": user_id, "runId": str(id), "depth": depth}
        work.emit("journey.step", journey_id, **data, name=step.name, stepId=step.id)
    work.write_events()


def fitting(work: Work, step: BranchStep, run_ids: Collection[int]) -> set[int]:
    """Those of the runs whose users fit the branch's rule now."""
    run_of = _runs_by_user(work, run_ids)
    return {run_of[user_id] for user_id in fitting_users(work, step, run_of)}


def fitting_users(work: Work, step: BranchStep, user_ids: Collection[str]) -> set[str]:
    among = compiling.is_one_of(user_ids)
    compiling.plan_for_many_users(work)
    fits = compiling.condition(step.rule, work.now, compiling.stored_rules(work), among)
    with members.attempt(work):
        return set(work.session.scalars(select(User.id).where(among(User.id), fits)))


def _runs_by_user(work: Work, run_ids: Collection[int]) -> dict[str, int]:
    found = select(JourneyRun.user_id, JourneyRun.id).where(_is_one_of(run_ids))
    return dict(work.session.execute(found).all())


def _is_one_of(run_ids: Collection[int]) -> ColumnElement[bool]:
    return JourneyRun.id == any_(literal(list(run_ids), ARRAY(BigInteger)))
