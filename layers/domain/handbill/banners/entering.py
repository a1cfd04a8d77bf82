"""Enters a visitor in experiments while a page is served, through the queue and with no SQL.

A set in Redis, the visitor's *marks*, names the experiments for which the queue has their entry.
It only saves messages: without it the entry is sent again, and the writer keeps the earliest.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from hashlib import blake2b
from uuid import UUID

from handbill.kit import cache, queue, settings

_MARKS_KEPT_SECONDS = 30 * 24 * 3600


@dataclass(frozen=True)
class BannerQueueSettings:
    banner_events_queue_url: str


def fetch_command(user_id: str) -> cache.Command:
    return ("SMEMBERS", marks_key(user_id))


def marked(reply: Iterable[bytes] | None) -> set[UUID]:
    """The ids of the experiments that the visitor is known to have entered."""
    return {UUID(mark.decode()) for mark in reply or ()}


def enter(user_id: str, experiment_ids: Collection[UUID], now: datetime) -> None:
    """Raises `Unavailable` if the queue does not take the entry, and then leaves no mark."""
    ids = sorted(map(str, experiment_ids))
    # This is an `event_message.EntryMessage`, whose module would import pydantic.
    message = {
        "v": 1,
        "kind": "entry",
        "experiment_ids": ids,
        "user_id": user_id,
        "occurred_at": now.isoformat(),
    }
    queue.send(settings.load(BannerQueueSettings).banner_events_queue_url, message, page_waits=True)
    key = marks_key(user_id)
    cache.run(("SADD", key, *ids), ("EXPIRE", key, _MARKS_KEPT_SECONDS))


def marks_key(user_id: str) -> str:
    """A host's id may be an e-mail address, so only its hash is stored."""
    digest = blake2b(user_id.encode(errors="replace"), digest_size=16).hexdigest()
    return f"banners:entered:1:{digest}"
