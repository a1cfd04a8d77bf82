"""Words a segment's rule as a sentence."""

from collections.abc import Mapping
from typing import Any

from handbill.console import formats
from handbill.kit import countries
from handbill.segments import operands, rules
from handbill.segments.operands import ATTRIBUTE, Comparison

Names = Mapping[tuple[str, str], str]
"""The names of products and categories, as in `{("product", "p1"): "Tea"}`."""

AMOUNTS = {
    "gt": "more than",
    "gte": "at least",
    "lt": "less than",
    "lte": "at most",
    "eq": "exactly",
    "ne": "other than",
    "in": "one of",
}
INSTANTS = {
    "gt": "after",
    "gte": "on or after",
    "lt": "before",
    "lte": "on or before",
    "eq": "on",
    "ne": "on another date than",
}
_MOST_LISTED = 10


def sentence(rule: rules.Rule, names: Names | None = None) -> str:
    return f"Everyone who {phrase(rule, names or {})}."


def phrase(rule: rules.Rule, names: Names) -> str:
    """Word a rule so that it can follow "who", as in "is not in “Regulars”"."""
    match rule:
        case rules.AllRule():
            return ", and ".join(_member(each, names) for each in rule.all)
        case rules.AnyRule():
            return ", or ".join(_member(each, names) for each in rule.any)
        case rules.NotRule(negated=rules.MembershipRule(segment=name)):
            return f"is not in “{name}”"
        case rules.NotRule():
            return f"is not someone who {_member(rule.negated, names)}"
        case rules.MembershipRule():
            return f"is in “{rule.segment}”"
        case rules.FieldRule():
            return _field(rule.field, rule.op, rule.value)
        case rules.OrdersRule():
            return _orders(rule, names) + _window(rule.orders.within_days)
        case rules.ActivityRule():
            return _activity(rule) + _window(rule.event.within_days)


def _member(rule: rules.Rule, names: Names) -> str:
    is_group = isinstance(rule, rules.AllRule | rules.AnyRule)
    return f"({phrase(rule, names)})" if is_group else phrase(rule, names)


def _orders(rule: rules.OrdersRule, names: Names) -> str:
    goods = ""
    if id := rule.orders.product_id:
        goods = f"“{names.get(('product', id), id)}”"
    elif id := rule.orders.category_id:
        goods = f"anything in “{names.get(('category', id), id)}”"
    if rule.measure == "total":
        amounts = _either([formats.money(each) for each in _listed(rule.value)])
        return f"has spent {_amount(rule.op)}{amounts}{goods and f' on {goods}'}"
    return _how_often(rule, f"ordered {goods}".rstrip())


def _activity(rule: rules.ActivityRule) -> str:
    return _how_often(rule, f"done “{rule.event.name}”{with_properties(rule.event.where)}")


def with_properties(where: Mapping[str, Any] | None) -> str:
    pairs = [f"“{name}” {_literal(value)}" for name, value in (where or {}).items()]
    return f" with {' and '.join(pairs)}" if pairs else ""


def _how_often(rule: rules.Tally, done: str) -> str:
    if (rule.op, rule.value) == (Comparison.EQ, 0):
        return f"has not {done}"
    if (rule.op, rule.value) == (Comparison.GTE, 1):
        return f"has {done}"
    counts = _either([formats.number(each) for each in _listed(rule.value)])
    return f"has {done} {_amount(rule.op)}{'once' if rule.value == 1 else f'{counts} times'}"


def _field(field: str, op: Comparison, value: Any) -> str:
    if field == "createdAt" and op is not Comparison.EXISTS:
        return f"joined{_when(op, value)}"
    noun = {"createdAt": "joining date"}.get(field, field)
    if field.startswith(ATTRIBUTE):
        noun = f"value for “{field.removeprefix(ATTRIBUTE)}”"
    if op is Comparison.EXISTS:
        return f"has no {noun}" if value is False else f"has a {noun}"
    if op is Comparison.CONTAINS:
        return f"has a {noun} that contains “{value}”"
    if op is Comparison.WITHIN_DAYS or (op in operands.ORDERINGS and isinstance(value, str)):
        return f"has a {noun} that is{_when(op, value)}"
    if op in operands.ORDERINGS:
        return f"has a {noun} that is {_amount(op)}{_literal(value)}"
    shown = _either([_value_of(field, each) for each in _listed(value)])
    return f"has a {noun} other than {shown}" if op is Comparison.NE else f"has a {noun} of {shown}"


def _value_of(field: str, value: Any) -> str:
    if field == "country":
        return countries.names()[countries.code(value)]
    return formats.words(value) if field in ("tier", "role") else _literal(value)


def _literal(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"“{value}”" if isinstance(value, str) else formats.number(value)


def _when(op: Comparison, value: Any) -> str:
    if op is Comparison.WITHIN_DAYS:
        return _window(value)
    start, end = operands.span_of(value)
    return f" {INSTANTS[op]} {formats.moment(start) if start == end else formats.since(start)}"


def _window(days: int | None) -> str:
    if days is None:
        return ""
    return " in the last 24 hours" if days == 1 else f" in the last {days:,} days"


def _amount(op: Comparison) -> str:
    return "" if op is Comparison.IN else f"{AMOUNTS[op]} "


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _either(texts: list[str]) -> str:
    if len(texts) > _MOST_LISTED:
        texts = [*texts[: _MOST_LISTED - 1], f"one of {len(texts) - _MOST_LISTED + 1:,} more"]
    return " or ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
