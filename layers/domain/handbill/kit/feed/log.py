"""Reads a table in an order that never changes, so that a cursor misses nothing.

A row's `seq` is taken before its transaction commits, so a lower one can appear after a higher one
was read. A row therefore gets its `position` only once it has committed, from whoever reads next.
Writers take no lock, a slow transaction holds up nobody, and positions outlive a `pg_dump`.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlalchemy import ARRAY, Text, func, literal, select, true
from sqlalchemy.orm import aliased

from handbill.kit.db.work import Work
from handbill.kit.feed.tables import FeedEvent, Head, Logged

Row = TypeVar("Row", bound=Logged)

_PLACED_AT_A_TIME = 5000
_SECONDS_TO_LEAVE = 5
_HEAD_AND_BACKLOG = """
SELECT coalesce((SELECT position FROM feed_heads WHERE log = :log), 0),
  (SELECT min(seq) FROM {table} WHERE position IS NULL) IS NOT NULL"""
_LOCK_HEAD = """
INSERT INTO feed_heads (log) VALUES (:log)
ON CONFLICT (log) DO UPDATE SET position = feed_heads.position RETURNING position"""
_PLACE = """
WITH waiting AS (
  SELECT ARRAY(SELECT seq FROM {table} WHERE position IS NULL ORDER BY seq LIMIT {most}) AS seqs
), placed AS (
  UPDATE {table} SET position = CAST(:head AS bigint) + numbered.place
  FROM waiting, unnest(seqs) WITH ORDINALITY AS numbered (seq, place)
  WHERE {table}.seq = numbered.seq AND {table}.seq = ANY(seqs)
)
UPDATE feed_heads SET position = position + cardinality(seqs) FROM waiting WHERE log = :log
RETURNING position, cardinality(seqs) = {most}"""


@dataclass(frozen=True)
class Stretch(Generic[Row]):
    """What one read of a log gives."""

    rows: list[Row]
    next: int
    """The position to read on from. It passes over rows of other types."""


@dataclass(frozen=True)
class Log(Generic[Row]):
    table: type[Row]

    @property
    def name(self) -> str:
        return str(self.table.__tablename__)

    def head(self, work: Work) -> int:
        """Give each committed row its position, and return the last one.

        If any row needed one, this commits the work so far: a position is seen only once it stands.
        """
        head, more = work.run(_HEAD_AND_BACKLOG.format(table=self.name), log=self.name)[0]
        while more and work.seconds_left() > _SECONDS_TO_LEAVE:
            [[head]] = work.run(_LOCK_HEAD, log=self.name)
            placing = _PLACE.format(table=self.name, most=_PLACED_AT_A_TIME)
            [[head, more]] = work.run(placing, log=self.name, head=head)
            work.checkpoint()
        return int(head)

    def read(
        self, work: Work, after: int, head: int, limit: int, types: Collection[str] | None = None
    ) -> Stretch[Row]:
        """The next rows past `after`, up to `head`."""
        table = self.table
        found = select(table).where(table.position > after, table.position <= head)
        if types is not None:
            # Each type is read from its own part of an index, so a rare one costs no more.
            wanted = func.unnest(literal(list(types), ARRAY(Text))).table_valued("type")
            wanted = wanted.render_derived()
            each = found.where(table.type == wanted.c.type).order_by(table.position).limit(limit)
            table = aliased(table, each.lateral())
            found = select(table).select_from(wanted).join(table, true())
        rows = list(work.session.scalars(found.order_by(table.position).limit(limit)))
        last = rows[-1].position if len(rows) == limit else None
        return Stretch(rows, last or max(after, head))

    def last_placed(self, work: Work) -> int:
        """The last position given out so far. Unlike `head`, it never commits."""
        return work.session.scalar(select(Head.position).filter_by(log=self.name)) or 0

    def expired_through(self, work: Work) -> int:
        """The last position that retention has deleted."""
        return work.session.scalar(select(Head.expired_through).filter_by(log=self.name)) or 0

    def note_expiry_sql(self, deleted: str) -> str:
        """A statement for retention, which names the rows that it deletes."""
        return f"""
        UPDATE feed_heads
        SET expired_through = greatest(expired_through, (SELECT max(position) FROM {deleted}))
        WHERE log = '{self.name}'"""


FEED = Log(FeedEvent)
