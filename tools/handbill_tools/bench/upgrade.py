"""Times each migration since the first release on a large database, and what it blocks.

It takes minutes, so it is not among the benchmarks that `handbill bench` runs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

import click
from alembic.script import ScriptDirectory
from pg8000.native import Connection

from handbill.kit.db.work import transaction
from handbill.migrations.upgrade import config_for, upgrade
from handbill_tools.bench.harness import BenchmarkError
from handbill_tools.bench.upgrade_probes import Wait, probing
from handbill_tools.bench.upgrade_stock import RELEASED_SCHEMA, TABLES
from handbill_tools.local.inline import InlineSystem

DATABASE = "first_release"
_ROWS_AT_A_TIME = 50_000
_PATIENCE_SECONDS = 3600
_UNCOPIED_SALES = """
SELECT count(*) FROM (
  SELECT id FROM cart_orders UNION ALL SELECT CAST(id AS text) FROM subscription_payments
) AS sold WHERE NOT EXISTS (SELECT FROM orders WHERE orders.id = sold.id)"""


@dataclass(frozen=True)
class Timing:
    revision: str
    began: float
    ended: float


def measure(system: InlineSystem, users: int) -> Iterator[str]:
    """Gives the lines of a report. It leaves the database `DATABASE` behind."""

    def connect() -> Connection:
        return system.postgres.connect(DATABASE, seconds=_PATIENCE_SECONDS)

    system.postgres.kept_connection().run(f"CREATE DATABASE {DATABASE}")
    system.configure(DATABASE_URL=f"{system.postgres.url.rpartition('/')[0]}/{DATABASE}")
    with transaction(timeout=_PATIENCE_SECONDS) as work:
        upgrade(work, RELEASED_SCHEMA)
        scripts = ScriptDirectory.from_config(config_for(work)).walk_revisions()
    revisions = sorted(each.revision for each in scripts if each.revision > RELEASED_SCHEMA)
    with connect() as database:
        _stock(database, users)
        yield f"Stocked {users:,} users and orders: {_size(database)}."
        with probing(connect, users) as waits:
            timings = [_migrate(revision) for revision in revisions]
        [[uncopied]] = database.run(_UNCOPIED_SALES)
        if uncopied:
            raise BenchmarkError(f"{uncopied} sales did not become orders.")
        yield "migration  seconds  longest waits for a lock, in seconds"
        for timing in timings:
            seconds = timing.ended - timing.began
            yield f"{timing.revision:9} {seconds:8.1f}  {_longest(waits, timing)}".rstrip()
        yield f"In all {timings[-1].ended - timings[0].began:.0f} s, leaving {_size(database)}."


def _stock(database: Connection, users: int) -> None:
    for table in TABLES:
        rows = table.rows(users)
        for first in range(1, rows + 1, _ROWS_AT_A_TIME):
            database.run(table.insert, first=first, last=min(first + _ROWS_AT_A_TIME - 1, rows))
    database.run("VACUUM ANALYZE")
    database.run("CHECKPOINT")


def _size(database: Connection) -> str:
    [[size]] = database.run("SELECT pg_size_pretty(pg_database_size(current_database()))")
    return str(size)


def _migrate(revision: str) -> Timing:
    began = monotonic()
    with transaction(timeout=_PATIENCE_SECONDS) as work:
        upgrade(work, revision)
    return Timing(revision, began, monotonic())


def _longest(waits: list[Wait], timing: Timing) -> str:
    longest: dict[str, float] = {}
    for wait in sorted(waits, key=lambda wait: -wait.seconds):
        if timing.began <= wait.began < timing.ended:
            longest.setdefault(f"{wait.access} {wait.table}", wait.seconds)
    return ", ".join(f"{use} {seconds:.2f}" for use, seconds in longest.items())


@click.command(help=__doc__)
@click.option("--users", type=click.IntRange(min=1), default=1_000_000, show_default=True)
def main(users: int) -> None:
    with TemporaryDirectory() as data, InlineSystem(Path(data)) as system:
        for line in measure(system, users):
            click.echo(line)


if __name__ == "__main__":
    main()
