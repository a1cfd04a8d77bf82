"""Deleting in batches, at a cost that follows the rows deleted.

A batch reads its rows in the order of an index. Deleted rows stay in that index until a vacuum, so
each batch starts where the one before it ended.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Protocol

from handbill.kit.db.work import Work

ROWS_AT_A_TIME = 10_000

# A sort that cannot be avoided now seems so costly that it would set off JIT compiling.
_ONLY_INDEX_SCANS = """
SELECT set_config(method, 'off', true)
FROM unnest(ARRAY['enable_seqscan', 'enable_bitmapscan', 'enable_sort', 'jit']) AS method"""


class ExpiringRows(Protocol):
    @property
    def table(self) -> str: ...

    def oldest(self, work: Work, before: datetime) -> datetime | None:
        """The time of the oldest row that `delete` would take, if there is one."""

    def delete(self, work: Work, before: datetime) -> Iterator[int]:
        """Delete a batch at each step, and yield its size. The caller may commit between steps."""


def run_by_index(work: Work, sql: str, /, **values: object) -> list[list[Any]]:
    """Run a statement with the planner held to index scans, until the transaction ends.

    A prepared statement's generic plan knows no cutoff, and statistics lag behind the deletions.
    Left to choose, the planner may read the whole table, or the whole backlog, for each batch.
    """
    work.run(_ONLY_INDEX_SCANS)
    return work.run(sql, **values)
