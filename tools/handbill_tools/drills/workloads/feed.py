"""The feed: many changes at once, and two hosts that follow them, each with its own cursor."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import Episode, Workload

TAGS = "/host/catalog/tags"
PREFIX = "feed-"
FIRST_NAME = "First"
_CHANGES = [("created", None), ("updated", "Second"), ("deleted", None)]
_LARGEST_PAGE = 1000

_TAGS = f"SELECT id, name FROM catalog_tags WHERE id LIKE '{PREFIX}%'"
_EVENTS = "SELECT id::text FROM feed_events WHERE type LIKE '{}%'"

TagEvent = tuple[str, str, str | None]
"""Its type, its subject, and the new name if it has one."""


@dataclass
class Follower:
    """A host's server. It stores the cursor with what it made of the page."""

    types: str
    cursor: str = ""
    seen: list[str] = field(default_factory=list)
    of_tags: list[TagEvent] = field(default_factory=list)
    busy: threading.Lock = field(default_factory=threading.Lock)

    def next_page(self, limit: int) -> str:
        after = f"&after={self.cursor}" if self.cursor else ""
        return f"/host/events?types={self.types}&limit={limit}{after}"

    def take(self, page: Mapping[str, Any]) -> int:
        for event in page["data"]:
            self.seen.append(event["id"])
            if event["type"].startswith("tag.") and event["subject"]["id"].startswith(PREFIX):
                name = event["changes"]["name"]["to"] if event.get("changes") else None
                self.of_tags.append((event["type"], event["subject"]["id"], name))
        self.cursor = page["next"]
        return len(page["data"])


class Feed(Workload):
    jobs = ("feed_catch_up",)
    consumers = ("feed_follow",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._followers = [Follower(types=""), Follower(types="tag.*")]

    def episodes(self) -> Mapping[Episode, int]:
        return {self._change_tags: 5, self._follow: 12}

    def _change_tags(self, caller: Caller) -> None:
        """The hosts read while the changes commit, which is when a cursor could pass one."""
        acts: list[Episode] = [self._change_a_tag] * 4
        acts += [partial(self._read_on, follower) for follower in self._followers]
        caller.together(_play, acts)

    def _change_a_tag(self, caller: Caller) -> None:
        id = PREFIX + caller.name
        call = partial(caller.call, headers=self.admin, refusals=["TAG_NOT_FOUND"])
        for verb, new_name in _CHANGES[: caller.random.randint(1, len(_CHANGES))]:
            if verb == "deleted":
                answer = call("DELETE", f"{TAGS}/{id}")
            else:
                answer = call("PUT", f"{TAGS}/{id}", {"name": new_name or FIRST_NAME})
            # If a deletion is told that the tag is gone, then an earlier try deleted it.
            done = answer._replace(acknowledged=not answer.in_doubt)
            self.record.once("feed events", f"tag.{verb} {id} {new_name}", done)
            if answer.in_doubt:
                return

    def _follow(self, caller: Caller) -> None:
        self._read_on(caller.random.choice(self._followers), caller)

    def _read_on(self, follower: Follower, caller: Caller) -> None:
        if not follower.busy.acquire(blocking=False):
            return
        try:
            for limit in (3, 100, _LARGEST_PAGE):
                page = caller.call("GET", follower.next_page(limit), headers=self.admin)
                if not page.acknowledged or follower.take(page.body) < limit:
                    return
        finally:
            follower.busy.release()

    def check(self) -> None:
        for follower in self._followers:
            while follower.take(self.scene.guide.call("GET", follower.next_page(_LARGEST_PAGE))):
                pass
            self._check_reading(follower)
        told = self._followers[0].of_tags
        self.record.compare("feed events", (" ".join(map(str, event)) for event in told))
        self._check_replica(told)

    def _check_reading(self, follower: Follower) -> None:
        kind = f"events read, of {follower.types or 'any type'}"
        for (id,) in self.scene.rows(_EVENTS.format(follower.types.removesuffix("*"))):
            self.record.add(kind, id, 1, 1)
        self.record.compare(kind, follower.seen)

    def _check_replica(self, told: Sequence[TagEvent]) -> None:
        """Acting on the events in their order gives what is stored, also for a change in doubt."""
        replica: dict[str, str | None] = {}
        for event_type, id, new_name in told:
            replica[id] = None if event_type == "tag.deleted" else new_name or FIRST_NAME
        stored = {row[0]: row[1] for row in self.scene.rows(_TAGS)}
        for id in replica.keys() | stored.keys():
            self.record.equal("feed replica", id, replica.get(id), stored.get(id))


def _play(caller: Caller, episode: Episode) -> None:
    episode(caller)
