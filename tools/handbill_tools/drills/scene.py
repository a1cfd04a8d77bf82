"""What a drill's workloads and faults share."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import Any, Literal

from handbill.kit.outage import PAUSE_SECONDS
from handbill_tools.drills.record import Finding, Record
from handbill_tools.local.errors import InvocationError
from handbill_tools.local.system import LocalSystem
from handbill_tools.tour.guide import ADMIN, Guide, Headers, bearer

Store = Literal["postgres", "sqs"]


class Scene:
    def __init__(self, system: LocalSystem, guide: Guide, stops: ExitStack) -> None:
        self.system = system
        self.guide = guide
        """For the calls before and after the faults, which must all succeed."""
        self.stops = stops
        """For what a workload starts, and must be stopped when the drill ends."""
        self.record = Record()
        self.admin = self.signed_in(**ADMIN)
        self.faults: Counter[str] = Counter()
        """Those that took effect, by kind."""
        self.flushes_begun = self.flushes_ended = 0
        self._disruptions: Counter[Store] = Counter()
        self._well_since: dict[Store, float] = {}
        self._lock = threading.Lock()

    def happened(self, fault: str, times: int = 1) -> None:
        with self._lock:
            self.faults[fault] += times

    @contextmanager
    def disrupting(self, store: Store) -> Iterator[None]:
        with self._lock:
            self._disruptions[store] += 1
        try:
            yield
        finally:
            with self._lock:
                self._disruptions[store] -= 1
                self._well_since[store] = time.monotonic()

    def was_disrupted(self, store: Store, since: float) -> bool:
        """Whether a function may have done without the store since that `time.monotonic()`."""
        with self._lock:
            trusted_from = self._well_since.get(store, -math.inf) + PAUSE_SECONDS
            return bool(self._disruptions[store]) or since < trusted_from

    def signed_in(self, **claims: Any) -> Headers:
        return bearer(self.system.token(**claims))

    def rows(self, query: str) -> list[list[Any]]:
        with self.system.postgres.connect() as connection:
            return list(connection.run(query))

    def compare(self, kind: str, query: str) -> None:
        """Each row is one thing of this kind, and its columns are its subject."""
        self.record.compare(kind, (" ".join(map(str, row)) for row in self.rows(query)))

    def advance_clock(self, span: timedelta) -> None:
        with self._lock:
            self.system.clock.move(self.system.clock.now() + span)

    def run_job(self, name: str, *, may_be_late: bool = False) -> None:
        """What the audit lists is a finding, whenever it runs, unless it is excused lateness."""
        done = self.system.run_job(name)
        if name == "audit":
            listed = [
                each
                for each in done["listed"]
                if not (may_be_late and each["figure"].endswith("overdue"))
            ]
            if not may_be_late:
                self.record.equal("audit", "differences", done["differences"], 0)
            self.record.findings += [
                Finding(f"audit of {each['check']}", each["subject"], *_figures(each))
                for each in listed
            ]

    def try_job(self, name: str) -> bool:
        """For use during the faults, when the clock leaps a day and so makes work overdue."""
        try:
            self.run_job(name, may_be_late=True)
        except InvocationError:
            return False
        return True


def _figures(difference: dict[str, Any]) -> tuple[str, object]:
    return f"{difference['figure']} {difference['recorded']}", difference["expected"]
