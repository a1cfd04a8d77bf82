"""What makes a promotion's terms invalid, and what may not change once it has been used."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from pydantic.alias_generators import to_camel

from handbill.kit.errors import Invalid, Problem
from handbill.promotions.terms import DiscountType

INVALID_DATES = "PROMOTION_INVALID_DATE_RANGE"
_INVALID_DISCOUNT = "PROMOTION_DISCOUNT_INVALID"

PLAIN_KINDS = (DiscountType.PERCENTAGE, DiscountType.FIXED)
_KIND_OF_FIELD = {
    "tiers": DiscountType.TIERED,
    "buy_quantity": DiscountType.BUY_X_GET_Y,
    "get_quantity": DiscountType.BUY_X_GET_Y,
    "get_scope": DiscountType.BUY_X_GET_Y,
    "max_applications": DiscountType.BUY_X_GET_Y,
}
_REQUIRED_BY_THEIR_KIND = ("tiers", "buy_quantity", "get_quantity")

Fields = Mapping[str, Any]
"""Every field of a promotion, as `PromotionChanges.terms_after` gives them."""


def check_code_or_name(terms: Fields) -> None:
    if not terms["is_automatic"]:
        if terms["code"] is None:
            raise Invalid({"code": "is required, unless the promotion is automatic"})
        return
    faults = {}
    if terms["code"] is not None:
        faults["code"] = "must be null for an automatic promotion"
    if terms["name"] is None:
        faults["name"] = "is required for an automatic promotion"
    if terms["codes_only"]:
        faults["codesOnly"] = "must be false for an automatic promotion"
    if faults:
        raise Invalid(faults)


def check_terms(terms: Fields) -> None:
    start, end = terms["start_date"], terms["end_date"]
    if start and end and end <= start:
        raise _invalid(INVALID_DATES, "endDate", "must be after startDate")
    _check_fields_of_kind(terms)
    _check_discount(terms)
    included = {name.lower() for name in terms["segments"]}
    if both := [name for name in terms["exclude_segments"] if name.lower() in included]:
        raise Invalid({"excludeSegments": f"must not repeat “{both[0]}”, which is in segments"})


def _check_fields_of_kind(terms: Fields) -> None:
    kind, faults = terms["discount_type"], {}
    for field, its_kind in _KIND_OF_FIELD.items():
        if its_kind is not kind and terms[field]:
            faults[to_camel(field)] = f"must be empty unless discountType is {its_kind}"
        elif its_kind is kind and field in _REQUIRED_BY_THEIR_KIND and not terms[field]:
            faults[to_camel(field)] = f"is required when discountType is {kind}"
    if kind is DiscountType.TIERED and terms["discount_value"] is not None:
        faults["discountValue"] = "must be null when discountType is tiered"
    if faults:
        message = "; ".join(f"{field} {fault}" for field, fault in faults.items())
        raise Invalid(faults, _INVALID_DISCOUNT, f"{message}.")


def _check_discount(terms: Fields) -> None:
    kind, value, cap = terms["discount_type"], terms["discount_value"], terms["max_discount_cap"]
    if kind is DiscountType.TIERED:
        _check_tiers(terms["tiers"])
        return
    if value is None:
        raise Invalid({"discountValue": "is required"})
    _check_value("discountValue", kind, value)
    if kind is DiscountType.PERCENTAGE and cap is not None and cap < value:
        fault = "must be greater than or equal to discountValue for percentage discounts"
        raise _invalid(_INVALID_DISCOUNT, "maxDiscountCap", fault)


def _check_tiers(tiers: Sequence[Mapping[str, Any]]) -> None:
    for index, tier in enumerate(tiers):
        if index and tier["minSubtotal"] <= tiers[index - 1]["minSubtotal"]:
            fault = "must be more than that of the tier before it"
            raise _invalid(_INVALID_DISCOUNT, f"tiers.{index}.minSubtotal", fault)
        kind, value = DiscountType(tier["discountType"]), Decimal(str(tier["discountValue"]))
        _check_value(f"tiers.{index}.discountValue", kind, value)


def _check_value(field: str, kind: DiscountType, value: Decimal) -> None:
    if value <= 0:
        raise _invalid(_INVALID_DISCOUNT, field, "must be greater than zero")
    if kind is DiscountType.FIXED:
        if value != int(value):
            raise _invalid(_INVALID_DISCOUNT, field, "must be whole minor units")
    elif value > 100 or value != round(value, 2):
        fault = "must be a percentage of at most 100, with up to two decimals"
        raise _invalid(_INVALID_DISCOUNT, field, fault)


def check_change_of_kind(old: Fields, new: Fields, sent: Collection[str]) -> None:
    """The 100 of free shipping must not become 100% off the goods because it was left out."""
    kinds = {old["discount_type"], new["discount_type"]}
    keeps_value = old["discount_value"] is not None and "discount_value" not in sent
    if keeps_value and len(kinds) > 1 and not kinds.issubset(PLAIN_KINDS):
        raise _invalid(_INVALID_DISCOUNT, "discountValue", "must be sent with a new discountType")


def check_extension(old_end: datetime | None, new_end: datetime | None, now: datetime) -> None:
    if new_end is None:
        return
    if old_end is None:
        raise _invalid(INVALID_DATES, "endDate", "cannot be put off, as the promotion has no end")
    if new_end < old_end:
        raise _invalid(INVALID_DATES, "endDate", "must not be before the present end")
    if new_end <= now:
        raise _invalid(INVALID_DATES, "endDate", "must be in the future")


def conflict_if_used(old: Fields, new: Fields) -> Problem | None:
    """Return the error that this edit gets if the promotion is held or was ever redeemed."""
    if new["is_automatic"] != old["is_automatic"]:
        return usage_conflict("Cannot change isAutomatic for promotions that already have usage.")
    if new["code"] != old["code"]:
        return usage_conflict("Cannot change code for promotions that already have usage.")
    if old["end_date"] and (new["end_date"] is None or new["end_date"] > old["end_date"]):
        return usage_conflict("Cannot extend end date for promotions that already have usage.")
    return None


def usage_conflict(message: str) -> Problem:
    return Problem(400, "PROMOTION_USAGE_CONFLICT", message)


def _invalid(code: str, field: str, fault: str) -> Invalid:
    return Invalid({field: fault}, code, f"{field} {fault}.")
