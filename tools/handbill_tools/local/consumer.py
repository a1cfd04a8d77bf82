"""What Lambda does between a queue and its function."""

import itertools
import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from handbill_tools.local.aws import Aws
from handbill_tools.local.errors import DrainError, InvocationError, QueueOutageError, RunnerError
from handbill_tools.local.events import Event
from handbill_tools.local.gateway import Invoke
from handbill_tools.local.stack import Subscription

POLL_SECONDS = 0.05
RETRY_SECONDS = 1.0
DRAIN_SECONDS = 120
DRAIN_ATTEMPTS = 3

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Batch:
    records: list[Event]
    hidden_until: float


class Consumer:
    """Delivers one queue's messages, a batch at a time.

    When a whole invocation fails, as in an outage, AWS tries again after the visibility timeout.
    Here the batch is also tried each second meanwhile. It stays in flight, so those tries are no
    receives and bring it no nearer to the dead-letter queue.
    """

    def __init__(self, subscription: Subscription, aws: Aws, invoke: Invoke) -> None:
        self.queue = subscription.queue
        self.batches = 0
        """How many have been handed to the function."""
        self._subscription = subscription
        self._aws = aws
        self._invoke = invoke
        self._lock = threading.Lock()
        self._failed: deque[Batch] = deque()
        self._retry_at = 0.0
        self._window_ends: float | None = None

    def run(self, stopping: threading.Event) -> None:
        delivered = False
        while not stopping.wait(0 if delivered else POLL_SECONDS):
            try:
                with self._lock:
                    delivered = self._step()
            except (InvocationError, QueueOutageError):
                delivered = False
            except RunnerError as error:
                if not stopping.is_set():
                    log.error("%s", error)
                return

    def flush(self) -> None:
        """Offers every message once, at once. Raises InvocationError if a whole batch fails."""
        with self._lock:
            if self._failed:
                while self._failed:
                    self._deliver(self._failed.popleft())
                return
            self._aws.reveal(self.queue.name)
            for _ in range(0, self._aws.visible(self.queue.name), self._subscription.batch_size):
                for record in self._deliver(self._receive()):
                    receives = int(record["attributes"]["ApproximateReceiveCount"])
                    if not self.queue.dead_letters and receives >= self.queue.max_receives:
                        raise DrainError(
                            f"{self._subscription.function} has refused a message {receives} "
                            f"times, and {self.queue.name} has no dead-letter queue."
                        )

    def forget(self) -> None:
        with self._lock:
            self._failed.clear()

    def _step(self) -> bool:
        now = time.monotonic()
        self._failed = deque(batch for batch in self._failed if batch.hidden_until > now)
        if self._batch_is_due(now):
            self._deliver(self._receive())
        elif self._failed and now >= self._retry_at:
            self._deliver(self._failed.popleft())
        else:
            return False
        return True

    def _batch_is_due(self, now: float) -> bool:
        waiting = self._aws.visible(self.queue.name)
        ends = self._window_ends or now + self._subscription.window
        due = waiting > 0 and (waiting >= self._subscription.batch_size or now >= ends)
        self._window_ends = ends if waiting and not due else None
        return due

    def _receive(self) -> Batch:
        hidden_until = time.monotonic() + self.queue.visibility_timeout
        records = self._aws.receive(self.queue.name, self._subscription.batch_size)
        return Batch(records, hidden_until)

    def _deliver(self, batch: Batch) -> list[Event]:
        """Returns the records that the function refused."""
        if not batch.records:
            return []
        self.batches += 1
        ids = {record["messageId"] for record in batch.records}
        try:
            result = self._invoke(self._subscription.function, {"Records": batch.records})
            refused = self._refused(result, ids)
        except InvocationError:
            self._failed.append(batch)
            self._retry_at = time.monotonic() + RETRY_SECONDS
            raise
        self._aws.delete(self.queue.name, ids - refused)
        return [record for record in batch.records if record["messageId"] in refused]

    def _refused(self, result: Any, ids: set[str]) -> set[str]:
        if not self._subscription.partial_failures or not isinstance(result, dict):
            return set()
        try:
            refused = {item["itemIdentifier"] for item in result.get("batchItemFailures") or ()}
        except (KeyError, TypeError):
            refused = {None}
        if not refused <= ids:
            problem = f"{self._subscription.function} gave malformed batchItemFailures"
            log.error("%s", problem)
            raise InvocationError(problem)
        return refused


def drain(consumers: Sequence[Consumer], aws: Aws, patience: float) -> None:
    """Empties every queue that has a consumer, skipping windows, delays and visibility timeouts.

    A consumer whose invocations keep failing gets `patience` seconds to recover.
    """
    deadline = time.monotonic() + DRAIN_SECONDS
    while True:
        depths = aws.depths()
        busy = [consumer for consumer in consumers if depths[consumer.queue.name]]
        if not busy:
            return
        if time.monotonic() > deadline:
            names = ", ".join(consumer.queue.name for consumer in busy)
            raise DrainError(f"Messages are still arriving in {names} after {DRAIN_SECONDS} s.")
        for consumer in busy:
            _flush_patiently(consumer, aws, patience)


def _flush_patiently(consumer: Consumer, aws: Aws, patience: float) -> None:
    give_up_at = time.monotonic() + patience
    for attempt in itertools.count(1):
        try:
            consumer.flush()
        except InvocationError as error:
            if attempt >= DRAIN_ATTEMPTS and time.monotonic() >= give_up_at:
                name = consumer.queue.name
                left = aws.depths()[name]
                raise DrainError(f"{name} still holds {left} message(s): {error}") from error
            time.sleep(patience / 20)
        else:
            return
