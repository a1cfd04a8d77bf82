"""SMS: codes and offers are texted to people, of whom some have opted out or have no number."""

from collections.abc import Mapping
from typing import NamedTuple

from handbill.messaging import message_ids
from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads import people
from handbill_tools.drills.workloads.people import MAY_HAVE_GONE, SKIPPED, Host
from handbill_tools.drills.workloads.workload import Episode, Workload

USERS = [f"texted-{number}" for number in range(16)]
PHONES = {user: f"+1303555{100 + number:04}" for number, user in enumerate(USERS[2:])}
OPTED_OUT = USERS[-4:]
CODE, OFFER = "texted-code", "texted-offer"
TEXTS = "texts"

_DELIVERIES = f"""SELECT delivery.id, status, detail FROM deliveries AS delivery
JOIN message_templates AS template ON template.id = source_id WHERE key IN ('{CODE}', '{OFFER}')"""
_ANNOUNCED = "SELECT subject_id FROM feed_events WHERE type IN ('message.sent', 'message.failed')"


class Text(NamedTuple):
    subject: str
    may_go: bool


class Sms(Workload):
    jobs = ("feed_catch_up",)
    consumers = ("outreach_sender",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        users = [
            {"id": user, "phone": PHONES.get(user), "marketingOptOut": user in OPTED_OUT}
            for user in USERS
        ]
        scene.guide.call("POST", "/host/users/import", users)
        text = {"channel": "SMS", "message": f"({TEXTS}: {{{{ data.tag }}}})"}
        for key in (CODE, OFFER):
            scene.guide.create(people.TEMPLATES, {"key": key, "transactional": key == CODE, **text})
        self._texts: dict[str, Text] = {}

    def episodes(self) -> Mapping[Episode, int]:
        return {self._text: 6}

    def _text(self, caller: Caller) -> None:
        user, template = caller.random.choice(USERS), caller.random.choice((CODE, OFFER))
        message = {"template": template, "userId": user, "data": {"tag": caller.name}}
        host = Host(self.scene, caller)
        if accepted := host.call("POST", "/host/messages", message, key=caller.name):
            may_go = user in PHONES and (template == CODE or user not in OPTED_OUT)
            self._texts[accepted["id"]] = Text(f"{caller.name} {PHONES.get(user)}", may_go)
            self.record.add("text deliveries", accepted["id"], 1, 1)

    def is_settled(self) -> bool:
        return not people.has_messages_under_way(self.scene)

    def check(self) -> None:
        scene, record = self.scene, self.record
        deliveries = {message_ids.of(id): rest for id, *rest in scene.rows(_DELIVERIES)}
        record.compare("text deliveries", deliveries.keys())
        announced = {id for (id,) in scene.rows(_ANNOUNCED)}
        statuses = []
        for id in deliveries.keys() & self._texts.keys():
            (status, detail), text = deliveries[id], self._texts[id]
            allowed = MAY_HAVE_GONE if text.may_go else SKIPPED
            people.check_status(scene, "text status", text.subject, status, allowed)
            record.equal("texts on the feed", text.subject, id in announced, True)
            record.equal("texts with a reason", text.subject, bool(detail), status != "SENT")
            record.compared[f"texts {status}"] += 1
            statuses.append((text.subject, status))
        people.compare_with_outbox(scene, TEXTS, statuses)
