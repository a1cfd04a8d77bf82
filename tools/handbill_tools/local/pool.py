"""A function's worker processes: started when needed, and ended when idle."""

import subprocess
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from handbill_tools.local.child import Child
from handbill_tools.local.clock import Clock
from handbill_tools.local.errors import InvocationError, InvocationTimeoutError
from handbill_tools.local.events import Event
from handbill_tools.local.logs import FunctionLog
from handbill_tools.local.runtime import Function

WORKERS = 4
LOAD_SECONDS = 60

Watch = Callable[[str, subprocess.Popen[bytes]], AbstractContextManager[None]]
"""Given a function's name and a worker's process, it is open while that worker has an event."""


def unwatched(_name: str, _process: subprocess.Popen[bytes]) -> AbstractContextManager[None]:
    return nullcontext()


class Pool:
    def __init__(
        self,
        function: Function,
        environment: Mapping[str, str],
        clock: Clock,
        log: FunctionLog,
        workers: int = WORKERS,
    ) -> None:
        self.watch: Watch = unwatched
        self._function = function
        self._environment = {
            **environment,
            "AWS_LAMBDA_FUNCTION_NAME": function.name,
            "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": str(function.memory),
        }
        self._clock = clock
        self._log = log
        # Its queue makes callers wait their turn in order, which a semaphore would not.
        self._turns = ThreadPoolExecutor(workers, function.name)
        self._lock = threading.Lock()
        self._workers: set[Child] = set()
        self._idle_since: dict[Child, float] = {}
        self._closed = False

    def invoke(self, event: Event, limit: float | None = None) -> Any:
        """Raises InvocationError. `limit` is the caller's own timeout, if it has one."""
        timeout = min(self._function.timeout, limit or self._function.timeout)
        try:
            with self._lock:
                self._refuse_if_closed()
                turn = self._turns.submit(self._invoke, event, timeout)
            return turn.result()
        except CancelledError:
            raise InvocationError("The system is stopping.") from None
        except InvocationError as error:
            if not self._closed:
                self._log.show(str(error))
            raise

    def process_ids(self) -> list[int]:
        with self._lock:
            return [worker.process.pid for worker in self._workers]

    def reap(self, idle_seconds: float) -> None:
        cutoff = time.monotonic() - idle_seconds
        with self._lock:
            stale = [worker for worker, since in self._idle_since.items() if since <= cutoff]
            for worker in stale:
                del self._idle_since[worker]
        for worker in stale:
            self._end(worker)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.process.kill()
        self._turns.shutdown(cancel_futures=True)
        self.reap(idle_seconds=0)

    def _invoke(self, event: Event, timeout: float) -> Any:
        worker = self._idle_worker() or self._new_worker()
        with self.watch(self._function.name, worker.process):
            result, problem = self._ask(worker, event, timeout)
        with self._lock:
            self._idle_since[worker] = time.monotonic()
        if problem:
            raise InvocationError(f"{self._function.name} failed: {problem}")
        return result

    def _idle_worker(self) -> Child | None:
        """Takes the most recently used worker, so that the extra ones from a burst time out."""
        while True:
            with self._lock:
                if not self._idle_since:
                    return None
                worker, _ = self._idle_since.popitem()
            if worker.process.poll() is None:
                return worker
            self._end(worker)

    def _new_worker(self) -> Child:
        name, folder = self._function.name, self._function.folder
        if not folder.is_dir():
            raise InvocationError(f"{name} cannot be loaded: there is no folder {folder}")
        with self._lock:
            self._refuse_if_closed()
            worker = Child(
                "handbill_tools.local.worker",
                variables=self._environment,
                folder=folder,
                output=subprocess.PIPE,
            )
            self._workers.add(worker)
        threading.Thread(target=self._log.copy, args=[worker.process.stdout], daemon=True).start()
        _, problem = self._ask(worker, self._function, LOAD_SECONDS)
        if problem:
            self._end(worker)
            raise InvocationError(f"{name} cannot be loaded: {problem}")
        return worker

    def _ask(self, worker: Child, message: object, timeout: float) -> tuple[Any, str | None]:
        name = self._function.name
        try:
            worker.send((message, self._clock.position.offset))
            result, problem = worker.receive(timeout)
        except TimeoutError:
            self._end(worker)
            raise InvocationTimeoutError(f"{name} timed out after {timeout} s") from None
        except (EOFError, OSError):
            self._end(worker, grace=1)
            raise InvocationError(f"{name} exited with {worker.process.returncode}") from None
        return result, problem

    def _end(self, worker: Child, grace: float = 0) -> None:
        worker.stop(grace)
        with self._lock:
            self._workers.discard(worker)

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise CancelledError
