"""Runs the frequent jobs and drains the queues, in rounds, until a round finds nothing to do."""

import itertools
import time
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple, Protocol

from handbill_tools.local.consumer import Consumer
from handbill_tools.local.errors import SettleError
from handbill_tools.local.stack import Stack

MOST_ROUNDS = 25
SETTLE_SECONDS = 120
# A job answers with counts of what it did. These count what it leaves alone, or repeats, each run.
COUNTS_OF_NO_WORK = {"campaigns_held", "oldest_due_run_seconds", "results_stored"}


class System(Protocol):
    stack: Stack

    def drain(self) -> None: ...
    def run_job(self, name: str) -> Any: ...


class Settled(NamedTuple):
    rounds: int
    jobs: dict[str, Counter[str]]
    """What each job did, over all the rounds."""


def frequent_jobs(stack: Stack) -> list[str]:
    hourly = (each for each in stack.schedules if each.timing.longest_gap() <= timedelta(hours=1))
    return list(dict.fromkeys(each.function for each in hourly))


def settle(system: System, consumers: Sequence[Consumer]) -> Settled:
    """One job's work can make another's due, and so can a message, so one round is not enough."""
    deadline = time.monotonic() + SETTLE_SECONDS
    totals = {job: Counter[str]() for job in frequent_jobs(system.stack)}
    system.drain()
    for rounds in itertools.count(1):
        before = [consumer.batches for consumer in consumers]
        busy = []
        for job, total in totals.items():
            if done := _work_in(system.run_job(job)):
                total.update(done)
                busy.append(f"{job} ({', '.join(done)})")
        system.drain()
        busy += [c.queue.name for c, n in zip(consumers, before, strict=True) if c.batches > n]
        if not busy:
            break
        if rounds == MOST_ROUNDS or time.monotonic() > deadline:
            raise SettleError(f"There is still work after {rounds} rounds: {', '.join(busy)}.")
    return Settled(rounds, totals)


def _work_in(result: Any) -> dict[str, int]:
    counts = result.items() if isinstance(result, dict) else ()
    return {
        name: count
        for name, count in counts
        if isinstance(count, int) and count and name not in COUNTS_OF_NO_WORK
    }
