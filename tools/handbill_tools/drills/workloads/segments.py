"""Segments: people's scores, reading and orders change while a rule is edited."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.people import SEGMENTS, Host, Turns
from handbill_tools.drills.workloads.workload import Episode, Workload

CHANGES = 10
"""For each person. Then another takes their place, so that no rule has ever more to count."""
PRODUCT, PRICE = "notebook", 700
READ = "Chapter Read"
EDITED, NAMING = "Edited", "Names the edited one"

_MEMBERS = "SELECT name, user_id FROM segments JOIN segment_members USING (filling)"
_MOVES = """SELECT data ->> 'name', data ->> 'userId', type FROM feed_events
WHERE type IN ('segment.entered', 'segment.left') ORDER BY position, seq"""


@dataclass
class Member:
    id: str
    score: int = 0
    chapters: int = 0
    orders: list[str] = field(default_factory=list)
    changes: int = 0

    @property
    def is_done(self) -> bool:
        return self.changes >= CHANGES


class Rule(NamedTuple):
    """As the API takes it, and as the drill judges it. None is true of another workload's user."""

    json: Mapping[str, object]
    fits: Callable[[Member], bool]


def _scores(least: int) -> Rule:
    json = {"field": "attributes.score", "op": "gte", "value": least}
    return Rule(json, lambda member: member.score >= least)


def _spends(least: int) -> Rule:
    json = {"orders": {"productId": PRODUCT}, "measure": "total", "op": "gte", "value": least}
    return Rule(json, lambda member: len(member.orders) * PRICE >= least)


# Any activity that is lost or doubled changes the answer.
_READS_ODDLY = Rule(
    {"event": {"name": READ}, "op": "in", "value": list(range(1, 2 * CHANGES, 2))},
    lambda member: member.chapters % 2 == 1,
)
STEADY = {"High scores": _scores(5), "Odd chapters": _READS_ODDLY, "Buyers": _spends(PRICE)}
EDITS = (_scores(3), _scores(7), _spends(2 * PRICE), _READS_ODDLY)


class Segments(Workload):
    jobs = nightly_jobs = ("feed_catch_up",)
    consumers = ("activity_writer", "feed_follow")

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._edited, self._editing = EDITS[0], threading.Lock()
        self._ids = {
            name: scene.guide.create(SEGMENTS, {"name": name, "rule": rule.json})["id"]
            for name, rule in self._rules().items()
        }
        self._members = Turns(12, self._join)

    def _rules(self) -> dict[str, Rule]:
        naming = Rule(
            {"all": [{"segment": EDITED}, {"not": {"segment": "Buyers"}}]},
            lambda member: self._edited.fits(member) and not member.orders,
        )
        return {**STEADY, EDITED: self._edited, NAMING: naming}

    def episodes(self) -> Mapping[Episode, int]:
        return {self._change: 20, self._edit: 1}

    def _join(self, caller: Caller) -> Member:
        member = Member(f"member-{caller.name}")
        Host(self.scene, caller).save_user(member.id, attributes={"score": member.score})
        return member

    def _change(self, caller: Caller) -> None:
        host, what = Host(self.scene, caller), caller.random.choice(("score", "read", "order"))
        with self._members.next(caller) as member:
            member.changes += 1
            if what == "score":
                member.score = caller.random.randrange(10)
                host.save_user(member.id, attributes={"score": member.score})
            elif what == "read":
                member.chapters += 1
                host.report(member.id, READ, caller.name)
            elif member.orders and caller.chance(0.6):
                host.call("POST", f"/host/orders/{member.orders.pop()}/cancel")
            else:
                member.orders.append(f"{PRODUCT}-{caller.name}")
                host.place_order(member.id, member.orders[-1], PRODUCT, PRICE)

    def _edit(self, caller: Caller) -> None:
        with self._editing:
            self._edited = caller.random.choice([each for each in EDITS if each != self._edited])
            path = f"{SEGMENTS}/{self._ids[EDITED]}"
            Host(self.scene, caller).call("PATCH", path, {"rule": self._edited.json})

    def check_before_time_passes(self) -> None:
        """The hourly refresh would mend whatever the readers had missed."""
        self.scene.system.drain()
        self.scene.run_job("feed_catch_up")
        self.scene.system.drain()
        self._compare_members("segment members")

    def check(self) -> None:
        self._compare_members("segment members after a refresh")
        moves = defaultdict(list)
        for name, user, type in self.scene.rows(_MOVES):
            moves[name, user].append(type.removeprefix("segment."))
        # An edit changes members with no events, so only a steady rule's must alternate.
        for name, rule in STEADY.items():
            for member in self._members.everyone:
                found = moves[name, member.id]
                expected = ["entered", "left"] * (len(found) // 2) + ["entered"] * rule.fits(member)
                self.record.equal("entries and exits", f"{name} {member.id}", found, expected)
                self.record.compared["entries and exits"] += len(found)

    def _compare_members(self, kind: str) -> None:
        for name, rule in self._rules().items():
            for member in filter(rule.fits, self._members.everyone):
                self.record.add(kind, f"{name} {member.id}", 1, 1)
        stored = self.scene.rows(_MEMBERS)
        self.record.compare(kind, (f"{name} {user}" for name, user in stored if name in self._ids))
