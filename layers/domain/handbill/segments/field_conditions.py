"""SQL for a condition on one of a user's fields or attributes.

A value that is missing, or of another type than the condition's, makes it false and never NULL.
"""

import operator
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import (
    ColumnElement,
    DateTime,
    SQLColumnExpression,
    Text,
    and_,
    case,
    cast,
    false,
    func,
    literal,
    not_,
    true,
)
from sqlalchemy.dialects.postgresql import JSONB

from handbill.audience.tables import User
from handbill.kit import clock
from handbill.kit.db.lists import is_among
from handbill.segments import operands
from handbill.segments.operands import Comparison
from handbill.segments.rules import FieldRule
from handbill.subscriptions.tiers import is_in_tiers, tier_of

COMPARE: dict[Comparison, Callable[[Any, Any], Any]] = {
    Comparison.EQ: operator.eq,
    Comparison.NE: operator.ne,
    Comparison.GT: operator.gt,
    Comparison.GTE: operator.ge,
    Comparison.LT: operator.lt,
    Comparison.LTE: operator.le,
}
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string"}

# One attribute that PostgreSQL could not read as a date would fail the statement for everyone. So
# these patterns admit only days that exist, and nothing else is cast.
_MONTH_AND_DAY = (
    "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31"
)
_LEAP_YEAR = "[1-9][0-9](0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00"
_DAY = f"([1-9][0-9]{{3}}-({_MONTH_AND_DAY})|({_LEAP_YEAR})-02-29)"
_TIME = "[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?"
_OFFSET = "(Z|[+-](0[0-9]|1[0-4])(:?[0-5][0-9])?)"


def field_condition(rule: FieldRule, now: datetime) -> ColumnElement[bool]:
    if rule.field.startswith(operands.ATTRIBUTE):
        return _on_attribute(rule.field.removeprefix(operands.ATTRIBUTE), rule.op, rule.value, now)
    if rule.field == "tier":
        return _on_tier(rule.op, rule.value, now)
    column = {
        "createdAt": User.created_at,
        "role": User.role,
        "country": User.country,
        "language": func.upper(User.language),
    }[rule.field]
    if rule.op is Comparison.EXISTS:
        return column.is_(None) if rule.value is False else column.is_not(None)
    if rule.field == "createdAt":
        return and_(column.is_not(None), _on_instant(column, rule.op, rule.value, now))
    return and_(column.is_not(None), _on_code(column, rule.op, rule.value))


def is_within_days(
    instant: SQLColumnExpression[Any], days: int, now: datetime
) -> ColumnElement[bool]:
    # In UTC every day has 24 hours.
    return instant.between(now.astimezone(UTC) - timedelta(days=days), now)


def _on_tier(op: Comparison, value: Any, now: datetime) -> ColumnElement[bool]:
    if op is Comparison.EXISTS:
        return false() if value is False else true()
    if op is Comparison.CONTAINS:
        return _on_code(tier_of(User.id, now, User.tier), op, value)
    listed = is_in_tiers(_codes(value), now)
    return not_(listed) if op is Comparison.NE else listed


def _on_code(code: SQLColumnExpression[Any], op: Comparison, value: Any) -> ColumnElement[bool]:
    """`code` is in upper case, as tiers, roles and countries are stored."""
    codes = _codes(value)
    if op is Comparison.IN:
        return is_among(code, codes)
    if op is Comparison.CONTAINS:
        return func.strpos(code, codes[0]) > 0
    return code == codes[0] if op is Comparison.EQ else code != codes[0]


def _codes(value: str | list[str]) -> list[str]:
    return [each.strip().upper() for each in (value if isinstance(value, list) else [value])]


def _on_instant(
    instant: SQLColumnExpression[Any], op: Comparison, value: Any, now: datetime
) -> ColumnElement[bool]:
    """A bare date stands for its whole local day, so what is after it begins the next day."""
    if op is Comparison.WITHIN_DAYS:
        return is_within_days(instant, value, now)
    start, end = operands.span_of(value)
    is_before = instant < start
    is_after = instant > end if start == end else instant >= end
    is_during = and_(not_(is_before), not_(is_after))
    return {
        Comparison.LT: is_before,
        Comparison.GTE: not_(is_before),
        Comparison.GT: is_after,
        Comparison.LTE: not_(is_after),
        Comparison.EQ: is_during,
        Comparison.NE: not_(is_during),
    }[op]


def _on_attribute(key: str, op: Comparison, value: Any, now: datetime) -> ColumnElement[bool]:
    """Numbers are compared as JSON, which needs no cast."""
    stored = User.attributes.op("->", return_type=JSONB)(literal(key, Text))
    as_text = User.attributes.op("->>", return_type=Text)(literal(key, Text))
    json_type = func.jsonb_typeof(stored)
    if op is Comparison.EXISTS:
        return as_text.is_(None) if value is False else as_text.is_not(None)
    if op is Comparison.EQ:
        return User.attributes.contains({key: value})
    if op is Comparison.IN:
        return literal(value, JSONB).contains(func.jsonb_build_array(stored))
    if op is Comparison.CONTAINS:
        in_text = func.strpos(as_text, literal(value, Text)) > 0
        return case(
            (json_type == "string", in_text), else_=User.attributes.contains({key: [value]})
        )
    if op is Comparison.WITHIN_DAYS or (op in operands.ORDERINGS and isinstance(value, str)):
        return _on_instant(_instant_or_null(as_text), op, value, now).is_(true())
    has_type = json_type.is_not_distinct_from(_JSON_TYPES[type(value)])
    return and_(has_type, COMPARE[op](stored, literal(value, JSONB)))


def _instant_or_null(text: ColumnElement[str]) -> ColumnElement[datetime]:
    """Reads ISO 8601. Text without an offset is in `TIME_ZONE`."""
    local = func.timezone(
        clock.zone_for_sql(), cast(text, DateTime()), type_=DateTime(timezone=True)
    )
    return case(
        (text.regexp_match(f"^{_DAY}{_TIME}{_OFFSET}$"), cast(text, DateTime(timezone=True))),
        (text.regexp_match(f"^{_DAY}({_TIME})?$"), local),
    )
