"""The journeys that are under an experiment. They cache no gate, so there is none to outdate."""

from uuid import UUID

from sqlalchemy import select

from handbill.journeys.tables import Journey
from handbill.kit.db.work import Work


def attached(work: Work, experiment_id: UUID) -> list[tuple[UUID, str]]:
    found = select(Journey.id, Journey.name).filter_by(experiment_id=experiment_id, deleted_at=None)
    ordered = found.order_by(Journey.name, Journey.seq)
    return [(id, name) for id, name in work.session.execute(ordered)]
