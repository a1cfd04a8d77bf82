"""Kills workers while they work, and sees when a job runs beside itself."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from random import Random
from subprocess import Popen

from handbill_tools.drills.faults.kinds import Kind
from handbill_tools.drills.scene import Scene
from handbill_tools.local.errors import InvocationError, InvocationTimeoutError

SENDER = "outreach_sender"
WEBHOOK_SENDER = "webhook_sender"
_LATEST_KILL_SECONDS = 0.3


class Workers:
    def __init__(self, scene: Scene, random: Random) -> None:
        self._scene, self._random = scene, random
        self._lock = threading.Lock()
        self._last_took: dict[str, float] = {}
        self._busy: Counter[str] = Counter()
        self._marked: set[str] = set()

    def kind_of_kill(self, function: str) -> Kind:
        stack = self._scene.system.stack
        if function in (SENDER, WEBHOOK_SENDER):
            return Kind.SENDER_KILLED
        if any(function == each.function for each in stack.subscriptions):
            return Kind.WRITER_KILLED
        return Kind.JOB_KILLED if function in stack.jobs else Kind.REQUEST_KILLED

    def mark(self, kind: Kind) -> None:
        """Picks a function that has run, so that the busiest do not draw all the kills."""
        with self._lock:
            unmarked = self._last_took.keys() - self._marked
            if functions := sorted(name for name in unmarked if self.kind_of_kill(name) is kind):
                self._marked.add(self._random.choice(functions))

    @contextmanager
    def watch(self, function: str, process: Popen[bytes]) -> Iterator[None]:
        """A marked function's worker is killed somewhere within the time that it last took."""
        with self._lock:
            if self._busy[function] and function in self._scene.system.stack.jobs:
                self._scene.happened(Kind.JOB_OVERLAPPED)
            self._busy[function] += 1
            kill = None
            if function in self._marked:
                self._marked.remove(function)
                within = min(self._last_took[function], _LATEST_KILL_SECONDS)
                kill = threading.Timer(self._random.uniform(0, within), process.kill)
                kill.start()
        began = time.monotonic()
        try:
            yield
        except InvocationError as error:
            if kill and not isinstance(error, InvocationTimeoutError):
                self._scene.happened(self.kind_of_kill(function))
            raise
        else:
            with self._lock:
                self._last_took[function] = time.monotonic() - began
                if kill:  # It came too late, so the next event is tried.
                    kill.cancel()
                    self._marked.add(function)
        finally:
            with self._lock:
                self._busy[function] -= 1
