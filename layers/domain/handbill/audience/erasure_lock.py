"""The lock by which erasures take turns with whatever writes rows about users.

It is apart from `erasures`, so that a function which only waits needs no signing key.
"""

from sqlalchemy import func, select

from handbill.kit.db.work import Work

_LOCK = "erasure"


def take(work: Work) -> None:
    """Wait for the batches that are being written, and hold up later ones until the commit."""
    work.advisory_lock(_LOCK)


def hold_up(work: Work) -> None:
    """Wait for an erasure that is under way, and let no other begin until the commit."""
    shared_lock = func.pg_advisory_xact_lock_shared(func.hashtextextended(_LOCK, 0))
    work.session.execute(select(shared_lock))
