"""Eight processes apply and order one code with no limits, against each with a code of its own.

Both sides go through the link. A sample is the time until the last process has finished its round.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from time import perf_counter

from handbill_tools.bench.harness import Figures, check, compare, function_process
from handbill_tools.bench.host_checkout import Host
from handbill_tools.bench.link import started_link
from handbill_tools.local.inline import InlineSystem

PROCESSES = 8
ROUNDS = 20
CALLS_A_ROUND = 10


def measure(system: InlineSystem) -> Figures:
    host = Host(system)
    own_codes = [f"OWN{number}" for number in range(PROCESSES)]
    for code in ("SHARED", *own_codes):
        host.launch(code)

    with ExitStack() as stack:
        urls = {"DATABASE_URL": system.postgres.url, "REDIS_URL": system.valkey.url}
        link = stack.enter_context(started_link(**urls))
        processes = [
            stack.enter_context(function_process(system, "host_sync", **link.urls))
            for _ in range(PROCESSES)
        ]
        pool = stack.enter_context(ThreadPoolExecutor(PROCESSES))

        def rush(codes: list[str]) -> list[float]:
            carts = list(pool.map(lambda process: host.fill(process, CALLS_A_ROUND), processes))
            requests = [
                [request for cart in own for request in (host.apply(cart, code), host.order(cart))]
                for own, code in zip(carts, codes, strict=True)
            ]
            start = perf_counter()
            list(pool.map(host.send, processes, requests))
            return [perf_counter() - start]

        figures = compare(
            processes[0],
            lambda: rush(["SHARED"] * PROCESSES),
            lambda: rush(own_codes),
            rounds=ROUNDS,
        )
    each = len(host.carts) // (2 * PROCESSES)
    check("the uses", host.uses(), {"SHARED": each * PROCESSES} | dict.fromkeys(own_codes, each))
    a_second = PROCESSES * CALLS_A_ROUND * 1000 / figures["median_ms"]
    return figures | {"checkouts_a_second": round(a_second)}
