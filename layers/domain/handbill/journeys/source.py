"""A journey's message step, as the sender sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from uuid import UUID

from handbill.experiments.gates import Gate
from handbill.experiments.tables import Experiment
from handbill.journeys import counts, halting, unread
from handbill.journeys.tables import JourneyStatus
from handbill.kit.db.work import Work
from handbill.messaging.content import Draft
from handbill.messaging.sending.sources import Ended, Held, Source
from handbill.messaging.tables import Delivery, DeliveryStatus, SourceKind
from handbill.messaging.template_source import TemplateSource

MAY_HAVE_EXITED = "It waits to learn whether an event has ended its run"
_READER_NEEDS = timedelta(seconds=5)

_STEP = """
SELECT template_id, status, coalesce(definition -> 'exitOn', '[]'), journey_id, key,
  experiment_id, experiment_arms, ignores_holdout
FROM journey_steps AS step
JOIN journey_versions AS version ON version.id = version_id
JOIN journeys ON journeys.id = journey_id WHERE step.id = :id"""
_WAS_STOPPED = "status <> 'ACTIVE' AND reason IS NOT NULL"
_STOPPED = f"""
SELECT id, {_WAS_STOPPED}, reason FROM journey_runs
WHERE id = ANY(CAST(:ids AS bigint[])) AND ({_WAS_STOPPED} OR user_id IN ({unread.USER_IDS}))"""


@dataclass
class JourneySource(Source):
    id: UUID
    _exit_on: Sequence[str] = ()
    _template: TemplateSource | None = None
    _counted_as: tuple[UUID, str] | None = None
    _experiment_id: UUID | None = None
    _arms: Sequence[str] = ()
    _ignores_holdout: bool = False

    def draft(self, work: Work) -> Draft:
        [[template_id, status, self._exit_on, journey_id, key, *test]] = work.run(_STEP, id=self.id)
        self._experiment_id, self._arms, self._ignores_holdout = test
        self._counted_as = journey_id, key
        if status == JourneyStatus.ARCHIVED:
            raise Ended(halting.ARCHIVED)
        if status == JourneyStatus.PAUSED:
            raise Held(halting.PAUSED)
        self._template = TemplateSource(template_id)
        draft = self._template.draft(work)
        return replace(draft, source_kind=SourceKind.JOURNEY, source_id=self.id, data_name="event")

    def ignores_holdout(self) -> bool:
        return self._ignores_holdout

    def gate(self, work: Work) -> Gate | None:
        """A message may have waited since before the experiment's start, or until its stop."""
        if self._experiment_id is None:
            return None
        return work.session.get_one(Experiment, self._experiment_id).gate(self._arms)

    def keep_back(self, work: Work, claimed: Sequence[Delivery]) -> set[Delivery]:
        """A run's end skips its waiting deliveries, but not one that was with a sender."""
        by_run = {row.round: row for row in claimed}
        names = unread.parameters(list(self._exit_on))
        stopped = work.run(_STOPPED, ids=list(by_run), **names)
        for run_id, has_exited, reason in stopped:
            row = by_run[run_id]
            if has_exited:
                row.status, row.detail = DeliveryStatus.SKIPPED, reason
            else:
                row.retry_at, row.detail = work.now + _READER_NEEDS, MAY_HAVE_EXITED
        return {by_run[run_id] for run_id, *_ in stopped}

    def lock(self, work: Work) -> None:
        if self._template:
            self._template.lock(work)

    def settle(self, work: Work, sent: Sequence[Delivery]) -> None:
        if self._template:
            self._template.settle(work, sent)
        if self._counted_as:
            counts.add_sends(work, *self._counted_as, len(sent))
