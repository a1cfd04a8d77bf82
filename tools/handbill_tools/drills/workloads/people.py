"""What the workloads about people share. Each has users of its own, whom no other can reach."""

import re
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, Protocol, TypeVar

from handbill_tools.drills.client import RETRY_FOR_SECONDS, Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.tour.guide import StepError

JOURNEYS = "/api/admin/journeys"
SEGMENTS = "/api/admin/segments"
TEMPLATES = "/api/admin/message-templates"
MAY_HAVE_GONE = frozenset({"SENT", "UNKNOWN"})
SKIPPED = frozenset({"SKIPPED"})


class Host:
    """Asks until it is answered, so that the record of a person is exact, and never in doubt."""

    def __init__(self, scene: Scene, caller: Caller) -> None:
        self._admin, self._caller = scene.admin, caller

    def call(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        key: str | None = None,
        refusals: Collection[str] = (),
    ) -> Any:
        """Gives the answer's body, or None for a refusal."""
        headers = {**self._admin, **({"idempotency-key": key} if key else {})}
        give_up_at = time.monotonic() + 2 * RETRY_FOR_SECONDS
        while time.monotonic() < give_up_at:
            answer = self._caller.call(method, path, body, headers=headers, refusals=refusals)
            if not answer.in_doubt:
                return answer.body if answer.acknowledged else None
        raise StepError(f"{method} {path} got no answer in {2 * RETRY_FOR_SECONDS} seconds.")

    def save_user(self, user: str, **fields: object) -> None:
        self.call("PUT", f"/host/users/{user}", fields)

    def report(self, user: str, name: str, id: str, **properties: object) -> None:
        activity = {"name": name, "id": id, "properties": properties}
        self.call("POST", f"/host/users/{user}/events", activity)

    def place_order(self, user: str, id: str, product: str, price: int) -> None:
        line = {"productId": product, "quantity": 1, "unitPrice": price}
        self.call("PUT", f"/host/orders/{id}", {"customerId": user, "lines": [line]})


class Person(Protocol):
    @property
    def is_done(self) -> bool: ...


Someone = TypeVar("Someone", bound=Person)


class Turns(Generic[Someone]):
    """Lends each person to one episode at a time, so that the queues work between their turns."""

    def __init__(self, at_once: int, arrive: Callable[[Caller], Someone]) -> None:
        self.everyone: list[Someone] = []
        self._at_once, self._arrive = at_once, arrive
        self._waiting: deque[Someone] = deque()
        self._lock = threading.Lock()

    @contextmanager
    def next(self, caller: Caller) -> Iterator[Someone]:
        with self._lock:
            person = self._waiting.popleft() if len(self._waiting) >= self._at_once else None
        if person is None:
            person = self._arrive(caller)
            self.everyone.append(person)
        yield person
        if not person.is_done:
            self._waiting.append(person)


def start_journey(scene: Scene, name: str, **definition: object) -> str:
    id = scene.guide.create(JOURNEYS, {"name": name, **definition})["id"]
    scene.guide.call("POST", f"{JOURNEYS}/{id}/activate", {})
    return str(id)


def has_messages_under_way(scene: Scene) -> bool:
    return bool(scene.rows("SELECT FROM deliveries WHERE status IN ('WAITING', 'SENDING') LIMIT 1"))


def compare_with_outbox(scene: Scene, kind: str, statuses: Iterable[tuple[str, str]]) -> None:
    """What is `SENT` came once, what is `UNKNOWN` at most once, and nothing else came.

    A message of this kind has `(kind: name)` in its text, and its subject is its name and address.
    """
    for subject, status in statuses:
        scene.record.add(kind, subject, status == "SENT", status in MAY_HAVE_GONE)
    tag = re.compile(rf"\({kind}: ([\w-]+)\)")
    received = (
        f"{found[1]} {message['to']}"
        for message in scene.system.providers.outbox()
        if (found := tag.search(message["text"] or ""))
    )
    scene.record.compare(kind, received)


def check_status(
    scene: Scene, kind: str, subject: str, status: str, allowed: Collection[str]
) -> None:
    if status not in allowed:
        scene.record.equal(kind, subject, status, " or ".join(sorted(allowed)))
