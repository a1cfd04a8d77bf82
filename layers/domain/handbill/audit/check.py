"""A check compares stored totals with the same totals worked out again from the raw rows."""

from typing import NamedTuple


class Check(NamedTuple):
    """`rows` is a query that selects a `subject`, and the columns that `figures` use.

    `figures` maps a name to two SQL expressions: the recorded number and the expected one. A check
    runs as one statement, so it sees one instant, and a transaction that is under way can never
    look like a difference. It may use `:now`, the time at which it began.
    """

    name: str
    rows: str
    figures: dict[str, tuple[str, str]]

    def sql(self) -> str:
        pairs = ", ".join(
            f"('{name}', CAST({recorded} AS bigint), CAST({expected} AS bigint))"
            for name, (recorded, expected) in self.figures.items()
        )
        return f"""
        SELECT subject, figure, recorded, expected FROM ({self.rows}) AS found,
          LATERAL (VALUES {pairs}) AS pair (figure, recorded, expected)
        WHERE recorded IS DISTINCT FROM expected"""
