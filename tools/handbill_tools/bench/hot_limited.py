"""How long an order holds the row of a promotion with a limit and a budget, against one round trip.

The order, which goes through the link, is queued for the row between two direct connections. The
time runs from just before the first lets go until the last has the row, by PostgreSQL's clock. So
it has everything from the lock's grant to the end of the commit, and the two handovers as well.
"""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from pg8000.native import Connection

from handbill_tools.bench import baselines
from handbill_tools.bench.harness import Figures, check, compare
from handbill_tools.bench.host_checkout import Host
from handbill_tools.bench.link import linked_process
from handbill_tools.local.inline import InlineSystem

ROUNDS = 30
CALLS_A_ROUND = 10
PINGS_A_ROUND = 50
CODE = "SCARCE"

_LOCK = "SELECT usage_count FROM promotions FOR NO KEY UPDATE"
_LOCK_AND_TELL_TIME = f"SELECT clock_timestamp(), usage_count FROM ({_LOCK}) AS locked"
_WAITING = "SELECT count(*) FROM pg_locks WHERE NOT granted"


def measure(system: InlineSystem) -> Figures:
    host = Host(system)
    host.launch(CODE, usageLimit=10**6, budget=10**12)
    with (
        linked_process(system, "host_sync") as process,
        system.postgres.connect() as ahead,
        system.postgres.connect() as behind,
        ThreadPoolExecutor(2) as pool,
    ):

        def seconds_locked(cart: str) -> float:
            host.send(process, [host.apply(cart, CODE)])
            [[uses_before]] = ahead.run(f"BEGIN; {_LOCK}")
            order = pool.submit(host.send, process, [host.order(cart)])
            _wait_until_queued(ahead, order, place=1)
            follower = pool.submit(behind.run, _LOCK_AND_TELL_TIME)
            _wait_until_queued(ahead, follower, place=2)
            [[released_at]] = ahead.run("SELECT clock_timestamp(); ROLLBACK")
            order.result()
            [[locked_at, uses]] = follower.result()
            check("the uses that the next in the queue sees", uses, uses_before + 1)
            return float((locked_at - released_at).total_seconds())

        figures = compare(
            process,
            lambda: [seconds_locked(cart) for cart in host.fill(process, CALLS_A_ROUND)],
            lambda: process.run(baselines.ping, process.link.urls["REDIS_URL"], PINGS_A_ROUND),
            rounds=ROUNDS,
        )
        [[spent]] = ahead.run("SELECT budget_spent FROM promotions")
    check("the uses", host.uses(), {CODE: len(host.carts)})
    check("the budget spent", spent, len(host.carts) * host.discount)
    return figures


def _wait_until_queued(database: Connection, call: Future[Any], *, place: int) -> None:
    while wait([call], timeout=0.002).not_done and database.run(_WAITING)[0][0] < place:
        pass
