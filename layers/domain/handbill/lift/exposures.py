"""What the host needs to test things of its own: entering people, and reading their arms."""

from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import Row, and_, or_, select

from handbill.audience import erasure_lock
from handbill.experiments import entries
from handbill.experiments.tables import Entry, Experiment, ExperimentStatus
from handbill.kit.api.fields import HostId, distinct
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of_rows
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict

MOST_USERS = 10_000


class NewExposures(Input):
    user_ids: Annotated[list[HostId], Field(max_length=MOST_USERS)]


class Exposure(View):
    user_id: str
    arm: str


class Exposures(View):
    data: list[Exposure]


class UserExperiment(View):
    experiment_id: UUID
    name: str
    status: ExperimentStatus
    is_holdout: bool
    arm: str
    entered_at: Instant | None


@allow(HOST.or_holding("Experiments_UPDATE"))
def expose(work: Work, id: UUID, body: NewExposures) -> Exposures:
    """Enter people into a running experiment, whatever their arms, and give each one's arm."""
    experiment = records.fetch(work, Experiment, id)
    if experiment.is_holdout:
        message = "Every user enters the global holdout, so it takes no exposures."
        raise Conflict("EXPERIMENT_IS_HOLDOUT", message)
    if experiment.status is not ExperimentStatus.RUNNING:
        why = "was stopped" if experiment.stopped_at else "has not started"
        raise Conflict("EXPERIMENT_NOT_RUNNING", f"The experiment {why}, so nobody can enter it.")
    gate, user_ids = experiment.gate(), distinct(body.user_ids)
    erasure_lock.hold_up(work)
    # The start may have been made after this request read the clock, and would then exclude it.
    entries.enter(work, gate, user_ids, max(work.now, experiment.started_at or work.now))
    work.answer_owners.update(user_ids)
    return Exposures(data=[Exposure(user_id=each, arm=gate.arm_of(each)) for each in user_ids])


@allow(HOST.or_holding("Users_READ"))
def of_user(work: Work, id: HostId, query: PageQuery) -> Page[UserExperiment]:
    """List a user's arm in each experiment that runs, or that they entered. It enters nobody."""

    def view(row: Row[Experiment, Entry]) -> UserExperiment:
        experiment, entry = row
        return UserExperiment(
            experiment_id=experiment.id,
            name=experiment.name,
            status=experiment.status,
            is_holdout=experiment.is_holdout,
            arm=entry.arm if entry else experiment.gate().arm_of(id),
            entered_at=entry.entered_at if entry else None,
        )

    found = (
        select(Experiment, Entry)
        .outerjoin(Entry, and_(Entry.experiment_id == Experiment.id, Entry.user_id == id))
        .where(or_(Experiment.status == ExperimentStatus.RUNNING, Entry.user_id.is_not(None)))
        .where(Experiment.deleted_at.is_(None))
    )
    return page_of_rows(work, found.order_by(Experiment.seq.desc()), query, view)
