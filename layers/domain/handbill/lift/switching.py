"""Starting and stopping an experiment. A repeat of either changes nothing."""

from collections.abc import Callable
from uuid import UUID

from handbill.experiments import lifecycle
from handbill.experiments.tables import Experiment
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.lift import editing, items
from handbill.lift.editing import ExperimentView


@allow(ADMINS.or_holding("Experiments_UPDATE"))
def start(work: Work, id: UUID) -> ExperimentView:
    """Start an experiment. Its items begin to reach their arms, and its arms are frozen."""
    return _switch(work, id, lifecycle.start)


@allow(ADMINS.or_holding("Experiments_UPDATE"))
def stop(work: Work, id: UUID) -> ExperimentView:
    """Stop an experiment for good. Its items reach nobody until they are detached."""
    return _switch(work, id, lifecycle.stop)


def _switch(work: Work, id: UUID, change: Callable[[Work, Experiment], bool]) -> ExperimentView:
    experiment = records.fetch(work, Experiment, id, lock=True)
    if change(work, experiment):
        items.outdate(work, None if experiment.is_holdout else id)
    return editing.view_of(work, experiment)
