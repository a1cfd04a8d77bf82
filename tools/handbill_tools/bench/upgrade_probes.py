"""Readers and writers that use each table during an upgrade, and note when a lock holds them up."""

import random
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from threading import Event
from time import monotonic

from pg8000.native import Connection, DatabaseError

from handbill.kit.db import driver
from handbill_tools.bench.upgrade_stock import TABLES, Table

_PAUSE_SECONDS = 0.1
# PostgreSQL can report a timeout that ends just as the lock is granted as a cancellation.
_LOCK_TIMED_OUT = ("55P03", "57014")
# A statement gives up on a lock at once and asks again, which tells a lock from a busy processor.
_GIVE_UP_QUICKLY = "SET lock_timeout = '20ms'"


@dataclass(frozen=True)
class Wait:
    table: str
    access: str
    began: float
    seconds: float


@contextmanager
def probing(connect: Callable[[], Connection], users: int) -> Iterator[list[Wait]]:
    """The list is whole after the block. Any error but a lock's timeout is raised then."""
    waits: list[Wait] = []
    stop = Event()

    def probe(table: Table, access: str) -> None:
        stocked = table.rows(users)
        with connect() as database:
            database.run(_GIVE_UP_QUICKLY)
            for new in count(stocked + 1):
                began = monotonic()
                if seconds := _seconds_locked_out(_next_use(database, table, access, stocked, new)):
                    waits.append(Wait(table.name, access, began, seconds))
                if stop.wait(_PAUSE_SECONDS):
                    return

    with ThreadPoolExecutor(2 * len(TABLES)) as pool:
        probes = [pool.submit(probe, table, way) for table in TABLES for way in ("read", "write")]
        try:
            yield waits
        finally:
            stop.set()
        for each in probes:
            each.result()


def _next_use(
    database: Connection, table: Table, access: str, stocked: int, new: int
) -> Callable[[], object]:
    """A writer adds a row and changes a stocked one by turns. A small table does not grow."""
    old, column = str(random.randint(1, stocked)), table.changed_column
    if access == "read":
        read = f"SELECT {column} FROM {table.name} WHERE {table.where}"
        return partial(database.run, read, n=old)
    if table.rows_per_user is not None and new % 2:
        return partial(database.run, table.insert, first=new, last=new)
    change = f"UPDATE {table.name} SET {column} = {column} WHERE {table.where}"
    return partial(database.run, change, n=old)


def _seconds_locked_out(statement: Callable[[], object]) -> float:
    began = last_refused = monotonic()
    while True:
        try:
            statement()
        except DatabaseError as error:
            if driver.sqlstate(error) not in _LOCK_TIMED_OUT:
                raise
            last_refused = monotonic()
        else:
            return last_refused - began
