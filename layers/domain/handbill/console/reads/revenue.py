"""What the shop took since some day, and how much of that each product was credited with.

Each sum reads only those days' orders. In a busy shop even they are many, so there the sums are
kept for a few minutes.
"""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import NamedTuple

from pydantic import BaseModel
from sqlalchemy import func, select

from handbill.console.reads import figures
from handbill.kit import clock
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import read_cache
from handbill.kit.db.work import Work
from handbill.messaging.order_tables import CreditedOrder
from handbill.orders.tables import Order
from handbill.sponsored import sales

MOST_SUMMED_EACH_TIME = 20_000
KEPT_MINUTES = 10

# `day` has no index of its own. A sale is made after its order, give or take the host's clock.
_SPONSORED = f"""
SELECT coalesce(sum(revenue), 0) FROM {sales.COUNTED_SALES}
WHERE day >= :first AND created_at >= :made_since"""


class Period(NamedTuple):
    first: date
    is_busy: bool

    @property
    def start(self) -> datetime:
        return clock.start_of(self.first)


class _Sums(BaseModel):
    by_name: dict[str, int]


def period_from(work: Work, first: date) -> Period:
    placed = select(Order.placed_at).where(Order.placed_at >= clock.start_of(first))
    one_more = placed.order_by(Order.placed_at).offset(MOST_SUMMED_EACH_TIME).limit(1)
    return Period(first, work.session.scalar(one_more) is not None)


@allow(ADMINS.or_holding("Orders_READ"))
def taken(work: Work, period: Period) -> dict[str, int]:
    """Return how many `orders` stand, their `revenue`, and the `discount` that they were given."""

    def add_up() -> dict[str, int]:
        found = select(
            func.count().label("orders"),
            func.sum(Order.revenue).label("revenue"),
            func.sum(Order.discount).label("discount"),
        ).where(Order.placed_at >= period.start, Order.stands())
        sums = work.session.execute(found).mappings().one()
        return {name: int(total or 0) for name, total in sums.items()}

    return _summed(work, "taken", period, add_up)


@allow(ADMINS.or_holding("Promotions_READ"))
def of_promotions(work: Work, period: Period) -> figures.Series:
    def add_up() -> dict[str, int]:
        return {str(day): total for day, total in figures.coupon_revenue(work, period.first)}

    by_day = _summed(work, "promotions", period, add_up)
    return [(date.fromisoformat(day), total) for day, total in by_day.items()]


@allow(ADMINS.or_holding("Outreach_READ"))
def of_messages(work: Work, period: Period) -> dict[str, int]:
    """Return the revenue of each `SourceKind` that has any."""

    def add_up() -> dict[str, int]:
        found = (
            select(CreditedOrder.source_kind, func.sum(Order.revenue))
            .join(Order, Order.id == CreditedOrder.order_id)
            .where(Order.placed_at >= period.start, Order.stands())
            .group_by(CreditedOrder.source_kind)
        )
        return {kind.value: int(total) for kind, total in work.session.execute(found)}

    return _summed(work, "messages", period, add_up)


@allow(ADMINS.or_holding("Ads_READ"))
def of_sponsored_products(work: Work, period: Period) -> int:
    def add_up() -> dict[str, int]:
        made_since = period.start - timedelta(days=1)
        [[total]] = work.run(_SPONSORED, first=period.first, made_since=made_since)
        return {"revenue": int(total)}

    return _summed(work, "sponsored", period, add_up)["revenue"]


def _summed(
    work: Work, name: str, period: Period, add_up: Callable[[], dict[str, int]]
) -> dict[str, int]:
    if not period.is_busy:
        return add_up()
    key, seconds = f"console:revenue:{name}", KEPT_MINUTES * 60
    kept = read_cache.cached(
        work, key, period.first, seconds, _Sums, lambda: _Sums(by_name=add_up())
    )
    return kept.by_name
