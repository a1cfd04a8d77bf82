"""Freezes workers while they work, if it can while they hold a lock, and thaws them again."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from random import Random
from subprocess import Popen
from typing import NamedTuple

import pg8000.native
import psutil

from handbill_tools.drills.faults.kinds import Kind
from handbill_tools.drills.scene import Scene

HandOver = Callable[[str, float], bool]
"""Given a function and when its worker was frozen, it has another do the work. True if one did."""

BRIEF_SECONDS = 0.4
LONGEST_SECONDS = 7
"""No function's timeout is as short, so the worker lives to go on."""
_LATEST_FREEZE_SECONDS = 0.3
_STEP_SECONDS = 0.001
_MOST_STEPS = 100
_TRIES_FOR_A_LOCK = 6

# A transaction has an id once it has written or locked a row.
_BACKENDS = """
SELECT state, backend_xid IS NOT NULL
  OR pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted)
FROM pg_stat_activity WHERE client_port = ANY(CAST(:ports AS int[]))"""


class PlannedFreeze(NamedTuple):
    kind: Kind
    until_replaced: bool
    tries_for_a_lock: int


class Freezer:
    """One worker is frozen at a time, so that its function has others left."""

    def __init__(self, scene: Scene, random: Random, hand_over: HandOver) -> None:
        self._scene, self._random, self._hand_over = scene, random, hand_over
        self._lock = threading.Lock()
        self._in_use = threading.Lock()
        self._last_took: dict[str, float] = {}
        self._planned: dict[str, PlannedFreeze] = {}
        self._threads = scene.stops.enter_context(ThreadPoolExecutor())

    def kind_of_freeze(self, function: str) -> Kind:
        stack = self._scene.system.stack
        if any(function == each.function for each in stack.subscriptions):
            return Kind.BATCH_FROZEN
        return Kind.JOB_FROZEN if function in stack.jobs else Kind.REQUEST_FROZEN

    def mark(self, kind: Kind, *, until_replaced: bool = False) -> None:
        """Some are frozen wherever they are, since a sender calls out with no lock held."""
        seeks_lock = not self._scene.faults[Kind.LOCK_FROZEN] or self._random.random() < 0.6
        self._place(PlannedFreeze(kind, until_replaced, _TRIES_FOR_A_LOCK * seeks_lock))

    def wait_for_thaw(self) -> None:
        with self._in_use:
            pass

    @contextmanager
    def watch(self, function: str, process: Popen[bytes]) -> Iterator[None]:
        """The worker is thawed before this ends, and so before it is given another event."""
        began, ended = time.monotonic(), threading.Event()
        freeze: Future[None] | None = None
        with self._lock:
            if function in self._planned and self._in_use.acquire(blocking=False):
                planned = self._planned.pop(function)
                freeze = self._threads.submit(
                    self._carry_out, planned, function, process.pid, ended
                )
        try:
            yield
            if not freeze:
                with self._lock:
                    self._last_took[function] = time.monotonic() - began
        finally:
            ended.set()
            if freeze:
                freeze.result()

    def _place(self, planned: PlannedFreeze) -> None:
        """Picks a function that has run, so that the busiest do not draw all the freezes."""
        with self._lock:
            free = self._last_took.keys() - self._planned.keys()
            if functions := sorted(f for f in free if self.kind_of_freeze(f) is planned.kind):
                self._planned[self._random.choice(functions)] = planned

    def _carry_out(
        self, planned: PlannedFreeze, function: str, pid: int, ended: threading.Event
    ) -> None:
        took_effect = False
        try:
            # The worker may be killed meanwhile, or PostgreSQL stopped.
            with suppress(psutil.NoSuchProcess, pg8000.native.Error, OSError):
                took_effect = self._freeze(planned, function, psutil.Process(pid), ended)
        finally:
            self._in_use.release()
        if not took_effect:
            self._place(planned._replace(tries_for_a_lock=max(0, planned.tries_for_a_lock - 1)))

    def _freeze(
        self, planned: PlannedFreeze, function: str, worker: psutil.Process, ended: threading.Event
    ) -> bool:
        within = min(self._last_took[function], _LATEST_FREEZE_SECONDS)
        if ended.wait(self._random.uniform(0, within * 0.7)):
            return False
        # Should the drill be killed now, the system ends its stopped workers with SIGHUP.
        worker.suspend()
        try:
            if planned.tries_for_a_lock and not self._step_to_a_lock(worker, ended):
                return False
            frozen_at = time.monotonic()
            if ended.wait(BRIEF_SECONDS):  # It had answered already.
                return False
            self._scene.happened(planned.kind)
            self._scene.happened(Kind.LOCK_FROZEN, bool(planned.tries_for_a_lock))
            if not planned.until_replaced:
                return True
            # Whoever needs the frozen worker's lock finds PostgreSQL as good as down.
            with self._scene.disrupting("postgres"), suppress(TimeoutError):
                replaced = self._threads.submit(self._hand_over, function, frozen_at)
                if not replaced.result(LONGEST_SECONDS):
                    return False
                self._scene.happened(Kind.WORKER_REPLACED, not ended.is_set())
            return True
        finally:
            worker.resume()

    def _step_to_a_lock(self, worker: psutil.Process, ended: threading.Event) -> bool:
        """Lets a stopped worker run for a moment at a time, until PostgreSQL says it has a lock."""
        postgres = self._scene.system.postgres
        links = worker.net_connections("tcp4")
        ports = [each.laddr.port for each in links if each.raddr and each.raddr[1] == postgres.port]
        if not ports:
            return False
        with postgres.connect() as connection:
            for _ in range(_MOST_STEPS):
                backends = connection.run(_BACKENDS, ports=ports)
                if ["idle in transaction", True] in backends:
                    return True
                if all(state != "active" for state, _ in backends):
                    worker.resume()
                if ended.wait(_STEP_SECONDS):
                    break
                worker.suspend()
        return False
