"""Reads the body of a page's request. By hand, since this function starts without pydantic."""

from typing import Any, Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

from handbill.kit.errors import Invalid
from handbill.kit.http import json_body
from handbill.targeting import page_context
from handbill.targeting.devices import DEVICES
from handbill.targeting.page_context import PageContext
from handbill.targeting.rules import Visitor

MOST_SLOTS = 20
LARGEST_BODY = 16 * 1024

_SPELLINGS = {"new_visitor": "newVisitor", "device_id": "deviceId", "device_type": "deviceType"}


class PageSlot(TypedDict):
    key: str
    context: NotRequired[PageContext | None]


class PageBody(TypedDict):
    """`deviceId` and `deviceType` stand for headers, which would cost a browser a preflight."""

    slots: list[PageSlot]
    context: NotRequired[PageContext | None]
    referrer: NotRequired[str | None]
    newVisitor: NotRequired[bool | None]
    deviceId: NotRequired[str | None]
    deviceType: NotRequired[Literal["mobile", "tablet", "desktop"] | None]


class PageRequest(NamedTuple):
    keys: list[str]
    hints: dict[str, str]
    device_id: str | None
    contexts: list[Visitor]
    """Each slot's values of `category` and `keyword`, to be laid over the visitor's."""


def read(data: bytes) -> PageRequest:
    document = json_body.parse(data)
    if not isinstance(document, dict):
        raise Invalid({"body": "must be a JSON object"})
    fields: dict[str, Any] = {
        _SPELLINGS.get(name) or name: value for name, value in document.items()
    }
    if unknown := fields.keys() - PageBody.__annotations__:
        raise Invalid({json_body.field_name((min(unknown),)): "is not a known field"})
    slots, referrer, new = fields.get("slots"), fields.get("referrer"), fields.get("newVisitor")
    if not isinstance(slots, list) or not 0 < len(slots) <= MOST_SLOTS:
        raise Invalid({"slots": f"must be a list of 1 to {MOST_SLOTS} slots"})
    if referrer is not None and not isinstance(referrer, str):
        raise Invalid({"referrer": "must be text"})
    if not isinstance(new, bool | None):
        raise Invalid({"newVisitor": "must be true or false"})
    if (device_type := fields.get("deviceType")) not in (None, *DEVICES):
        raise Invalid({"deviceType": f"must be one of {', '.join(DEVICES)}"})
    hints = {"newVisitor": "" if new is None else str(new), "deviceType": device_type or ""}
    if referrer is not None:  # An empty one is a direct visit: the header names the page itself.
        hints["referrer"] = referrer
    device_id = fields.get("deviceId")
    of_page = page_context.from_json(fields.get("context"), "context")
    return PageRequest(
        [_key(slot, at) for at, slot in enumerate(slots)],
        hints,
        None if device_id is None else json_body.checked_id("deviceId", device_id),
        [
            page_context.from_json(slot.get("context"), f"slots.{at}.context", of_page)
            for at, slot in enumerate(slots)
        ],
    )


def _key(slot: Any, at: int) -> str:
    if not isinstance(slot, dict) or slot.keys() - {"context"} != {"key"}:
        raise Invalid({f"slots.{at}": "must be an object with a key, and perhaps a context"})
    return json_body.checked_id(f"slots.{at}.key", slot["key"])
