"""What banners must do when an experiment starts or stops."""

from uuid import UUID

from sqlalchemy import select

from handbill.banners import edits
from handbill.banners.tables import Campaign, Placement
from handbill.kit.db.work import Work


def outdate(work: Work, experiment_id: UUID | None) -> None:
    """Renew the snapshots that carry this experiment. None means the holdout, which all carry."""
    edits.lock(work)
    if experiment_id:
        tested = select(Campaign.public_id).filter_by(experiment_id=experiment_id, deleted_at=None)
        edits.publish(work, campaigns=work.session.scalars(tested).all())
    else:
        serving = select(Placement.slug).filter_by(is_active=True, deleted_at=None)
        edits.publish(work, slugs=work.session.scalars(serving).all())
