"""The plain changes of an experiment's state.

Nothing here knows the products, so the caller outdates whatever they have cached of the gate.
"""

from collections.abc import Iterable

from handbill.experiments.assignment import Arm
from handbill.experiments.tables import Experiment, ExperimentStatus
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.states import Lifecycle

DEFAULT_WINDOW_DAYS = 14
LIFECYCLE = Lifecycle(
    "Experiment",
    {
        ExperimentStatus.RUNNING: (ExperimentStatus.DRAFT,),
        ExperimentStatus.STOPPED: (ExperimentStatus.RUNNING,),
    },
)


def create(
    work: Work,
    name: str,
    arms: Iterable[Arm],
    window_days: int | None = DEFAULT_WINDOW_DAYS,
    *,
    is_holdout: bool = False,
) -> Experiment:
    """Make a draft. The first arm is the control."""
    stored = [arm._asdict() for arm in arms]
    return records.add(
        work, Experiment, name=name, arms=stored, window_days=window_days, is_holdout=is_holdout
    )


def start(work: Work, experiment: Experiment) -> bool:
    """Start a draft that the caller has locked. It returns False for one that is running."""
    if experiment.status is ExperimentStatus.RUNNING:
        return False
    if experiment.status is ExperimentStatus.STOPPED:
        why = "it was stopped, and a second run would mix with the results of the first"
        raise LIFECYCLE.refusal(experiment.status, ExperimentStatus.RUNNING, why)
    records.change(work, experiment, status=ExperimentStatus.RUNNING, started_at=work.now)
    return True


def stop(work: Work, experiment: Experiment) -> bool:
    """Stop an experiment that the caller has locked. It returns False for one that is stopped."""
    if experiment.status is ExperimentStatus.STOPPED:
        return False
    LIFECYCLE.check(experiment.status, ExperimentStatus.STOPPED)
    # The start may have been made after this request read the clock, while it waited for the lock.
    stopped_at = max(work.now, experiment.started_at or work.now)
    records.change(work, experiment, status=ExperimentStatus.STOPPED, stopped_at=stopped_at)
    return True
