"""The runner's handle on moto, which has its own process and so keeps the real time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from handbill_tools.local.account import aws_variables
from handbill_tools.local.child import Child
from handbill_tools.local.data_folder import subfolder
from handbill_tools.local.errors import QueueOutageError, RunnerError, StartError
from handbill_tools.local.events import Event
from handbill_tools.local.server import LOOPBACK, PATIENCE_SECONDS, free_port
from handbill_tools.local.stack import Stack


@dataclass
class QueueOutage:
    failed_sends: int = 0
    """Known once it has ended."""
    failed_receives: int = 0


class Aws:
    def __init__(self, data: Path) -> None:
        self._port = free_port()
        self.url = f"http://{LOOPBACK}:{self._port}"
        self._data = data
        self._log = subfolder(data, "logs") / "moto.log"
        self.calls = self._log.with_name("aws_calls.jsonl")
        self._lock = threading.Lock()
        self._outage: QueueOutage | None = None

    def launch(self, stack: Stack) -> None:
        with self._log.open("ab") as log:
            self._child = Child(
                "handbill_tools.local.aws_server",
                # Left to itself, moto lets any web page read its answers, secrets included.
                variables=aws_variables(self.url) | {"MOTO_DISABLE_GLOBAL_CORS": "true"},
                folder=subfolder(self._data, "aws"),
                output=log,
            )
        self._child.send((self._port, stack, subfolder(self._data, "providers"), self.calls))

    def wait_until_ready(self) -> None:
        try:
            self._child.receive(PATIENCE_SECONDS)
        except (EOFError, OSError):
            raise StartError(f"moto did not start. See {self._log}.") from None

    def stop(self) -> None:
        """Stops moto, and gives it time to save what is in the queues."""
        with self._lock:
            self._child.stop(grace=PATIENCE_SECONDS)

    @contextmanager
    def queue_outage(self) -> Iterator[QueueOutage]:
        """Meanwhile the functions cannot send, and the consumers can neither receive nor delete."""
        self._call("sqs.begin_outage")
        self._outage = outage = QueueOutage()
        try:
            yield outage
        finally:
            self._outage = None
            outage.failed_sends = self._call("sqs.end_outage")

    def receive(self, queue: str, limit: int) -> list[Event]:
        """One batch, as the records of an SQS event."""
        if outage := self._outage:
            outage.failed_receives += 1
            raise QueueOutageError
        return list(self._call("queues.receive", queue, limit))

    def delete(self, queue: str, message_ids: set[str]) -> None:
        if self._outage:
            raise QueueOutageError
        self._call("queues.delete", queue, message_ids)

    def reveal(self, queue: str) -> None:
        """Ends every delay and visibility timeout in the queue."""
        self._call("queues.reveal", queue)

    def visible(self, queue: str) -> int:
        return int(self._call("queues.visible", queue))

    def bodies(self, queue: str) -> list[str]:
        """Every message in the queue, hidden or not. Looking changes nothing."""
        return list(self._call("queues.bodies", queue))

    def depths(self) -> dict[str, int]:
        """How many messages each queue holds, hidden or not, at one instant."""
        return dict(self._call("queues.depths"))

    def publish_mail_event(self, event: str) -> None:
        """Hands an event to the topic of SES's configuration set."""
        self._call("mail.publish", event)

    def purge(self) -> None:
        """Empties the queues and the buckets, and puts the SES account back as it began."""
        self._call("mail.reset")
        self._call("queues.purge")
        self._call("buckets.empty")

    def _call(self, method: str, *arguments: object) -> Any:
        with self._lock:
            try:
                self._child.send((method, arguments))
                return self._child.receive(PATIENCE_SECONDS)
            except (EOFError, OSError):
                raise RunnerError(f"moto has stopped answering. See {self._log}.") from None
