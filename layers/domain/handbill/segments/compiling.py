"""Turns a rule into one SQL expression over `User`. Nothing else evaluates a rule.

Every expression here is true or false, and never NULL, so that `not` is its exact opposite.
"""

from collections.abc import Callable, Collection
from datetime import datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Select,
    SQLColumnExpression,
    Text,
    and_,
    any_,
    func,
    literal,
    literal_column,
    not_,
    or_,
    select,
    true,
)
from sqlalchemy.dialects.postgresql import ARRAY

from handbill.audience.activity_tables import Activity
from handbill.audience.membership import has_label
from handbill.audience.segment_tables import Segment
from handbill.audience.tables import User
from handbill.catalog import categories
from handbill.kit.db.work import Work
from handbill.orders.tables import Line, Order
from handbill.segments import rules
from handbill.segments.field_conditions import COMPARE, field_condition, is_within_days
from handbill.segments.references import RulesByName
from handbill.segments.rules import Rule

UserFilter = Callable[[SQLColumnExpression[Any]], ColumnElement[bool]]
"""Given a column of users' ids, SQL that is true of some of them."""

_PLANNER_SETTINGS = """
SELECT set_config('jit', 'off', true), set_config('plan_cache_mode', 'force_custom_plan', true)"""


def stored_rules(work: Work) -> dict[str, Rule]:
    """Every segment's rule, under its name in lower case."""
    stored = work.session.execute(select(Segment.name, Segment.rule))
    return {name.lower(): rules.parse(rule) for name, rule in stored}


def plan_for_many_users(work: Work) -> None:
    """Call this in each transaction that runs a rule over more than a few users.

    PostgreSQL prices a rule as if it looked up each user's orders in turn, even where it will not,
    and so would spend longer on JIT compiling than on the statement. And a prepared statement's
    generic plan cannot see how many users, or how many days, are asked for.
    """
    work.run(_PLANNER_SETTINGS)


def is_one_of(user_ids: Collection[str]) -> UserFilter:
    listed = literal(list(user_ids), ARRAY(Text))
    return lambda id: id == any_(listed)


def condition(
    rule: Rule, now: datetime, rules_by_name: RulesByName, among: UserFilter | None = None
) -> ColumnElement[bool]:
    """SQL that is true of the users who fit a rule, which has passed `references.check`.

    A statement that reads only some users can say which with `among`, so that no one else's orders
    and activity are added up. The result then means nothing for other users.
    """

    def compiled(node: Rule) -> ColumnElement[bool]:
        match node:
            case rules.AllRule():
                return and_(*map(compiled, node.all))
            case rules.AnyRule():
                return or_(*map(compiled, node.any))
            case rules.NotRule():
                return not_(compiled(node.negated))
            case rules.MembershipRule():
                labelled, named = has_label([node.segment]), rules_by_name.get(node.segment.lower())
                return or_(labelled, compiled(named)) if named else labelled
            case rules.FieldRule():
                return field_condition(node, now)
            case rules.OrdersRule():
                return _tally_holds(node, *_orders(node, now), among)
            case rules.ActivityRule():
                return _tally_holds(node, _activity(node.event, now), func.count(), among)

    return compiled(rule)


def _orders(rule: rules.OrdersRule, now: datetime) -> tuple[Select[Any], ColumnElement[int]]:
    """The customer of each row that counts, and how to add the rows up."""
    wanted = rule.orders
    found = select(Order.customer_id).where(Order.stands())
    if wanted.within_days:
        found = found.where(is_within_days(Order.placed_at, wanted.within_days, now))
    if wanted.product_id:
        is_wanted = Line.product_id == wanted.product_id
    elif wanted.category_id:
        is_wanted = Line.product_id.in_(categories.products_within(wanted.category_id))
    else:
        return found, func.count() if rule.measure == "count" else func.sum(Order.revenue)
    if rule.measure == "count":
        return found.where(Order.lines.any(is_wanted)), func.count()
    return found.join(Order.lines).where(is_wanted), func.sum(Line.revenue)


def _activity(wanted: rules.ActivityFilter, now: datetime) -> Select[Any]:
    found = select(Activity.user_id).where(
        Activity.user_id.is_not(None), Activity.type == wanted.name
    )
    if wanted.within_days:
        found = found.where(is_within_days(Activity.occurred_at, wanted.within_days, now))
    return found.where(Activity.properties.contains(wanted.where)) if wanted.where else found


def _tally_holds(
    rule: rules.Tally, rows: Select[Any], tally: ColumnElement[int], among: UserFilter | None
) -> ColumnElement[bool]:
    """`rows` selects a user's id for each row that `tally` adds up.

    PostgreSQL plans this EXISTS both ways, and keeps the cheaper: an index look-up for each user,
    or one pass that groups all the rows and hashes the result. `IS TRUE` stops it from making a
    join instead, which would group everyone's rows for the sake of a handful of users.
    """
    if isinstance(rule.value, list):
        holds = tally == any_(literal(rule.value, ARRAY(BigInteger)))
        holds_for_zero = 0 in rule.value
    else:
        holds = COMPARE[rule.op](tally, literal(rule.value, BigInteger))
        holds_for_zero = COMPARE[rule.op](0, rule.value)
    user_id = rows.selected_columns[0]
    if among:
        rows = rows.where(among(user_id))
    # Someone with no rows has no group. So if 0 fits, the users who do not fit are looked for.
    grouped = rows.group_by(user_id).having(not_(holds) if holds_for_zero else holds).subquery()
    found = select(literal_column("1")).where(grouped.c[0] == User.id).correlate(User).exists()
    return found.is_not(true()) if holds_for_zero else found.is_(true())
