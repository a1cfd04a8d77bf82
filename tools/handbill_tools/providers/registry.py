"""All the stand-ins, on one loopback port, each under its name."""

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from uuid import UUID

from handbill_tools.local.data_folder import subfolder
from handbill_tools.local.gateway import Request, Response, gateway_error
from handbill_tools.local.http_server import HttpServer
from handbill_tools.local.overrides import override
from handbill_tools.local.stack import Stack
from handbill_tools.providers.charges import Charging, Choice
from handbill_tools.providers.fcm import Fcm
from handbill_tools.providers.mpesa import Mpesa
from handbill_tools.providers.outbox import Outbox
from handbill_tools.providers.sendgrid import SendGrid
from handbill_tools.providers.stand_in import Document, StandIn, Surroundings
from handbill_tools.providers.stripe import Stripe


class NoChargeError(Exception):
    pass


class Providers:
    def __init__(self, url: str, around: Surroundings) -> None:
        self.stripe, self.mpesa = Stripe(around), Mpesa(around)
        self._outbox = Outbox(subfolder(around.data, "providers"))
        self.sendgrid, self.fcm = SendGrid(around, self._outbox), Fcm(around, self._outbox, url)
        self._all: list[StandIn] = [self.stripe, self.mpesa, self.sendgrid, self.fcm]
        self._catching_up = threading.Lock()
        self.parameters = {f"{each.name.title()}ApiUrl": f"{url}/{each.name}" for each in self._all}

    def fill_secrets(self, stack: Stack, environ: Mapping[str, str]) -> None:
        """A provider at another address never gets the local keys, only those given for it."""
        for each in self._all:
            secret, prefix = f"{each.name.title()}Secret", each.name.upper()
            if override(f"{prefix}_API_URL", environ):
                keys = override(f"{prefix}_KEYS", environ)
            else:
                keys = json.dumps(each.keys)
            if keys and secret in stack.secrets:
                stack.secrets[secret] = keys

    def settle(self, payment_id: UUID | str, outcome: str) -> list[int]:
        """Pays or declines a payment's charge, and gives the statuses that the webhook answered."""
        for each in self._all:
            if isinstance(each, Charging) and (charge := each.charge_of(UUID(str(payment_id)))):
                return each.settle(charge, Choice(outcome))
        raise NoChargeError(payment_id)

    def outbox(self) -> list[Document]:
        """Every e-mail, push and text that was accepted, the oldest first."""
        return self._outbox.read()

    def outbox_with_receipts(self) -> list[Document]:
        return self._outbox.with_receipts()

    def outbox_from(self, offset: int) -> tuple[list[Document], int]:
        return self._outbox.read_from(offset)

    def catch_up(self) -> None:
        """Returns once every callback that is due has been answered."""
        with self._catching_up:
            for each in self._all:
                each.catch_up()

    def reset(self) -> None:
        self._outbox.empty()
        for each in self._all:
            each.reset()

    def answer(self, request: Request) -> Response:
        name, _, rest = request.target.removeprefix("/").partition("/")
        for each in self._all:
            if each.name == name:
                return each.answer(replace(request, target=f"/{rest}"))
        return gateway_error(404)


@contextmanager
def started_providers(around: Surroundings) -> Iterator[Providers]:
    with HttpServer(0) as server:
        providers = Providers(server.url, around)
        with server.serving(providers.answer):
            yield providers
