"""Migration steps for large tables, which let requests go on reading and writing meanwhile.

They run outside the migration's transaction, and each can be repeated after a failure. A migration
that uses them must hold nothing else, since they would wait for its locks.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from alembic import op
from sqlalchemy import Connection, event, text

ROWS_AT_A_TIME = 10_000
_WAIT_FOR_LOCKS = "SET lock_timeout = 0"  # A concurrent index step holds up no request as it waits.
_KEYS = "ARRAY(SELECT batch_key FROM batch)"
_LAST_KEY = "SELECT batch_key FROM batch ORDER BY batch_key DESC LIMIT 1"


class OutOfTime(Exception):
    def __init__(self) -> None:
        super().__init__("The migrations ran out of time. Deploy again: what is done is kept.")


@contextmanager
def connection() -> Iterator[Connection]:
    """A connection on which each statement commits by itself, and may take the time that is left.

    None starts once that is spent, so that a run of batches cannot outlast the function.
    """
    seconds_left = op.get_context().config.attributes["seconds_left"]  # type: ignore[union-attr]

    def stop_if_late(*_: object) -> None:
        if seconds_left() <= 0:
            raise OutOfTime

    seconds = max(seconds_left(), 1)
    # The migration's own transaction stays idle meanwhile. This also ends its last statement, whose
    # snapshot an index build would wait for.
    op.get_bind().exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
    with op.get_bind().engine.connect() as separate:
        separate.execution_options(isolation_level="AUTOCOMMIT")
        separate.connection.set_timeout(seconds)
        separate.exec_driver_sql(f"SET statement_timeout = {int(seconds * 1000)}")
        # A batch that waits for one row keeps its other rows locked, so it must give up soon.
        separate.exec_driver_sql("SET lock_timeout = '2s'")
        event.listen(separate, "before_cursor_execute", stop_if_late)
        try:
            yield separate
        finally:
            separate.invalidate()  # Its settings must not go back into the pool.


def create_index(name: str, definition: str, *, unique: bool = False) -> None:
    """`definition` is what follows the name, such as `ON users (email)`."""
    is_valid = text("SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass(:name)")
    with connection() as database:
        if database.scalar(is_valid, {"name": name}):
            return
        database.exec_driver_sql(_WAIT_FOR_LOCKS)
        # A build that was cut short leaves an invalid index behind.
        database.exec_driver_sql(f"DROP INDEX CONCURRENTLY IF EXISTS {name}")
        kind = "UNIQUE INDEX" if unique else "INDEX"
        database.exec_driver_sql(f"CREATE {kind} CONCURRENTLY {name} {definition}")


def drop_index(name: str) -> None:
    with connection() as database:
        database.exec_driver_sql(_WAIT_FOR_LOCKS)
        database.exec_driver_sql(f"DROP INDEX CONCURRENTLY IF EXISTS {name}")


def update_in_batches(table: str, key: str, assignments: str, where: str = "true") -> None:
    """`UPDATE table SET assignments WHERE where`, a range of the indexed column `key` at a time.

    A retry starts from the first key again, so `where` must leave out the rows that are done.
    """
    _in_batches(
        table,
        key,
        f""", updated AS (
          UPDATE {table} SET {assignments} WHERE {key} = ANY({_KEYS}) AND ({where})
        ) SELECT ({_LAST_KEY})""",
    )


def call_in_batches(table: str, key: str, function: str) -> None:
    """Call an SQL function with the table's keys, an array at a time. It must bear a repeat."""
    _in_batches(table, key, f"SELECT ({_LAST_KEY}), {function}({_KEYS})")


def _in_batches(table: str, key: str, step: str) -> None:
    """`step` ends a statement that starts `WITH batch AS (…)`. It selects `_LAST_KEY` first."""

    def run_next_batch(database: Connection, after: object) -> object:
        """Gives the batch's last key, or None at the end of the table."""
        rest = "true" if after is None else f"{key} > :after"
        statement = text(f"""
        WITH batch AS (
          SELECT {key} AS batch_key FROM {table} WHERE {rest} ORDER BY {key} LIMIT {ROWS_AT_A_TIME}
        ) {step}""")
        return database.scalar(statement, {"after": after})

    with connection() as database:
        last = run_next_batch(database, None)
        while last is not None:
            last = run_next_batch(database, last)
