"""The banner campaigns that are under an experiment, and the snapshots that carry its gates."""

from uuid import UUID

from sqlalchemy import select

from handbill.banners import edits
from handbill.banners.tables import Campaign, Placement
from handbill.kit.db.work import Work


def attached(work: Work, experiment_id: UUID) -> list[tuple[UUID, str]]:
    found = (
        select(Campaign.public_id, Campaign.name)
        .filter_by(experiment_id=experiment_id, deleted_at=None)
        .order_by(Campaign.name, Campaign.seq)
    )
    return [(id, name) for id, name in work.session.execute(found)]


def outdate(work: Work, experiment_id: UUID | None) -> None:
    """Renew the snapshots that carry this experiment. None means the holdout, which all carry."""
    edits.lock(work)
    if experiment_id:
        edits.publish(work, campaigns=[id for id, _ in attached(work, experiment_id)])
    else:
        serving = select(Placement.slug).filter_by(is_active=True, deleted_at=None)
        edits.publish(work, slugs=work.session.scalars(serving).all())
