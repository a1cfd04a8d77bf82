"""The fillings that are kept up to date, each with its rule and what that rule reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from handbill.audience.membership import has_label
from handbill.audience.segment_tables import Filling, Segment
from handbill.kit.db.work import Work
from handbill.segments import compiling, rules
from handbill.segments.compiling import UserFilter
from handbill.segments.references import RulesByName


class Input(NamedTuple):
    """Something that a rule reads. Only activity has a name."""

    kind: str
    name: str | None = None


PROFILE = Input("profile")
ORDERS = Input("orders")
CATEGORIES = Input("categories")


def activity(name: str) -> Input:
    return Input("activity", name)


@dataclass
class KeptFilling:
    segment: Segment
    filling: Filling
    rules_by_name: RulesByName

    @property
    def is_shown(self) -> bool:
        return self.segment.filling == self.filling.id

    @property
    def rule(self) -> rules.Rule:
        return self.rules_by_name[self.segment.name.lower()]

    @cached_property
    def conditions(self) -> list[rules.Condition]:
        """Those of the segments that the rule names are included."""
        return list(_expanded(self.rule, self.rules_by_name))

    @cached_property
    def inputs(self) -> set[Input]:
        return {what for condition in self.conditions for what in _inputs_of(condition)}

    def condition(self, now: datetime, among: UserFilter) -> ColumnElement[bool]:
        """A label of the segment's name counts, so that entering and leaving are told truly."""
        fits = compiling.condition(self.rule, now, self.rules_by_name, among)
        return fits | has_label([self.segment.name])


def load(work: Work, *where: ColumnElement[bool]) -> list[KeptFilling]:
    """Call this under `members.lock`, and the transaction is then ready to run their rules."""
    kept = select(Segment, Filling).join(Filling, Filling.segment_id == Segment.id).where(*where)
    fresh = kept.order_by(Filling.id).execution_options(populate_existing=True)
    if not (found := work.session.execute(fresh).all()):
        return []
    compiling.plan_for_many_users(work)
    rules_by_name = compiling.stored_rules(work)
    return [KeptFilling(segment, filling, rules_by_name) for segment, filling in found]


def _expanded(rule: rules.Rule, rules_by_name: RulesByName) -> Iterator[rules.Condition]:
    for condition, _path, _depth in rules.conditions_of(rule):
        yield condition
        if isinstance(condition, rules.MembershipRule) and (
            named := rules_by_name.get(condition.segment.lower())
        ):
            yield from _expanded(named, rules_by_name)


def _inputs_of(condition: rules.Condition) -> list[Input]:
    match condition:
        case rules.FieldRule() | rules.MembershipRule():  # A segment's name may be a label too.
            return [PROFILE]
        case rules.OrdersRule():
            return [ORDERS, CATEGORIES] if condition.orders.category_id else [ORDERS]
        case rules.ActivityRule():
            return [activity(condition.event.name)]
