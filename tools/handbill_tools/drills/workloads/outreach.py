"""Outreach: sends that are paused and resumed, and readers who click, convert and unsubscribe."""

import re
import threading
import time
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import VISITOR, Episode, Workload
from handbill_tools.providers.stand_in import Document
from handbill_tools.tour.outreach import BROADCAST, BUTTON, CAMPAIGNS, DEVICES, IN_APP

USERS = [f"reader-{number}" for number in range(96)]
SEGMENTS = {"early": USERS[:48], "late": USERS[48:]}
WITH_DEVICES = USERS[:8]
MAY_UNSUBSCRIBE = USERS[::4]
EMAILS = {user: f"{user}@example.com" for user in USERS}
PHONES = {user: f"+1202555{100 + number:04}" for number, user in enumerate(USERS)}
TOKENS = {user: f"{user}-phone" for user in WITH_DEVICES}
OWNERS = {address: user for each in (EMAILS, PHONES, TOKENS) for user, address in each.items()}

_SENDS = "(SELECT * FROM outreach_campaigns WHERE title = 'News') AS campaign"
_STORED = {
    "sends": f"SELECT message FROM {_SENDS}",
    "in-app events": """SELECT kind, user_id, correlation_id FROM outreach_events
      WHERE kind <> 'email_click'""",
    "e-mail clicks": f"""SELECT DISTINCT message, user_id FROM outreach_events
      JOIN {_SENDS} ON id = campaign_id""",
    "conversions": "SELECT user_id FROM outreach_conversions",
}
_DELIVERIES = f"""SELECT message, user_id, delivery.status, detail
FROM deliveries AS delivery JOIN {_SENDS} ON campaign.id = source_id"""
_UNDER_WAY = f"""SELECT FROM deliveries WHERE status IN ('WAITING', 'SENDING')
UNION ALL SELECT FROM {_SENDS} WHERE round = 0 OR written_through IS NOT NULL"""


class Send(NamedTuple):
    audience: list[str]
    by_email: bool
    unsubscribed_before: frozenset[str]


class Outreach(Workload):
    jobs = ("outreach_dispatch",)
    consumers = ("outreach_event_writer", "outreach_sender")
    providers = ("sendgrid", "fcm")

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        guide = scene.guide
        people = [
            {"id": user, "email": EMAILS[user], "phone": PHONES[user], "segments": [segment]}
            for segment, users in SEGMENTS.items()
            for user in users
        ]
        guide.call("POST", "/host/users/import", people)
        self._apps = {user: scene.signed_in(sub=user, role="USER") for user in USERS}
        for user, token in TOKENS.items():
            device = {"token": token, "platform": "android"}
            guide.acting_as(self._apps[user]).create(DEVICES, device)
        text = {"name": "In the app", "title": "Hello", "message": "Hello"}
        self._banner = guide.create(CAMPAIGNS, text | {"type": "BANNER", "status": "ACTIVE"})["id"]
        self._sends: dict[str, Send] = {}
        self._mail: list[Document] = []
        self._outbox_offset = 0
        self._reading = threading.Lock()

    def episodes(self) -> Mapping[Episode, int]:
        ways = ("EMAIL", "campaign", "PUSH", "SMS")
        sends: dict[Episode, int] = {partial(self._send, way): 1 for way in ways}
        return {**sends, self._use_the_app: 30, self._read_mail: 12}

    def _send(self, channel: str, caller: Caller) -> None:
        """A campaign goes by e-mail when the job next runs, and a broadcast goes at once."""
        text = {"title": "News", "message": f"[{caller.name}]"}
        if channel == "campaign":
            segment, audience = caller.random.choice(list(SEGMENTS.items()))
            whom = {"targetAudience": {"userSegments": [segment]}, **BUTTON}
            path, body = CAMPAIGNS, {"name": "News", "type": "EMAIL", "status": "ACTIVE", **whom}
        else:
            size = 40 if channel == "EMAIL" else 6
            audience = caller.random.sample(WITH_DEVICES if channel == "PUSH" else USERS, size)
            path, body = BROADCAST, {"channel": channel, "userIds": audience, **BUTTON}
        gone = frozenset(user for user in USERS if self.record.bounds("unsubscribes", user)[0])
        self._sends[text["message"]] = Send(audience, channel not in ("PUSH", "SMS"), gone)
        made = caller.call("POST", path, text | body, headers=self.admin, keyed=True)
        self.record.once("sends", text["message"], made)
        if made.acknowledged and caller.chance(0.5):
            for status in ("PAUSED", "ACTIVE"):
                time.sleep(caller.random.uniform(0, 0.2))
                path = f"{CAMPAIGNS}/{made.body['id']}/status"
                caller.call("PUT", path, {"status": status}, headers=self.admin)

    def _use_the_app(self, caller: Caller) -> None:
        user = caller.random.choice(USERS)
        report = partial(caller.call, "POST", headers={**VISITOR, **self._apps[user]})
        for kind in ("impression", "click", "conversion")[: caller.random.choice((1, 2, 2, 3))]:
            answer = report(f"{IN_APP}/{self._banner}/{kind}", {"correlationId": caller.name})
            if kind == "conversion":
                self.record.once("conversions", user, answer)
            else:
                self.record.once("in-app events", f"{kind} {user} {caller.name}", answer)

    def _read_mail(self, caller: Caller) -> None:
        with self._reading:
            new, self._outbox_offset = self.scene.system.providers.outbox_from(self._outbox_offset)
            self._mail += (m for m in new if m["channel"] == "EMAIL" and m["to"] in OWNERS)
        if not self._mail:
            return
        mail = caller.random.choice(self._mail)
        message, user = _delivery_of(mail)
        click, unsubscribe = (
            re.findall(rf"/messages/{kind}/\S+", mail["text"])[0]
            for kind in ("click", "unsubscribe")
        )
        clicked = caller.call("GET", click, headers=VISITOR)
        self.record.once("e-mail clicks", f"{message} {user}", clicked)
        if user in MAY_UNSUBSCRIBE and caller.chance(0.3):
            self.record.once(
                "unsubscribes", user, caller.call("POST", unsubscribe, headers=VISITOR)
            )

    def _received(self) -> list[Document]:
        return [each for each in self.scene.system.providers.outbox() if each["to"] in OWNERS]

    def is_settled(self) -> bool:
        """A caller who gave up may have left a send paused."""
        for (id,) in self.scene.rows(f"SELECT id FROM {_SENDS} WHERE status = 'PAUSED'"):
            self.scene.guide.call("PUT", f"{CAMPAIGNS}/{id}/status", {"status": "ACTIVE"})
        return not self.scene.rows(_UNDER_WAY)

    def check(self) -> None:
        scene, record = self.scene, self.record
        for kind, query in _STORED.items():
            scene.compare(kind, query)
        users = (scene.guide.call("GET", f"/host/users/{user}") for user in MAY_UNSUBSCRIBE)
        record.compare("unsubscribes", (user["id"] for user in users if user["suppressed"]))
        for (message,) in scene.rows(_STORED["sends"]):
            for user in self._sends[message].audience:
                record.add("deliveries", f"{message} {user}", 1, 1)
        deliveries = scene.rows(_DELIVERIES)
        record.compare("deliveries", (f"{message} {user}" for message, user, *_ in deliveries))
        for message, user, status, detail in deliveries:
            send, subject = self._sends[message], f"{message} {user}"
            allowed = {"SENT", "UNKNOWN"}
            if send.by_email and user in send.unsubscribed_before:
                allowed = {"SKIPPED"}
            elif send.by_email and any(record.bounds("unsubscribes", user)):
                allowed.add("SKIPPED")
            if status not in allowed:
                record.equal("delivery status", subject, (status, detail), sorted(allowed))
            record.add("messages", subject, status == "SENT", status in ("SENT", "UNKNOWN"))
        received = map(_delivery_of, self._received())
        record.compare("messages", map(" ".join, received))
        record.compared += Counter(f"deliveries {status}" for _, _, status, _ in deliveries)


def _delivery_of(message: Document) -> tuple[str, str]:
    return re.findall(r"\[[\w-]+\]", message["text"])[0], OWNERS[message["to"]]
