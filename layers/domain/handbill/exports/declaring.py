"""How a dataset is declared, and the SQL that follows from a declaration."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from uuid import UUID

from handbill.kit.db.daily_counts import DailyCounts

NO_SPLIT = UUID(int=0)


class Column(NamedTuple):
    name: str
    athena_type: str
    sql: str


def text(name: str, sql: str = "") -> Column:
    return Column(name, "string", f"CAST({sql or name} AS text)")


def number(name: str, sql: str = "") -> Column:
    return Column(name, "bigint", f"CAST({sql or name} AS bigint)")


def flag(name: str, sql: str = "") -> Column:
    return Column(name, "boolean", sql or name)


def instant(name: str, sql: str = "") -> Column:
    """In UTC, and in the form of Athena's own timestamps, which have no T and no offset."""
    in_utc = f"({sql or name}) AT TIME ZONE 'UTC'"
    return Column(name, "timestamp", f"to_char({in_utc}, 'YYYY-MM-DD HH24:MI:SS.MS')")


@dataclass(frozen=True)
class Dataset:
    name: str
    source: str
    """What follows FROM."""
    time: str
    """The instant that files a row. It must never change, and needs an index or a `split_by`."""
    columns: Sequence[Column]
    changing: str = ""
    """The columns that can change. Without any, only recent days are searched for late rows."""
    surveyed: str = ""
    """A condition that skips whole days, or splits, that cannot have changed since `:since`."""
    counts: DailyCounts | None = None
    """Counts that commit with the rows. They show which days changed, with no raw row read."""
    expiring: Sequence[str] = ()
    """The tables that lose rows to retention, by their names in `retention_marks`."""
    split_by: str = ""
    """An indexed UUID column. Each of its values gets files of its own."""

    def survey_sql(self) -> str:
        """Gives the `day`, `split_id` and `fingerprint` of each day that may have changed."""
        unsplit = f"CAST('{NO_SPLIT}' AS uuid)"
        if self.counts:
            # A weighted sum stays the same when the rollup merges rows.
            weight = f"CAST({_hash_sql(', '.join(self.counts.keys))} AS numeric)"
            sums = ", ".join(f"sum({weight} * {count})" for count in self.counts.counts)
            return f"""
            SELECT day, {unsplit} AS split_id, md5(concat_ws(' ', {sums})) AS fingerprint
            FROM {self.counts.table} GROUP BY day"""
        changes = f"sum({_hash_sql(self.changing)})" if self.changing else "0"
        surveyed = self.surveyed or ("true" if self.changing else f"{self.time} >= :since")
        return f"""
        SELECT CAST({self.time} AT TIME ZONE CAST(:zone AS text) AS date) AS day,
          {self.split_by or unsplit} AS split_id,
          md5(concat_ws(' ', count(*), {changes})) AS fingerprint
        FROM {self.source} WHERE {surveyed} GROUP BY 1, 2"""

    def cuts_sql(self) -> str:
        """Gives the instants that cut a range into stretches of about `:rows` rows."""
        return f"""
        SELECT DISTINCT instant FROM (
          SELECT {self.time} AS instant, row_number() OVER (ORDER BY {self.time}) - 1 AS earlier
          {self._range_sql()}
        ) AS numbered WHERE earlier > 0 AND mod(earlier, :rows) = 0 ORDER BY 1"""

    def lines_sql(self) -> str:
        """Gives each row of a range as JSON."""
        columns = ", ".join(f'{column.sql} AS "{column.name}"' for column in self.columns)
        return (
            f"SELECT CAST(row_to_json(line) AS text) FROM (SELECT {columns} {self._range_sql()})"
            " AS line"
        )

    def _range_sql(self) -> str:
        split = f"AND {self.split_by} = :split_id" if self.split_by else ""
        return f"FROM {self.source} WHERE {self.time} >= :start AND {self.time} < :end {split}"


def _hash_sql(columns: str) -> str:
    return f"hashtextextended(CAST(ROW({columns}) AS text), 0)"
