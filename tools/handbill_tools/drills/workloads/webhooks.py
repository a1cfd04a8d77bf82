"""Webhooks: changes that must reach a receiver which sometimes refuses, or drops the line."""

import hmac
import json
import threading
import time
from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Mapping
from random import Random
from typing import NamedTuple

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import Episode, Workload
from handbill_tools.local.gateway import Request, Response
from handbill_tools.local.http_server import HttpServer

BRANDS = "/host/catalog/brands"
PREFIX = "webhook-"
OF_OTHER_WORKLOADS = ("order.placed", "payment.completed")
REFUSED, DROPPED = 0.08, 0.04
"""The shares of first attempts. A dropped one was taken, but the sender is not told so."""
ANSWERS_WITHIN_SECONDS = 0.1

_PENDING = "SELECT FROM webhook_deliveries WHERE status = 'PENDING' LIMIT 1"
_DUE = f"""SELECT id::text FROM feed_events WHERE type IN {OF_OTHER_WORKLOADS}
  OR (type = 'brand.created' AND subject_id LIKE '{PREFIX}%')"""


class Call(NamedTuple):
    id: str
    timestamp: str
    signatures: str
    body: bytes
    was_taken: bool

    def is_signed_with(self, secret: str) -> bool:
        """Worked out from the specification, and not by the library that the sender uses."""
        key = b64decode(secret.removeprefix("whsec_"))
        digest = hmac.digest(key, f"{self.id}.{self.timestamp}.".encode() + self.body, "sha256")
        return f"v1,{b64encode(digest).decode()}" in self.signatures.split()


class Receiver:
    """A host's endpoint. Only an event's first attempt can fail, since later waits take hours."""

    def __init__(self) -> None:
        self.calls: list[Call] = []
        self._known: set[str] = set()
        self._random = Random("receiver")
        self._lock = threading.Lock()

    def answer(self, request: Request) -> Response:
        id, timestamp, signatures = (
            request.header(f"webhook-{name}") for name in ("id", "timestamp", "signature")
        )
        with self._lock:
            luck = 1 if id in self._known else self._random.random()
            self._known.add(id)
            self.calls.append(Call(id, timestamp, signatures, request.body, luck >= REFUSED))
        # Meanwhile the sender's claims are open, and a fault can find them so.
        time.sleep(self._random.uniform(0, ANSWERS_WITHIN_SECONDS))
        if REFUSED <= luck < REFUSED + DROPPED:
            raise ConnectionAbortedError
        return Response(500 if luck < REFUSED else 204)


class Webhooks(Workload):
    jobs = ("feed_catch_up",)
    consumers = ("feed_follow", "webhook_sender")

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._receiver = Receiver()
        server = scene.stops.enter_context(HttpServer(0))
        scene.stops.enter_context(server.serving(self._receiver.answer))
        endpoint = {"url": server.url, "types": ["brand.created", *OF_OTHER_WORKLOADS]}
        self._secret = scene.guide.create("/host/webhooks", endpoint)["secret"]

    def episodes(self) -> Mapping[Episode, int]:
        return {self._add_a_brand: 25}

    def _add_a_brand(self, caller: Caller) -> None:
        id = PREFIX + caller.name
        answer = caller.call("PUT", f"{BRANDS}/{id}", {"name": "Brand"}, headers=self.admin)
        self.record.once("changes pushed", id, answer)

    def is_settled(self) -> bool:
        return not self.scene.rows(_PENDING)

    def check(self) -> None:
        """An event may arrive many times, but always under its own id and with the same body."""
        record = self.record
        bodies: defaultdict[str, set[bytes]] = defaultdict(set)
        for call in self._receiver.calls:
            record.equal("webhook signature", call.id, call.is_signed_with(self._secret), True)
            record.equal("webhook id", call.id, json.loads(call.body)["id"], call.id)
            if call.was_taken:
                bodies[call.id].add(call.body)
        record.compared["webhook calls"] += len(self._receiver.calls)
        events = [json.loads(body) for versions in bodies.values() for body in versions]
        subjects = {event["id"]: event["subject"]["id"] for event in events}
        ours = [
            event["id"]
            for event in events
            if event["type"] in OF_OTHER_WORKLOADS or subjects[event["id"]].startswith(PREFIX)
        ]
        for (id,) in self.scene.rows(_DUE):
            record.add("events pushed", id, 1, 1)
        record.compare("events pushed", ours)
        record.compare("changes pushed", (id for id in subjects.values() if id.startswith(PREFIX)))
