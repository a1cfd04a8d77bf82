"""The functions in this process, on a clock that no other process shares.

The stores and buckets are the running system's. The queues and providers are not: its consumers
and stand-ins keep the present time, and its providers may even be real ones.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from unittest.mock import patch

import httpx
import time_machine

from handbill.kit import aws, process
from handbill_tools.local.events import Event, schedule_event, sqs_event
from handbill_tools.local.gateway import Request, Response, forward
from handbill_tools.local.inline import URL, client_of
from handbill_tools.local.runtime import Handler, call_handler, load_handler
from handbill_tools.local.stack import Stack
from handbill_tools.local.tokens import sign
from handbill_tools.providers.registry import Providers, started_providers
from handbill_tools.providers.stand_in import Surroundings
from handbill_tools.tour.guide import ADMIN, Guide, Headers, StepError, bearer


class Queues:
    """As much of an SQS client as the functions use."""

    def __init__(self) -> None:
        self.waiting: defaultdict[str, list[str]] = defaultdict(list)

    def send_message(self, QueueUrl: str, MessageBody: str) -> None:
        self.waiting[QueueUrl.rpartition("/")[2]].append(MessageBody)

    def send_message_batch(self, QueueUrl: str, Entries: Sequence[Any]) -> dict[str, Any]:
        for entry in Entries:
            self.send_message(QueueUrl, entry["MessageBody"])
        return {}


class Secrets:
    """As much of a Secrets Manager client as the functions use."""

    def __init__(self, providers: Providers) -> None:
        self._keys = {
            os.environ[f"{each.name.upper()}_SECRET_ARN"]: json.dumps(each.keys)
            for each in (providers.stripe, providers.sendgrid)
        }

    def get_secret_value(self, SecretId: str) -> dict[str, str]:
        return {"SecretString": self._keys.get(SecretId, "{}")}


class Past:
    """Calls the functions in this process, which must already have their environment."""

    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._handlers: dict[str, Handler] = {}
        self._queues = Queues()
        self.client = client_of(self._forward)

    @contextmanager
    def entered(self, folder: Path) -> Iterator[None]:
        """The stand-ins keep their records in `folder`."""
        around = Surroundings(folder, URL, lambda: datetime.now(UTC), self._forward)
        with ExitStack() as stops:
            stops.callback(process.reset)
            self.providers = stops.enter_context(started_providers(around))
            urls = {
                f"{name.removesuffix('ApiUrl').upper()}_API_URL": url
                for name, url in self.providers.parameters.items()
            }
            stops.enter_context(patch.dict(os.environ, urls, EMAIL_PROVIDER="sendgrid"))
            process.reset()
            stops.enter_context(self._own_clients())
            self._time = stops.enter_context(time_machine.travel(datetime.now(UTC)))
            yield

    def at(self, instant: datetime) -> Guide:
        """Moves the clock, and gives an admin who is signed in then."""
        self._time.move_to(instant.timestamp())
        return _PastGuide(self.client)

    def run_job(self, name: str) -> None:
        self._invoke(name, schedule_event(name))

    def write(self, writer: str, messages: Iterable[Mapping[str, object]]) -> None:
        self._deliver(writer, [json.dumps(message) for message in messages])

    def drain(self) -> None:
        while self._queues.waiting:
            queue, bodies = self._queues.waiting.popitem()
            [consumer] = (each for each in self._stack.subscriptions if each.queue.name == queue)
            self._deliver(consumer.function, bodies)

    def _own_clients(self) -> AbstractContextManager[object]:
        own, real = {"sqs": self._queues, "secretsmanager": Secrets(self.providers)}, aws.client

        def client(service: str, *args: Any, **options: Any) -> Any:
            return own.get(service) or real(service, *args, **options)

        return patch.object(aws, "client", client)

    def _deliver(self, function: str, bodies: Sequence[str]) -> None:
        if bodies and (
            failed := self._invoke(function, sqs_event(bodies)).get("batchItemFailures")
        ):
            raise StepError(f"{function} refused {len(failed)} messages")

    def _forward(self, request: Request) -> Response:
        return forward(request, self._stack, self._invoke, datetime.now(UTC))

    def _invoke(self, name: str, event: Event) -> Any:
        function = self._stack.functions[name]
        if name not in self._handlers:
            self._handlers[name] = load_handler(function)
        return call_handler(function, self._handlers[name], event)


class _PastGuide(Guide):
    """The control routes belong to the runner, and so to the present."""

    def __init__(self, client: httpx.Client) -> None:
        super().__init__(client, sign(ADMIN, os.environ, datetime.now(UTC)))

    def signed_in(self, **claims: object) -> Headers:
        return bearer(sign(claims, os.environ, datetime.now(UTC)))

    def setting(self, name: str) -> str:
        return os.environ[name]
