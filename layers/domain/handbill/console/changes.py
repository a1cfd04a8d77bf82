"""Words an event's changes as a marketer would read them."""

import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from pydantic.alias_generators import to_snake

from handbill.console import formats, rule_wording
from handbill.console.pages.journeys import wording as journey_wording
from handbill.feed.views import EventView
from handbill.journeys.definition import Trigger
from handbill.kit import money
from handbill.kit.text import UUID_TEXT
from handbill.segments import rules

_IN_MINOR_UNITS = (
    "budget",
    "budgetTotalPaisa",
    "budgetDailyPaisa",
    "cpmPaisa",
    "cpcPaisa",
    "maxDiscountCap",
    "minCartValue",
    "price",
)
_IN_CREDITS = ("bid", "dailyBudget", "totalBudget")
_IN_MAJOR_UNITS = ("discountAmount", "priceMonthly", "priceYearly")
_ENDS = ("endsAt", "expiresAt", "endDate", "validUntil", "scheduledUntil", "endTime")
_CODES = (
    *("status", "type", "scheduleStatus", "discountType", "layoutType", "ruleType", "operator"),
    *("stacking", "cartTypeEligibility", "paymentMethodEligibility"),
)
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_LABELS = {
    "isActive": "Switched on",
    "isPublic": "Listed for customers",
    "discountValue": "Discount",
    "budgetTotalPaisa": "Total budget",
    "budgetDailyPaisa": "Daily budget",
    "cpmPaisa": "Price of 1,000 impressions",
    "cpcPaisa": "Price of a click",
    "ctaLabel": "Button text",
    "callToAction": "Button text",
    "callToActionUrl": "Button link",
    "promotionalItemId": "Offer",
    "productIds": "Products",
    "categoryIds": "Categories",
    "tagIds": "Tags",
    "brandIds": "Brands",
    "excludedProductIds": "Excluded products",
    "excludedCategoryIds": "Excluded categories",
    "excludedTagIds": "Excluded tags",
    "isAutomatic": "Automatic",
    "minQuantity": "Fewest items",
    "maxApplications": "Times in one order",
    "excludeSegments": "Not these segments",
    "cartTypeEligibility": "Cart type",
    "paymentMethodEligibility": "Payment method",
    "getScope": "What they get",
    "url": "Address",
    "types": "Events",
    "offReason": "Why it is off",
    "maxPerDay": "Daily cap",
    "exitOn": "Stops when someone",
    "reentryDays": "Days before entering again",
    "windowDays": "Days that orders count",
    "ignoresHoldout": "Reaches the global holdout",
    "experimentArms": "Arms that get it",
    "deletedAt": "Deleted",
}
_LONGEST_VALUE = 200


class Change(NamedTuple):
    label: str
    before: str
    after: str
    """Empty, like `before`, where the feed keeps no values or they are only ids."""


def changes_of(event: EventView) -> Iterator[Change]:
    for field, change in (event.changes or {}).items():
        label = _LABELS.get(field) or _in_words(field)
        if not change or any(UUID_TEXT.fullmatch(str(value)) for value in change.values()):
            yield Change(label, "", "")
        else:
            yield Change(label, *(_value(event, field, side) for side in ("from", "to")))


def _value(event: EventView, field: str, side: str) -> str:
    changes = event.changes or {}
    value = changes[field][side]
    if value is None:
        return "none"
    is_journeys = event.subject.type == "journey"
    if field == "rule" or (is_journeys and field == "audience"):
        return rule_wording.sentence(rules.parse(value)).removesuffix(".")
    if is_journeys and field == "trigger":
        return journey_wording.trigger(Trigger.model_validate(value))
    if field == "exitOn":
        return ", or ".join(map(journey_wording.does, value)) or "none"
    if field == "discountValue":
        kind = changes.get("discountType", {}).get(side) or event.data["discountType"]
        return _discount(kind, value)
    if field == "tiers" and all(isinstance(tier, dict) for tier in value):
        return "; ".join(map(_tier, value)) or "none"
    if field == "arms":
        return "; ".join(f"{arm['key']}, weight {arm['weight']}" for arm in value)
    if field == "getScope":
        value = [id for ids in value.values() for id in ids]
    if field in _IN_MINOR_UNITS:
        return formats.money(value)
    if field in _IN_MAJOR_UNITS:
        return formats.money(money.to_minor(Decimal(str(value))))
    if field in _IN_CREDITS:
        return formats.credits(Decimal(str(value)))
    if field == "discountPercentage":
        return formats.percent(value)
    if field == "types":
        return ", ".join(
            formats.words(each.replace(".", " ").replace("*", "all")) for each in value
        )
    if field in (*_CODES, "offReason"):
        return formats.words(value)
    if isinstance(value, str) and _INSTANT.fullmatch(value) and field not in ("name", "title"):
        return _instant(value, is_end=field in _ENDS)
    text = _plain(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _discount(kind: str, value: Any) -> str:
    return formats.money(value) if kind == "fixed" else formats.percent(value)


def _tier(tier: dict[str, Any]) -> str:
    discount = _discount(tier["discountType"], tier["discountValue"])
    return f"{discount} from {formats.money(tier['minSubtotal'])}"


def _instant(text: str, *, is_end: bool) -> str:
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        return text  # Somebody typed it.
    return formats.until(instant) if is_end else formats.since(instant)


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_plain, value)) or "none"
    if isinstance(value, dict):
        parts = (f"{_in_words(key).lower()}: {_plain(each)}" for key, each in value.items())
        return "; ".join(parts) or "none"
    return "none" if value in (None, "") else str(value)


def _in_words(field: str) -> str:
    return formats.words(re.sub(r"_(id|url)$", "", to_snake(field)))
