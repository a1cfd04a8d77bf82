"""Writes members and sizes. Every write is made under one lock, which `lock` takes.

So each statement sees what the one before it stored, and a change is found exactly once, whether
by a pass or by a reader. Whoever holds the lock commits within a few seconds.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import ColumnElement, Select, delete, func, insert, select, tuple_
from sqlalchemy.exc import DBAPIError

from handbill.audience import membership
from handbill.audience.segment_tables import Member
from handbill.kit.db.driver import sqlstate
from handbill.kit.db.work import Work, is_outage

STATEMENT_SECONDS = 3.0
TIMED_OUT = "57014"  # PostgreSQL's code for a statement that was cancelled.
_SET_TIMEOUT = """
WITH before AS MATERIALIZED (SELECT current_setting('statement_timeout') AS setting)
SELECT setting, set_config('statement_timeout', :setting, true) FROM before"""
_RESIZE = """
WITH resized AS (
  UPDATE segment_fillings SET size = size + growth
  FROM unnest(CAST(:fillings AS bigint[]), CAST(:growths AS bigint[])) AS given (filling, growth)
  WHERE id = given.filling RETURNING id, size
)
UPDATE segments SET size = resized.size FROM resized WHERE filling = resized.id"""


class Change(NamedTuple):
    filling: int
    user_id: str
    entered: bool


class AttemptFailed(Exception):
    def __init__(self, *, timed_out: bool) -> None:
        self.timed_out = timed_out


def lock(work: Work) -> None:
    """Take this before locking a segment's row, and read segments only afterwards."""
    work.advisory_lock("segments")
    # With an earlier time than the last holder's, a rule would take back those whom time removed.
    work.refresh_now()


@contextmanager
def attempt(work: Work) -> Iterator[None]:
    """Run rules in the block. If one is slow or fails, undo the block and raise `AttemptFailed`."""
    try:
        with work.savepoint():
            [[usual, _]] = work.run(_SET_TIMEOUT, setting=str(int(STATEMENT_SECONDS * 1000)))
            yield
            work.run(_SET_TIMEOUT, setting=usual)
    except Exception as error:
        timed_out = isinstance(error, DBAPIError) and sqlstate(error.orig) == TIMED_OUT
        if is_outage(error) and not timed_out:
            raise
        raise AttemptFailed(timed_out=timed_out) from error


def add(work: Work, filling_id: int, matching: Select[int, str]) -> None:
    """Store rows of a filling and a user, none of which is stored yet."""
    adding = insert(Member).from_select(["filling", "user_id"], matching)
    _resize(work, {filling_id: work.session.connection().execute(adding).rowcount})


def reconcile(
    work: Work, matching: Select[int, str], scope: ColumnElement[bool], most: int | None = None
) -> list[Change]:
    """Make the members within `scope` equal to `matching`, in one statement.

    Returns the changes in the order of users' ids. With `most`, only the first so many are made.
    """
    wanted = matching.subquery()
    stored = select(Member).where(scope).subquery()
    filling, user_id = wanted.c
    is_same = (filling == stored.c.filling) & (user_id == stored.c.user_id)
    found = (
        select(
            func.coalesce(filling, stored.c.filling).label("filling"),
            func.coalesce(user_id, stored.c.user_id).label("user_id"),
            stored.c.user_id.is_(None).label("entered"),
        )
        .select_from(wanted.join(stored, is_same, full=True))
        .where(user_id.is_(None) | stored.c.user_id.is_(None))
        .order_by("user_id")
        .limit(most)
        .cte("found")
    )
    keys = select(found.c.filling, found.c.user_id)
    has_left = tuple_(Member.filling, Member.user_id).in_(keys.where(~found.c.entered))
    adding = insert(Member).from_select(["filling", "user_id"], keys.where(found.c.entered))
    writes = adding.cte("added"), delete(Member).where(scope, has_left).cte("removed")
    rows = work.session.execute(select(found).add_cte(*writes).order_by(found.c.user_id))
    changes = [Change(*row) for row in rows]
    growth = Counter(change.filling for change in changes if change.entered)
    growth.subtract(change.filling for change in changes if not change.entered)
    _resize(work, growth)
    return changes


def erase(work: Work, user_id: str) -> None:
    """No `segment.left` is emitted, since `user.erased` stands for all of them."""
    lock(work)
    removing = delete(Member).filter_by(user_id=user_id).returning(Member.filling)
    _resize(work, dict.fromkeys(work.session.scalars(removing), -1))
    membership.changed(work, [user_id])


def _resize(work: Work, growth: Mapping[int, int]) -> None:
    if grown := {filling: by for filling, by in growth.items() if by}:
        work.run(_RESIZE, fillings=list(grown), growths=list(grown.values()))
