"""What sponsored campaigns did: in all, by day and by product."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from pydantic import Field, PrivateAttr
from pydantic.alias_generators import to_camel
from sqlalchemy import BigInteger, func, select

from handbill.catalog.tables import Product
from handbill.kit.api.fields import Number
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.reports import Report, ReportQuery, percent
from handbill.kit.auth.access import ADMINS, EMPLOYERS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.sponsored import sales
from handbill.sponsored.event_tables import HAS_SPEND, SponsoredDailyCount
from handbill.sponsored.tables import SponsoredCampaign

_OF_CAMPAIGNS = "campaign_id = ANY(CAST(:ids AS uuid[])) AND day BETWEEN :first AND :last"
_SUMMED = ("impressions", "clicks", "billed_clicks", "spend_milli")
_SUMS = ", ".join(f"CAST(sum({name}) AS bigint)" for name in _SUMMED)
# An order with two of a campaign's products is one order, so each level is counted for itself.
_SALES = "count(DISTINCT order_id), CAST(sum(revenue) AS bigint)"
_LEVELS = {
    "json": "GROUP BY campaign_id, GROUPING SETS ((), (day), (product_id))",
    "csv": "GROUP BY campaign_id, CUBE (day, product_id)",
}

_COUNTS_IN_DETAIL = f"""
SELECT day, product_id, free_reason, {_SUMS} FROM sponsored_daily_counts
WHERE {_OF_CAMPAIGNS} {{levels}}, free_reason"""
_SALES_IN_DETAIL = f"""
SELECT day, product_id, {_SALES} FROM {sales.COUNTED_SALES} WHERE {_OF_CAMPAIGNS} {{levels}}"""
_COUNTS_IN_ALL = f"""
SELECT campaign_id, free_reason, {_SUMS} FROM sponsored_daily_counts
WHERE {_OF_CAMPAIGNS} GROUP BY campaign_id, free_reason"""
_SALES_IN_ALL = f"""
SELECT campaign_id, {_SALES} FROM {sales.COUNTED_SALES}
WHERE {_OF_CAMPAIGNS} GROUP BY campaign_id"""


class SponsoredMetrics(View):
    """What a campaign or a product did in some period."""

    impressions: int = Field(description="How often it was shown.")
    clicks: int = Field(description="Every click, billed or free.")
    billed_clicks: int = Field(description="The clicks that were paid for.")
    ctr: float = Field(description="Clicks as a percentage of impressions.")
    spend: Number = Field(description="In credits, with up to three decimals.")
    orders: int = Field(description="The orders that are credited to its clicks, and still stand.")
    revenue: int = Field(description="Of the clicked products, less refunds, in minor units.")
    free_clicks: dict[str, int] = Field(description="The clicks that were not billed, by reason.")


class SponsoredDay(SponsoredMetrics):
    """One day. Events count on the day of their receipt, and a sale on the day of its order."""

    date: date


class SponsoredProductAnalytics(SponsoredMetrics):
    """What one of a campaign's products did."""

    product_id: str = Field(description="The host's id of the product.")
    name: str | None = Field(description="Null once the product has left the catalogue.")


class SponsoredAnalytics(SponsoredMetrics, Report):
    """What a sponsored campaign did."""

    days: list[SponsoredDay] = Field(description="The days on which anything happened.")
    products: list[SponsoredProductAnalytics] = Field(
        description="The campaign's products, and then earlier ones that have figures."
    )
    # Hundreds of products over a year would be too large an answer, so only the CSV form has these.
    _product_days: list[tuple[SponsoredDay, SponsoredProductAnalytics]] = PrivateAttr([])

    def rows(self) -> Iterator[Sequence[object]]:
        names = [name for name in SponsoredMetrics.model_fields if name != "free_clicks"]
        yield ("date", "productId", "name", *map(to_camel, names))
        for day, product in sorted(self._product_days, key=lambda pair: pair[0].date):
            metrics = (getattr(day, name) for name in names)
            yield (day.date, product.product_id, product.name, *metrics)


class _Tally:
    def __init__(self) -> None:
        self._sums: Counter[str] = Counter()
        self._free: dict[str, int] = {}

    def add_counts(self, free_reason: str, *sums: int) -> None:
        counts = dict(zip(_SUMMED, sums, strict=True))
        self._sums.update(counts)
        if free_reason:
            self._free[free_reason] = counts["clicks"]

    def add_sales(self, orders: int, revenue: int) -> None:
        self._sums.update(orders=orders, revenue=revenue)

    def metrics(self) -> dict[str, Any]:
        sums = self._sums
        return {
            **{name: sums[name] for name in ("impressions", "clicks", "billed_clicks")},
            "ctr": percent(sums["clicks"], sums["impressions"]),
            "spend": _in_credits(sums["spend_milli"]),
            "orders": sums["orders"],
            "revenue": sums["revenue"],
            "free_clicks": dict(sorted(self._free.items())),
        }


@allow(ADMINS.or_holding("Ads_READ"))
def for_team(work: Work, id: UUID, query: ReportQuery) -> SponsoredAnalytics:
    """Report on any seller's sponsored campaign."""
    return _analyse(work, records.fetch(work, SponsoredCampaign, id, deleted=True), query)


@allow(EMPLOYERS)
def for_seller(work: Work, id: UUID, query: ReportQuery) -> SponsoredAnalytics:
    """Report on one of your sponsored campaigns."""
    return _analyse(work, records.fetch_own(work, SponsoredCampaign, id), query)


def totals_of(
    work: Work, campaign_ids: Collection[UUID], first: date = date.min, last: date = date.max
) -> dict[UUID, SponsoredMetrics]:
    """For a page of campaigns that the caller may see, in two statements."""
    tallies = {id: _Tally() for id in campaign_ids}
    if tallies:
        wanted = {"ids": list(map(str, tallies)), "first": first, "last": last}
        for id, *counts in work.run(_COUNTS_IN_ALL, **wanted):
            tallies[id].add_counts(*counts)
        for id, *sold in work.run(_SALES_IN_ALL, **wanted):
            tallies[id].add_sales(*sold)
    return {id: SponsoredMetrics(**tally.metrics()) for id, tally in tallies.items()}


def spend_by_day(work: Work, first: date, last: date) -> dict[date, Decimal]:
    """What all sellers spent, in credits, on each of these days on which any did."""
    count = SponsoredDailyCount
    found = (
        select(count.day, func.sum(count.spend_milli).cast(BigInteger))
        .where(count.day.between(first, last), HAS_SPEND)
        .group_by(count.day)
        .order_by(count.day)
    )
    return {day: _in_credits(milli) for day, milli in work.session.execute(found)}


def _analyse(work: Work, campaign: SponsoredCampaign, query: ReportQuery) -> SponsoredAnalytics:
    def read(sql: str) -> list[list[Any]]:
        period = {"first": query.first or date.min, "last": query.last or date.max}
        return work.run(sql.format(levels=_LEVELS[query.format]), ids=[str(campaign.id)], **period)

    # None stands for all products, or for all days.
    tallies: dict[str | None, dict[date | None, _Tally]] = defaultdict(lambda: defaultdict(_Tally))
    for day, product_id, *counts in read(_COUNTS_IN_DETAIL):
        tallies[product_id][day].add_counts(*counts)
    for day, product_id, *sold in read(_SALES_IN_DETAIL):
        tallies[product_id][day].add_sales(*sold)

    def days_of(product_id: str | None) -> list[SponsoredDay]:
        by_day = tallies[product_id]
        return [
            SponsoredDay(date=day, **by_day[day].metrics()) for day in sorted(filter(None, by_day))
        ]

    current = [product.product_id for product in campaign.products]
    ids = dict.fromkeys([*current, *sorted(filter(None, tallies))])
    named = select(Product.id, Product.name).where(Product.id.in_(ids))
    names = dict(work.session.execute(named).all())
    products = [
        SponsoredProductAnalytics(product_id=id, name=names.get(id), **tallies[id][None].metrics())
        for id in ids
    ]
    totals = tallies[None][None].metrics()
    report = SponsoredAnalytics(days=days_of(None), products=products, **totals)
    report._product_days = [(day, each) for each in products for day in days_of(each.product_id)]
    return report


def _in_credits(milli: int) -> Decimal:
    return Decimal(milli).scaleb(-3)
