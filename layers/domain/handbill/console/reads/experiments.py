"""What the newest experiments have shown. It reads stored results, and sums no orders."""

from sqlalchemy import select

from handbill.experiments.tables import Experiment, ExperimentStatus
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.lift import stored_results
from handbill.lift.editing import ExperimentSummary
from handbill.lift.result_views import ExperimentResults

_MOST = 5


@allow(ADMINS.or_holding("Experiments_READ"))
def latest(work: Work) -> list[tuple[ExperimentSummary, ExperimentResults | None]]:
    """The global holdout is about all marketing, so it leads. Then come the others that run."""
    started = select(Experiment).where(
        Experiment.started_at.is_not(None), Experiment.deleted_at.is_(None)
    )
    in_order = started.order_by(
        Experiment.is_running_holdout().desc(),
        (Experiment.status == ExperimentStatus.RUNNING).desc(),
        Experiment.started_at.desc(),
        Experiment.seq.desc(),
    )
    found = work.session.scalars(in_order.limit(_MOST)).all()
    results = stored_results.latest_of_each(work, [each.id for each in found])
    return [(ExperimentSummary.model_validate(each), results.get(each.id)) for each in found]
