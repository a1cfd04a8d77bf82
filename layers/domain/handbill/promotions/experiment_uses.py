"""What promotions must do when an experiment starts or stops."""

from uuid import UUID

from handbill.kit.db.work import Work
from handbill.promotions import caches


def outdate(work: Work, _experiment_id: UUID | None) -> None:
    """Cached terms hold their gates. One tag covers every promotion, in Redis and in processes."""
    caches.invalidate(work)
