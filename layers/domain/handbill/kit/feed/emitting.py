"""A transaction's events wait here, and are written in one statement that travels with COMMIT."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID, uuid4

from pydantic_core import to_jsonable_python

from handbill.kit import queue, settings
from handbill.kit.errors import Unavailable

Changes = Mapping[str, Mapping[str, Any]]
"""Each field's `from` and `to`. A field that holds personal data has neither."""

INSERT = """
INSERT INTO feed_events (id, type, occurred_at, actor, subject_id, parent_id, data, changes)
SELECT id, type, occurred_at, actor, subject_id, parent_id, data, changes
FROM jsonb_populate_recordset(NULL::feed_events, CAST(:events AS jsonb))"""
INSERT_ALIKE = """
INSERT INTO feed_events (id, type, occurred_at, actor, subject_id, data)
SELECT gen_random_uuid(), :event_type, :now, :actor, :subject_id, data
FROM jsonb_array_elements(CAST(:data AS jsonb)) AS data"""


@dataclass(frozen=True)
class FeedSettings:
    feed_queue_url: str = ""


@dataclass(frozen=True)
class NewEvent:
    type: str
    occurred_at: datetime
    actor: str | None
    subject_id: str
    parent_id: str | None
    data: Mapping[str, object]
    changes: Changes | None


class PendingEvents:
    """Several changes to one subject are one event, since nobody saw what lay between them."""

    def __init__(self) -> None:
        self.by_key: dict[tuple[str, str] | UUID, NewEvent] = {}

    def add(self, event: NewEvent) -> None:
        subject_type, _, verb = event.type.partition(".")
        key = (event.type, event.subject_id)
        if verb not in ("created", "updated"):
            self.by_key[uuid4()] = event
        elif (f"{subject_type}.created", event.subject_id) not in self.by_key:
            if earlier := self.by_key.get(key):
                event = replace(event, changes=_merged(earlier.changes or {}, event.changes or {}))
            self.by_key[key] = event

    def take_as_json(self) -> str | None:
        """Take the waiting events, or None if there are none. An undone change is left out."""
        events, self.by_key = self.by_key.values(), {}
        rows = [{"id": uuid4(), **vars(event)} for event in events if event.changes != {}]
        return json.dumps(rows, default=_plain) if rows else None


def nudge_readers() -> None:
    """Wake the readers now. If that fails, the minutely job finds the events."""
    if url := settings.load(FeedSettings).feed_queue_url:
        with suppress(Unavailable):
            queue.send(url, {"v": 1}, page_waits=True)


def _merged(earlier: Changes, later: Changes) -> Changes:
    merged = dict(earlier)
    for field, change in later.items():
        merged[field] = {**change, "from": earlier[field]["from"]} if earlier.get(field) else change
    return {field: each for field, each in merged.items() if not each or each["from"] != each["to"]}


def _plain(value: object) -> object:
    """pydantic would write a Decimal as text, and the API gives numbers."""
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return to_jsonable_python(value)
