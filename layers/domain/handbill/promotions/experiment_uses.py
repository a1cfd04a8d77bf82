"""The promotions that are under an experiment."""

from uuid import UUID

from sqlalchemy import func, select

from handbill.kit.db.work import Work
from handbill.promotions import caches
from handbill.promotions.tables import Promotion


def attached(work: Work, experiment_id: UUID) -> list[tuple[UUID, str]]:
    title = func.coalesce(Promotion.name, Promotion.code)
    found = select(Promotion.id, title).where(Promotion.experiment_id == experiment_id)
    return [(id, name) for id, name in work.session.execute(found.order_by(title, Promotion.seq))]


def outdate(work: Work, _experiment_id: UUID | None) -> None:
    """Cached terms hold their gates. One tag covers every promotion, in Redis and in processes."""
    caches.invalidate(work)
