"""The whole system with its handlers in this process, for tests and benchmarks."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import httpx

from handbill_tools.local.application import find_application
from handbill_tools.local.backing import MIGRATE, started_backing
from handbill_tools.local.consumer import Consumer, drain
from handbill_tools.local.errors import InvocationError, StartError
from handbill_tools.local.events import Event, schedule_event
from handbill_tools.local.gateway import Request, Response, forward
from handbill_tools.local.runtime import Handler, call_handler, load_handler
from handbill_tools.local.settling import Settled, settle
from handbill_tools.local.tokens import sign
from handbill_tools.providers.stand_in import Surroundings

URL = "http://localhost"


class InlineSystem:
    """Nothing runs by itself: queues and late callbacks wait for `drain`, and jobs for `run_job`.

    A handler's exception reaches the caller, and no timeout applies. Settings come from `environ`
    alone, and the stores are always its own, since `reset` wipes them.
    """

    def __init__(
        self,
        data: Path,
        *,
        environ: Mapping[str, str] | None = None,
        application: Path | None = None,
        durable: bool = True,
    ) -> None:
        self._data = data.resolve()
        self._environ = {**(environ or {}), "DATABASE_URL": "", "REDIS_URL": ""}
        self._application = (application or find_application()).resolve()
        self._durable = durable
        self._handlers: dict[str, Handler] = {}
        self._lock = threading.RLock()
        self._stops = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stops:
            stops.enter_context(self.started())
            stops.enter_context(self.activated())
            self._stops = stops.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stops.close()

    @contextmanager
    def started(self) -> Iterator[Self]:
        """Starts the servers and migrates the schema. `with system` does this, and activates."""
        around = Surroundings(self._data, URL, lambda: datetime.now(UTC), self.forward)
        with started_backing(
            self._application, around, self._environ, durable=self._durable
        ) as self._backing:
            self.providers = self._backing.providers
            self.stack, self.aws = self._backing.stack, self._backing.aws
            self.postgres, self.valkey = self._backing.postgres, self._backing.valkey
            self._consumers = [
                Consumer(subscription, self.aws, self._consume)
                for subscription in self.stack.subscriptions
            ]
            self.client = self.new_client()
            if MIGRATE in self.stack.functions:
                with self.activated():
                    self.invoke(MIGRATE, {})
            self._backing.wait_for_redis()
            yield self

    @contextmanager
    def activated(self) -> Iterator[None]:
        """Gives this process the functions' environment for the block, then restores its own."""
        variables: dict[str, str] = {}
        for function in self.stack.functions:
            for name, value in self.environment(function).items():
                if variables.setdefault(name, value) != value:
                    raise StartError(f"{name} differs between functions that share this process.")
        before = dict(os.environ)
        for name in before:
            if name.startswith("AWS_") or name.upper().endswith("_PROXY"):
                del os.environ[name]
        self.configure(**variables)
        try:
            yield
        finally:
            _forget_process_state()
            os.environ.clear()
            os.environ.update(before)

    def configure(self, **settings: object) -> None:
        """Changes settings for as long as the system is activated."""
        os.environ.update({name: str(value) for name, value in settings.items()})
        _forget_process_state()

    def environment(self, name: str) -> dict[str, str]:
        return self._backing.environment(name)

    def handler(self, name: str) -> Handler:
        with self._lock:
            if name not in self._handlers:
                self._handlers[name] = load_handler(self.stack.functions[name])
            return self._handlers[name]

    def invoke(self, name: str, event: Event) -> Any:
        with self._lock:
            return call_handler(self.stack.functions[name], self.handler(name), event)

    def forward(self, request: Request) -> Response:
        return forward(request, self.stack, self.invoke, datetime.now(UTC))

    def new_client(
        self, headers: Mapping[str, str] | None = None, source_ip: str = "127.0.0.1"
    ) -> httpx.Client:
        return client_of(self.forward, headers, source_ip)

    def token(self, **claims: Any) -> str:
        return sign(claims, os.environ, datetime.now(UTC))

    def drain(self) -> None:
        self.providers.catch_up()
        drain(self._consumers, self.aws, patience=0)

    def settle(self) -> Settled:
        return settle(self, self._consumers)

    def run_job(self, name: str) -> Any:
        if name not in self.stack.jobs:
            raise KeyError(f"{name} is not a scheduled function")
        return self.invoke(name, schedule_event(name))

    def reset(self) -> None:
        """Empties the stores, queues, buckets and stand-ins, and starts any stopped store."""
        _forget_process_state()
        for store in (self.postgres, self.valkey):
            if not store.running:
                store.start()
            store.empty()
        self.aws.purge()
        self.providers.reset()
        for consumer in self._consumers:
            consumer.forget()
        self.client = self.new_client()

    def _consume(self, name: str, event: Event) -> Any:
        try:
            return self.invoke(name, event)
        except Exception as error:
            raise InvocationError(f"{name} failed: {type(error).__name__}: {error}") from error


def client_of(
    gateway: Callable[[Request], Response],
    headers: Mapping[str, str] | None = None,
    source_ip: str = "127.0.0.1",
) -> httpx.Client:
    def answer(sent: httpx.Request) -> httpx.Response:
        target = sent.url.raw_path.decode()
        request = Request(sent.method, target, sent.headers.multi_items(), sent.read(), source_ip)
        response = gateway(request)
        encoded = [(name.encode(), value.encode()) for name, value in response.headers]
        return httpx.Response(response.status, headers=encoded, content=response.body)

    transport = httpx.MockTransport(answer)
    return httpx.Client(base_url=URL, headers=headers, transport=transport)


def _forget_process_state() -> None:
    # If no handler has imported `kit.process`, there is no cached state to reset.
    if process := sys.modules.get("handbill.kit.process"):
        process.reset()
