"""Does this visitor match?

Every rule type comes down to one test. The visitor has a set of values of that type, empty if
the request does not reveal any, and the rule names a set. A positive rule passes if the two
share a value, and a negative rule passes if they do not.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from handbill.targeting import rule_values

Value = str | int | bool


class RuleType(StrEnum):
    DEVICE = "device"
    COUNTRY = "country"
    LANGUAGE = "language"
    LOGIN_STATE = "login_state"
    USER_SEGMENT = "user_segment"
    HOUR_OF_DAY = "hour_of_day"
    DAY_OF_WEEK = "day_of_week"
    NEW_VISITOR = "new_visitor"
    REFERRER_DOMAIN = "referrer_domain"
    CATEGORY = "category"
    KEYWORD = "keyword"


class Operator(StrEnum):
    EQUALS = "equals"
    NOT_EQUALS = "not_equals"
    IN = "in"
    NOT_IN = "not_in"
    BETWEEN = "between"


Values = tuple[Value, ...]
Visitor = Mapping[str, Collection[Value]]
"""The visitor's values for each rule type, with those of the page that they are on."""

_MOST_VALUES = 500
_READERS: dict[RuleType, Callable[[object], Value]] = {
    RuleType.DEVICE: rule_values.device,
    RuleType.COUNTRY: rule_values.country,
    RuleType.LANGUAGE: rule_values.language,
    RuleType.LOGIN_STATE: rule_values.login_state,
    RuleType.USER_SEGMENT: rule_values.segment,
    RuleType.HOUR_OF_DAY: rule_values.hour,
    RuleType.DAY_OF_WEEK: rule_values.weekday,
    RuleType.NEW_VISITOR: rule_values.flag,
    RuleType.REFERRER_DOMAIN: rule_values.host,
    RuleType.CATEGORY: rule_values.category,
    RuleType.KEYWORD: rule_values.keyword,
}


class BadRule(ValueError):
    def __init__(self, field: str, fault: str) -> None:
        super().__init__(fault)
        self.field = field


@dataclass(frozen=True, slots=True)
class Rule:
    type: str
    values: frozenset[Value]
    negative: bool
    implied: frozenset[Value] = frozenset()
    """Those of `values` that nobody named: the descendants of a category."""

    @property
    def named(self) -> frozenset[Value]:
        return self.values - self.implied

    @property
    def refusal(self) -> str:
        """The reason that the explainers give when a visitor fails this rule."""
        return f"RULE_{self.type.upper()}"


def read_rule(rule_type: RuleType, operator: Operator, value: Any) -> Rule:
    if operator is Operator.BETWEEN and rule_type is not RuleType.HOUR_OF_DAY:
        raise BadRule("operator", "between is only for hour_of_day")
    try:
        values = [_READERS[rule_type](item) for item in _listed(operator, value)]
        if operator is Operator.BETWEEN:
            values = [*_hours_between(*values)]
    except ValueError as error:
        raise BadRule("value", str(error)) from None
    negative = operator in (Operator.NOT_EQUALS, Operator.NOT_IN)
    return Rule(rule_type.value, frozenset(values), negative)


def first_failed_rule(rules: Iterable[Rule], visitor: Visitor) -> Rule | None:
    for rule in rules:
        if rule.values.isdisjoint(visitor[rule.type]) != rule.negative:
            return rule
    return None


def failed_rules(rules: Iterable[Rule], visitor: Visitor) -> list[Rule]:
    """For the explainers, which give every reason. Serving stops at the first."""
    return [rule for rule in rules if first_failed_rule([rule], visitor)]


def _listed(operator: Operator, value: Any) -> list[Any]:
    if operator in (Operator.EQUALS, Operator.NOT_EQUALS):
        if isinstance(value, list):
            raise ValueError(f"{operator} takes one value; for a list use in or not_in")
        return [value]
    if operator is Operator.BETWEEN and not (isinstance(value, list) and len(value) == 2):
        raise ValueError("between takes two hours, such as [22, 2]")
    if not isinstance(value, list) or not 0 < len(value) <= _MOST_VALUES:
        raise ValueError(f"{operator} takes a list of 1 to {_MOST_VALUES} values")
    return value


def _hours_between(start: Any, end: Any) -> Iterable[int]:
    if start == end:
        raise ValueError("between takes two different hours; the second is not included")
    return ((start + step) % 24 for step in range((end - start) % 24))
