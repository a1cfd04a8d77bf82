"""What every stand-in for a provider has: routes, keys, records, callbacks and faults."""

import json
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from handbill_tools.local.data_folder import kept_secret, subfolder, write_atomically
from handbill_tools.local.gateway import Request, Response, gateway_error, json_response
from handbill_tools.local.routing import Route, find_route
from handbill_tools.providers.faults import Fault

Document = dict[str, Any]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Surroundings:
    data: Path
    url: str
    """The runner's own address."""
    now: Callable[[], datetime]
    """The functions' clock."""
    deliver: Callable[[Request], Response]
    """Hands a request to the gateway, so that no callback can leave the runner."""


class Callback(NamedTuple):
    path: str
    document: Any


class WireError(Exception):
    """A refusal, in the provider's own format."""

    def __init__(self, status: int, document: Document) -> None:
        self.response = json_response(document, status)


class StandIn(ABC):
    name: ClassVar[str]
    """`stripe` answers at the template's `StripeApiUrl`, and fills its `StripeSecret`."""
    routes: ClassVar[list[Route]]
    """Each names a method, which takes the request and gives a document or a `Response`."""
    busy: ClassVar[Response]
    broken: ClassVar[Response]

    def __init__(self, around: Surroundings) -> None:
        self.around = around
        self.keys = self.make_keys(kept_secret(around.data, f"{self.name}-stand-in"))
        self.lock = threading.RLock()
        self._file = subfolder(around.data, "providers") / f"{self.name}.json"
        self.records: dict[str, Document] = (
            json.loads(self._file.read_bytes()) if self._file.exists() else {}
        )
        self.due: list[Callback] = []
        """What `catch_up` will send. A function that is calling cannot be called back yet."""
        self._faults: list[tuple[str, Fault]] = []
        self._held: list[Callback] | None = None

    @abstractmethod
    def make_keys(self, secret: str) -> dict[str, str]: ...

    def callback_headers(self, body: bytes) -> Mapping[str, str]:
        return {}

    def lapsed(self) -> list[Callback]:
        """Ends what has run out of time, and gives the callbacks that say so."""
        return []

    def save(self) -> None:
        write_atomically(self._file, json.dumps(self.records).encode())

    def answer(self, request: Request) -> Response:
        act = partial(self._act, request)
        with self.lock:
            found = next((each for each in self._faults if request.path.endswith(each[0])), None)
            if found:
                self._faults.remove(found)
        return found[1](act) if found else act()

    def send(self, callback: Callback) -> Response:
        body = json.dumps(callback.document, indent=2).encode()
        headers = {"content-type": "application/json", **self.callback_headers(body)}
        response = self.around.deliver(Request("POST", callback.path, [*headers.items()], body))
        if response.status >= 300:
            log.warning("A callback from %s was answered %s", self.name, response.status)
        return response

    def call_back(self, callbacks: list[Callback]) -> list[int]:
        """Returns once each is answered, with the statuses."""
        if self._held is not None:
            self._held += callbacks
            return []
        return [self.send(callback).status for callback in callbacks]

    def catch_up(self) -> None:
        with self.lock:
            callbacks, self.due = self.lapsed() + self.due, []
        self.call_back(callbacks)

    def inject(self, fault: Fault, on: str = "") -> None:
        """The next request whose path ends with `on` meets this fault."""
        with self.lock:
            self._faults.append((on, fault))

    def heal(self) -> None:
        """Forgets the faults that no request has met."""
        with self.lock:
            self._faults = []

    def hold_callbacks(self) -> list[Callback]:
        """From now on callbacks collect in this list, to be lost or passed to `send`."""
        self._held = []
        return self._held

    def reset(self) -> None:
        with self.lock:
            self.records, self.due, self._faults, self._held = {}, [], [], None
            self._file.unlink(missing_ok=True)

    def _act(self, request: Request) -> Response:
        route = find_route(self.routes, request.method, request.path)
        if route is None:
            return gateway_error(404)
        parameters = route.parameters(request.method, request.path) or {}
        try:
            with self.lock:
                answer = getattr(self, route.function)(request, **parameters)
                return answer if isinstance(answer, Response) else json_response(answer)
        except WireError as refusal:
            return refusal.response
