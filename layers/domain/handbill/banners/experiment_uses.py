"""The banner campaigns that are under an experiment, and the snapshots that carry its gates."""

from uuid import UUID

from sqlalchemy import select

from handbill.banners import edits
from handbill.banners.tables import Campaign, Placement
from handbill.kit.db.work import Work


def attached(work: Work, experiment_id: UUID) -> list[Campaign]:
    found = select(Campaign).filter_by(experiment_id=experiment_id, deleted_at=None)
    return list(work.session.scalars(found.order_by(Campaign.name, Campaign.seq)))


def outdate(work: Work, experiment_id: UUID | None) -> None:
    """An experiment has changed, or with None the holdout, which every snapshot carries."""
    edits.lock(work)
    if experiment_id:
        edits.publish(work, campaigns=[each.public_id for each in attached(work, experiment_id)])
    else:
        serving = select(Placement.slug).filter_by(is_active=True, deleted_at=None)
        edits.publish(work, slugs=work.session.scalars(serving).all())
