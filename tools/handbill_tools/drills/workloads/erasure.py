"""Erasure: people leave while their events, messages and runs are on their way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from handbill.messaging import message_ids
from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads import people
from handbill_tools.drills.workloads.people import SEGMENTS, Host, Turns
from handbill_tools.drills.workloads.workload import VISITOR, Episode, Workload
from handbill_tools.tour import banners, experiments
from handbill_tools.tour.experiments import EXPERIMENTS

SLOT = TEMPLATE = LABEL = "leaving"
WROTE = "Diary Written"
PRICE = 500
MESSAGES = "leavers' messages"
KEEP_THE_ID = ("orders", "feed_events")
"""The tables in which an erasure leaves the host's id for the user, as the docs say it does."""

_TABLES = """SELECT relname FROM pg_class
WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace"""
_TRACES = """SELECT DISTINCT found[1], found[2]
FROM "{}" AS stored, regexp_matches(stored::text, '(leaver|private)-(episode-[0-9]+)', 'g') AS found
WHERE stored::text LIKE '%leaver-%' OR stored::text LIKE '%private-%'"""
_EVENTS = "SELECT correlation_id FROM banner_events WHERE placement_public_id = '{}'"
_DELIVERIES = "SELECT id, status FROM deliveries WHERE source_id = '{}'"


@dataclass
class Leaver:
    """Their id has one mark and everything personal has another, by which each can be found."""

    name: str
    turns: int = 0
    is_done: bool = False
    messages: dict[str, str] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return f"leaver-{self.name}"

    @property
    def secret(self) -> str:
        return f"private-{self.name}"

    @property
    def email(self) -> str:
        return f"{self.secret}@example.com"


class Erasure(Workload):
    jobs = nightly_jobs = ("feed_catch_up",)
    consumers = ("activity_writer", "banner_event_writer", "feed_follow", "outreach_sender")
    providers = ("sendgrid",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        guide = scene.guide
        self._placement = banners.place(guide, max_banners=1, slug=SLOT)
        banners.launch(guide, self._placement, "Stay", order=0, audience={})
        text = {"title": "Hello {{ user.name }}", "message": f"({MESSAGES}: {{{{ data.tag }}}})"}
        self._template = guide.create(people.TEMPLATES, {"key": TEMPLATE, **text})["id"]
        rule = {"event": {"name": WROTE}, "op": "gte", "value": 1}
        guide.create(SEGMENTS, {"name": "Diarists", "rule": rule})
        reply = {"type": "message", "title": "Your diary", "message": "{{ event.entry }}"}
        steps = [reply, {"type": "wait", "minutes": 30}, {"type": "label", "add": [LABEL]}]
        people.start_journey(scene, "Diary", trigger={"event": WROTE}, steps=steps)
        experiment = experiments.draft(guide, "Leavers", "other", windowDays=365)
        experiments.start(guide, experiment)
        self._experiment = experiment["id"]
        self._leavers = Turns(2, self._join)

    def episodes(self) -> Mapping[Episode, int]:
        return {self._go_on: 3}

    def _join(self, caller: Caller) -> Leaver:
        host, leaver = Host(self.scene, caller), Leaver(caller.name)
        id, secret = leaver.id, leaver.secret
        host.save_user(id, email=leaver.email, name=secret, attributes={"diary": secret})
        host.call("POST", f"/host/experiments/{self._experiment}/exposures", {"userIds": [id]})
        host.place_order(id, f"diary-{caller.name}", "diary", PRICE)
        line = {"productId": "diary", "quantity": 1, "unitPrice": PRICE}
        host.call("PUT", f"/host/carts/{id}", {"customerId": id, "lines": [line]})
        return leaver

    def _go_on(self, caller: Caller) -> None:
        """Someone who leaves on their first turn has had nothing stored from a queue yet."""
        with self._leavers.next(caller) as leaver:
            leaver.turns += 1
            app = {**VISITOR, **self.scene.signed_in(sub=leaver.id, role="USER")}
            served = caller.call("GET", f"/banners/serve/{SLOT}", headers=app, repeatable=False)
            shown = served.body["banners"] if served.acknowledged else []
            acts = [partial(self._write, leaver), partial(self._message, leaver)]
            acts += [partial(self._see, each["trackingToken"], app) for each in shown]
            if leaver.turns > 1 or caller.chance(0.4):
                acts.append(partial(self._erase, leaver))
            caller.together(lambda own, act: act(own), caller.random.sample(acts, len(acts)))

    def _write(self, leaver: Leaver, caller: Caller) -> None:
        Host(self.scene, caller).report(leaver.id, WROTE, caller.name, entry=leaver.secret)

    def _message(self, leaver: Leaver, caller: Caller) -> None:
        data = {"tag": caller.name, "note": leaver.secret}
        message = {"template": TEMPLATE, "userId": leaver.id, "data": data}
        accepted = Host(self.scene, caller).call(
            "POST", "/host/messages", message, key=caller.name, refusals=["USER_NOT_FOUND"]
        )
        if accepted:
            leaver.messages[accepted["id"]] = f"{caller.name} {leaver.email}"

    def _see(self, token: str, app: Mapping[str, str], caller: Caller) -> None:
        seen = caller.call(
            "POST", "/banners/events/impression", {"trackingToken": token}, headers=app
        )
        self.record.once("leavers' impressions", token, seen)

    def _erase(self, leaver: Leaver, caller: Caller) -> None:
        Host(self.scene, caller).call("DELETE", f"/host/users/{leaver.id}")
        leaver.is_done = True

    def is_settled(self) -> bool:
        return not people.has_messages_under_way(self.scene)

    def check(self) -> None:
        self._search_every_table()
        self._check_totals()

    def _search_every_table(self) -> None:
        erased = {each.name for each in self._leavers.everyone if each.is_done}
        self.record.compared["erased users"] += len(erased)
        found = set()
        for (table,) in self.scene.rows(_TABLES):
            for mark, name in self.scene.rows(_TRACES.format(table)):
                if name in erased and (mark == "private" or table not in KEEP_THE_ID):
                    self.record.equal("left after erasure", table, f"{mark}-{name}", "nothing")
                if table == "users":
                    found.add(name)
        kept = {each.name for each in self._leavers.everyone} - erased
        self.record.equal("erased unasked", "users", sorted(kept - found), [])

    def _check_totals(self) -> None:
        scene, leavers = self.scene, self._leavers.everyone
        scene.compare("leavers' impressions", _EVENTS.format(self._placement))
        subjects = {id: subject for each in leavers for id, subject in each.messages.items()}
        for id in subjects:
            self.record.add("leavers' deliveries", id, 1, 1)
        rows = scene.rows(_DELIVERIES.format(self._template))
        statuses = {message_ids.of(id): status for id, status in rows}
        self.record.compare("leavers' deliveries", statuses.keys())
        known = ((subjects[id], statuses[id]) for id in statuses.keys() & subjects.keys())
        people.compare_with_outbox(scene, MESSAGES, known)
        arms = scene.guide.call("GET", f"{EXPERIMENTS}/{self._experiment}/results")["arms"]
        for figure, each in {"users": 1, "buyers": 1, "revenue": PRICE}.items():
            total = sum(arm[figure] for arm in arms)
            self.record.equal("totals after erasure", figure, total, each * len(leavers))
