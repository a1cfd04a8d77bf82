"""A trigger as a template sees it, under the name `event`. Every value is plain JSON."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from uuid import UUID

from handbill.audience.activity_tables import Activity
from handbill.feed.event_types import EVENT_TYPES, subject_type
from handbill.kit import clock, host_site, money
from handbill.kit.db.work import Work
from handbill.kit.feed.tables import FeedEvent

EventData = dict[str, Any]

MOST_PRODUCTS = 20
MOST_BYTES = 32_768
"""Each run and each of its messages stores a copy, so the size is bounded."""

_AMOUNTS = ("subtotal", "discount", "shipping", "total")

# A cart may have gone to another customer since its event, and theirs is not shown.
_LINES = """
SELECT wanted.place, line.line_count, line.product_id, line.quantity, line.unit_price,
  product.name, product.url, product.image_url
FROM unnest(CAST(:kinds AS text[]), CAST(:ids AS text[]), CAST(:user_ids AS text[]),
  CAST(:places AS int[])) AS wanted (kind, id, user_id, place)
CROSS JOIN LATERAL (
  SELECT *, count(*) OVER () AS line_count FROM (
    SELECT position, item ->> 0 AS product_id, CAST(item ->> 1 AS bigint) AS quantity,
      CAST(item ->> 2 AS bigint) AS unit_price
    FROM carts, jsonb_array_elements(lines) WITH ORDINALITY AS items (item, position)
    WHERE wanted.kind = 'cart' AND carts.id = wanted.id AND customer_id = wanted.user_id
    UNION ALL
    SELECT position, product_id, quantity, unit_price FROM order_lines
    WHERE wanted.kind = 'order' AND order_id = wanted.id
  ) AS all_lines ORDER BY position LIMIT :most
) AS line
LEFT JOIN catalog_products AS product ON product.id = line.product_id
ORDER BY wanted.place, line.position"""


class _Line(NamedTuple):
    """The last three fields are None for a product that the catalogue lacks."""

    line_count: int
    product_id: str
    quantity: int
    unit_price: int
    name: str | None
    url: str | None
    image_url: str | None


def of_feed_events(work: Work, events: Sequence[FeedEvent]) -> list[EventData]:
    """One value for each event, in order. Carts and orders cost one statement between them."""
    lines = _lines_by_place(work, events)
    return [
        _shown(event.type, event.subject_id, event.data, lines.get(place, ()))
        for place, event in enumerate(events)
    ]


def of_activity(rows: Sequence[Activity]) -> list[EventData]:
    """One value for each row, in order."""
    return [_within_limit(dict(row.properties)) for row in rows]


def sample(trigger: object) -> EventData:
    """A made-up value for a `Trigger`, or for the name of its event.

    An activity's properties are the host's own choice, so its sample is empty.
    """
    name = trigger if isinstance(trigger, str) else getattr(trigger, "event", None)
    name = name or "segment.entered"
    if name not in EVENT_TYPES:
        return {}
    known = _sample_fields()
    fields = EVENT_TYPES[name].data.model_json_schema(by_alias=True).get("properties", {})
    data = {key: known.get(key, _sample_of(schema)) for key, schema in fields.items()}
    lines = [
        _Line(2, "mug", 2, 1200, "Stoneware mug", "https://example.com/mug", None),
        _Line(2, "teapot", 1, 3600, "Teapot", "https://example.com/teapot", None),
    ]
    return _shown(name, f"{subject_type(name)}-1", data, lines)


def _has_products(event_type: str) -> bool:
    return subject_type(event_type) in ("cart", "order")


def _lines_by_place(work: Work, events: Sequence[FeedEvent]) -> dict[int, list[_Line]]:
    wanted = {place: event for place, event in enumerate(events) if _has_products(event.type)}
    lines: dict[int, list[_Line]] = defaultdict(list)
    if wanted:
        for place, *line in work.run(
            _LINES,
            places=list(wanted),
            kinds=[subject_type(event.type) for event in wanted.values()],
            ids=[event.subject_id for event in wanted.values()],
            user_ids=[event.data.get("userId") for event in wanted.values()],
            most=MOST_PRODUCTS,
        ):
            lines[place].append(_Line(*line))
    return lines


def _shown(
    event_type: str, subject_id: str, data: Mapping[str, Any], lines: Sequence[_Line]
) -> EventData:
    shown = {f"{subject_type(event_type)}Id": subject_id, **data}
    if end := data.get("endDate"):
        shown["endDay"] = clock.day_of(datetime.fromisoformat(end)).isoformat()
    if _has_products(event_type):
        shown["formatted"] = {key: money.formatted(data[key]) for key in _AMOUNTS if key in data}
        products = shown["products"] = [_product(line) for line in lines]
        shown["moreProducts"] = lines[0].line_count - len(lines) if lines else 0
        while products and _size(shown) > MOST_BYTES:
            products.pop()
            shown["moreProducts"] += 1
    return _within_limit(shown)


def _product(line: _Line) -> EventData:
    return {
        "id": line.product_id,
        "name": line.name or line.product_id,
        # The catalogue may hold paths, and only a whole address can be the target of a link.
        "url": line.url and host_site.absolute_url(line.url),
        "imageUrl": line.image_url and host_site.absolute_url(line.image_url),
        "quantity": line.quantity,
        "price": money.formatted(line.unit_price),
        "total": money.formatted(line.quantity * line.unit_price),
    }


def _within_limit(data: EventData) -> EventData:
    """Leave out the largest fields until the rest fits."""
    excess = _size(data) - MOST_BYTES
    if excess > 0:
        sizes = {key: _size(key) + _size(value) for key, value in data.items()}
        for key in sorted(sizes, key=sizes.__getitem__, reverse=True):
            if excess > 0:
                excess -= sizes[key]
                del data[key]
    return data


def _size(value: object) -> int:
    # orjson is not used, since it refuses an integer beyond 64 bits, which a property may be.
    return len(json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode())


def _sample_fields() -> EventData:
    now = clock.now()
    return {
        "userId": "user-1",
        "cartId": "cart-1",
        "name": "regulars",
        "tier": "GOLD",
        "planId": "GOLD",
        "currentTier": "FREE",
        "currency": money.currency(),
        "subtotal": 6000,
        "discount": 0,
        "shipping": 0,
        "total": 6000,
        "quantity": 3,
        "endDate": (now + timedelta(days=3)).isoformat(),
    }


def _sample_of(schema: Mapping[str, Any]) -> object:
    """A value of the type that a field's JSON Schema gives."""
    schema = schema.get("anyOf", [schema])[0]
    if choices := schema.get("enum"):
        return choices[0]
    by_format = {"uuid": str(UUID(int=1)), "date-time": clock.now().isoformat()}
    by_type = {"integer": 1, "number": 1, "boolean": False, "array": []}
    return by_format.get(schema.get("format", "")) or by_type.get(schema.get("type", ""), "example")
