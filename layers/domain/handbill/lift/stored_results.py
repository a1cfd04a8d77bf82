"""An experiment's sums as they were over time. The last of them are what pages show."""

from collections.abc import Collection
from dataclasses import asdict
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.dialects.postgresql import distinct_on

from handbill.experiments.tables import Experiment, StoredResult
from handbill.kit.db.work import Work
from handbill.lift import sums
from handbill.lift.result_views import ExperimentResults, results_of
from handbill.lift.statistics import IntervalKind, Sums

MOST_POINTS = 100


def store(work: Work, experiment: Experiment) -> bool:
    """Store the sums as they are now. It gives False if someone else is doing so already."""
    if not work.try_advisory_lock(f"experiment-results:{experiment.id}"):
        return False
    work.refresh_now()
    arms = [
        {"key": arm.key, **asdict(own)}
        for arm, own in zip(experiment.parsed_arms, sums.of_arms(work, experiment), strict=True)
    ]
    work.session.merge(StoredResult(experiment_id=experiment.id, computed_at=work.now, arms=arms))
    is_own = StoredResult.experiment_id == experiment.id
    times = work.session.scalars(select(StoredResult.computed_at).where(is_own)).all()
    kept = thinned(times, experiment.started_at or work.now)
    work.session.execute(delete(StoredResult).where(is_own, StoredResult.computed_at.not_in(kept)))
    return True


def thinned(times: Collection[datetime], start: datetime) -> list[datetime]:
    """The last time of each step since the start. A step is an hour, doubled until few remain."""
    step = timedelta(hours=1)
    while max(times) - start >= step * MOST_POINTS:
        step *= 2
    return list({(max(time, start) - start) // step: time for time in sorted(times)}.values())


def over_time(
    work: Work, experiment: Experiment, method: IntervalKind, most: int | None = None
) -> list[ExperimentResults]:
    """The stored results, oldest first. `most` keeps only so many of the newest."""
    found = select(StoredResult).where(StoredResult.experiment_id == experiment.id)
    newest = work.session.scalars(found.order_by(StoredResult.computed_at.desc()).limit(most)).all()
    return [
        results_of(experiment.parsed_arms, _sums_in(stored), method, stored.computed_at)
        for stored in reversed(newest)
    ]


def latest(work: Work, experiment: Experiment, method: IntervalKind) -> ExperimentResults | None:
    return next(iter(over_time(work, experiment, method, most=1)), None)


def latest_of_each(work: Work, ids: Collection[UUID]) -> dict[UUID, ExperimentResults]:
    """The last stored results of several experiments, with sequential intervals."""
    found = (
        select(Experiment, StoredResult)
        .join(StoredResult)
        .where(Experiment.id.in_(ids))
        .ext(distinct_on(StoredResult.experiment_id))
        .order_by(StoredResult.experiment_id, StoredResult.computed_at.desc())
    )
    return {
        experiment.id: results_of(
            experiment.parsed_arms, _sums_in(stored), IntervalKind.SEQUENTIAL, stored.computed_at
        )
        for experiment, stored in work.session.execute(found)
    }


def _sums_in(stored: StoredResult) -> list[Sums]:
    return [Sums(**{name: arm[name] for name in arm.keys() - {"key"}}) for arm in stored.arms]
