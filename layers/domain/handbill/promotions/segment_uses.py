"""The promotions that name a segment, to include it or to exclude it."""

from uuid import UUID

from sqlalchemy import func, or_, select

from handbill.kit.db.work import Work
from handbill.promotions.tables import Promotion


def promotions_naming(work: Work, segment_name: str) -> list[tuple[UUID, str]]:
    """A disabled one counts until it ends, since enabling it would not check its segments."""
    title = func.coalesce(Promotion.name, Promotion.code)
    found = select(Promotion.id, title).where(
        or_(*Promotion.segment_matches([segment_name])), Promotion.has_not_ended(work.now)
    )
    return [(id, name) for id, name in work.session.execute(found.order_by(title, Promotion.seq))]
