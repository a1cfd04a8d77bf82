"""The whole system on loopback, with each function in worker processes."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self

from handbill_tools.local import control, control_calls
from handbill_tools.local.account import aws_variables
from handbill_tools.local.application import find_application
from handbill_tools.local.backing import MIGRATE, started_backing
from handbill_tools.local.clock import Clock
from handbill_tools.local.consumer import Consumer, drain
from handbill_tools.local.data_folder import subfolder
from handbill_tools.local.errors import InvocationError, StartError
from handbill_tools.local.events import Event, schedule_event
from handbill_tools.local.gateway import TIMEOUT_SECONDS, Invoke, Request, Response, forward
from handbill_tools.local.http_server import HttpServer
from handbill_tools.local.logs import FunctionLog
from handbill_tools.local.pool import WORKERS, Pool, Watch
from handbill_tools.local.receiver import Receiver
from handbill_tools.local.scheduler import run_schedules
from handbill_tools.local.settling import Settled, settle
from handbill_tools.local.tokens import sign
from handbill_tools.providers.stand_in import Surroundings

CALL_BACK_EVERY_SECONDS = 0.5
DRAIN_PATIENCE_SECONDS = 8
IDLE_SECONDS = 120
REAP_EVERY_SECONDS = 10


class LocalSystem:
    """Runs for the length of a `with` block, in which SIGTERM acts as Ctrl-C does.

    `environ` replaces this process's environment as the source of settings. Entering raises
    StartError, with a message for the user, if the system cannot start.
    """

    def __init__(
        self,
        data: Path,
        *,
        port: int = 0,
        schedules: bool = True,
        environ: Mapping[str, str] | None = None,
        application: Path | None = None,
        durable: bool = True,
        workers: int = WORKERS,
    ) -> None:
        self.data = data.resolve()
        self.clock = Clock()
        self.receiver = Receiver()
        self._port = port
        self._schedules = schedules
        self._environ = dict(os.environ if environ is None else environ)
        self._application = (application or find_application()).resolve()
        self._durable = durable
        self._workers = workers
        self.deliver_batch: Invoke = self.invoke
        """How a queue's batch reaches its function. Replace it to stand between them."""
        self._pools: dict[str, Pool] = {}
        self._stops = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stops:
            stops.enter_context(_interruptible())
            server = stops.enter_context(HttpServer(self._port))
            self.url = server.url
            around = Surroundings(self.data, self.url, self.clock.now, self.forward)
            self._backing = stops.enter_context(
                started_backing(self._application, around, self._environ, durable=self._durable)
            )
            self.providers = self._backing.providers
            self.stack, self.aws = self._backing.stack, self._backing.aws
            self.postgres, self.valkey = self._backing.postgres, self._backing.valkey
            for name, function in self.stack.functions.items():
                log = FunctionLog(subfolder(self.data, "logs"), name)
                # As on AWS, a worker fetches the secrets that its variables only point to.
                environment = function.variables | self._account(name)
                self._pools[name] = Pool(function, environment, self.clock, log, self._workers)
                stops.callback(self._pools[name].close)
            self._migrate()
            self._backing.wait_for_redis()
            stops.callback(self._start_background().set)
            stops.enter_context(server.serving(self._answer))
            self._stops = stops.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stops.close()

    def environment(self, name: str) -> dict[str, str]:
        return self.stack.settings_of(name) | self._account(name)

    def _account(self, name: str) -> dict[str, str]:
        """The dummy key is the function's name, by which its AWS calls are recorded."""
        return aws_variables(self.aws.url) | {"AWS_ACCESS_KEY_ID": name}

    def invoke(self, name: str, event: Event, limit: float | None = None) -> Any:
        return self._pools[name].invoke(event, limit)

    def forward(self, request: Request) -> Response:
        invoke = partial(self.invoke, limit=TIMEOUT_SECONDS)
        return forward(request, self.stack, invoke, self.clock.now())

    def token(self, /, **claims: Any) -> str:
        return sign(claims, self.stack.settings, self.clock.now())

    def run_job(self, name: str) -> Any:
        return self.invoke(name, schedule_event(name, self.clock.now()))

    def drain(self, patience: float = DRAIN_PATIENCE_SECONDS) -> None:
        self.providers.catch_up()
        drain(self._consumers, self.aws, patience)

    def settle(self) -> Settled:
        return settle(self, self._consumers)

    def watch(self, watch: Watch) -> None:
        for pool in self._pools.values():
            pool.watch = watch

    def reap(self, idle_seconds: float = IDLE_SECONDS) -> None:
        """Ends the workers that have been idle for `idle_seconds`."""
        for pool in self._pools.values():
            pool.reap(idle_seconds)

    def _migrate(self) -> None:
        if MIGRATE in self._pools:
            try:
                self.invoke(MIGRATE, {})
            except InvocationError as error:
                raise StartError(f"Cannot bring the database up to date: {error}") from error
            self.reap(idle_seconds=0)

    def _start_background(self) -> threading.Event:
        """Returns the event that stops it all."""
        self._consumers = [
            Consumer(subscription, self.aws, lambda name, batch: self.deliver_batch(name, batch))
            for subscription in self.stack.subscriptions
        ]
        loops: list[Callable[[threading.Event], None]] = [self._keep_reaping, self._call_back]
        loops += [consumer.run for consumer in self._consumers]
        if self._schedules:
            loops.append(self._run_schedules)
        stopping = threading.Event()
        for loop in loops:
            threading.Thread(target=loop, args=[stopping], daemon=True).start()
        return stopping

    def _run_schedules(self, stopping: threading.Event) -> None:
        run_schedules(self.stack.schedules, self.clock, self.run_job, stopping)

    def _keep_reaping(self, stopping: threading.Event) -> None:
        while not stopping.wait(REAP_EVERY_SECONDS):
            self.reap()

    def _call_back(self, stopping: threading.Event) -> None:
        while not stopping.wait(CALL_BACK_EVERY_SECONDS):
            self.providers.catch_up()

    def _answer(self, request: Request) -> Response:
        if request.path.startswith(control_calls.PREFIX):
            return control.answer_control(self, request)
        return self.forward(request)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Leaves alone a handler that the caller has set. A shell's `&` sets SIGINT to be ignored."""
    with ExitStack() as restores:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) in (signal.SIG_DFL, signal.SIG_IGN):
                    before = signal.signal(number, signal.default_int_handler)
                    restores.callback(signal.signal, number, before)
        yield
