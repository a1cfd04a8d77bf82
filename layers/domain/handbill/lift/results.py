"""Reading an experiment's results."""

from uuid import UUID

from pydantic import Field
from sqlalchemy import select

from handbill.experiments.tables import Entry, Experiment
from handbill.kit.api.models import Input
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.lift import stored_results, sums
from handbill.lift.result_views import ExperimentResults, results_of
from handbill.lift.statistics import IntervalKind

MOST_SUMMED_AT_ONCE = 100_000
"""An experiment with more entries than this is summed only by the hourly job."""

_READERS = ADMINS.or_holding("Experiments_READ")


class ResultsQuery(Input):
    interval: IntervalKind = Field(
        IntervalKind.SEQUENTIAL,
        description="`sequential` stays valid however often you look. `fixed` is narrower, and"
        " right only for one look, at a size that was chosen beforehand.",
    )


@allow(_READERS)
def read(work: Work, id: UUID, query: ResultsQuery) -> ExperimentResults:
    """Read an experiment's results. Past 100,000 people, they are those of the last hourly run."""
    experiment = records.fetch(work, Experiment, id)
    if not is_small(work, id) and (last := stored_results.latest(work, experiment, query.interval)):
        return last
    totals = sums.of_arms(work, experiment)
    return results_of(experiment.parsed_arms, totals, query.interval, work.now)


@allow(_READERS)
def stored(work: Work, id: UUID, query: ResultsQuery) -> ExperimentResults | None:
    """The last stored results, if there are any. It sums nothing, so a page can wait for it."""
    return stored_results.latest(work, records.fetch(work, Experiment, id), query.interval)


@allow(_READERS)
def over_time(work: Work, id: UUID, query: ResultsQuery) -> list[ExperimentResults]:
    """The stored results, oldest first. There are at most `stored_results.MOST_POINTS`."""
    return stored_results.over_time(work, records.fetch(work, Experiment, id), query.interval)


@allow(_READERS)
def update_now(work: Work, id: UUID) -> None:
    """Store a small experiment's results, without waiting for the hourly job."""
    experiment = records.fetch(work, Experiment, id)
    if experiment.started_at is None:
        message = "The experiment has not started, so it has no results."
        raise Conflict("EXPERIMENT_NOT_RUNNING", message)
    if not is_small(work, id):
        message = f"Over {MOST_SUMMED_AT_ONCE:,} people have entered, so it is updated each hour."
        raise Conflict("EXPERIMENT_TOO_LARGE", message)
    stored_results.store(work, experiment)


def is_small(work: Work, id: UUID) -> bool:
    entered = select(Entry.user_id).where(Entry.experiment_id == id)
    return work.session.scalar(entered.offset(MOST_SUMMED_AT_ONCE).limit(1)) is None
