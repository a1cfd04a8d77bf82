"""Impressions and clicks by day, for a banner, a placement or a campaign."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import BigInteger, func, select
from sqlalchemy.orm import InstrumentedAttribute

from handbill.banners import spend
from handbill.banners.budget import THOUSANDTHS
from handbill.banners.tables import Banner, Campaign, DailyCount, DailySpend, Placement
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.reports import Report, ReportQuery, percent
from handbill.kit.auth.access import staff
from handbill.kit.db import records
from handbill.kit.db.work import Work

# Only a campaign that spent in the period has this field.
_Spent = Annotated[int | None, Field(exclude_if=lambda spent: spent is None)]


class BannerDay(View):
    date: date
    impressions: int
    clicks: int
    spent_paisa: _Spent = None


class BannerReport(Report):
    impressions: int
    clicks: int
    ctr: float
    spent_paisa: _Spent = None
    invalid: dict[str, int]
    days: list[BannerDay]

    def rows(self) -> Iterator[Sequence[object]]:
        has_spend = self.spent_paisa is not None
        yield ("date", "impressions", "clicks", "ctr", *(["spentPaisa"] if has_spend else []))
        for day in self.days:
            ctr = percent(day.clicks, day.impressions)
            spent = [day.spent_paisa] if has_spend else []
            yield (day.date, day.impressions, day.clicks, ctr, *spent)


@allow(staff("Banners_READ"))
def for_banner(work: Work, public_id: UUID, query: ReportQuery) -> BannerReport:
    """Report a banner's impressions and clicks."""
    records.fetch(work, Banner, public_id, deleted=True)
    return _report(work, DailyCount.banner_public_id, public_id, query)


@allow(staff("Placements_READ"))
def for_placement(work: Work, public_id: UUID, query: ReportQuery) -> BannerReport:
    """Report a placement's impressions and clicks."""
    records.fetch(work, Placement, public_id, deleted=True)
    return _report(work, DailyCount.placement_public_id, public_id, query)


@allow(staff("Campaigns_READ"))
def for_campaign(work: Work, public_id: UUID, query: ReportQuery) -> BannerReport:
    """Report a campaign's impressions, clicks and spend."""
    records.fetch(work, Campaign, public_id, deleted=True)
    report = _report(work, DailyCount.campaign_public_id, public_id, query)
    spent = spend.thousandths_by_day(
        work, DailySpend.campaign_public_id == public_id, query.day_filter(DailySpend.day)
    )
    if not spent:
        return report
    days = [
        day.model_copy(update={"spent_paisa": spent.get(day.date, 0) // THOUSANDTHS})
        for day in report.days
    ]
    return report.model_copy(
        update={"days": days, "spent_paisa": sum(spent.values()) // THOUSANDTHS}
    )


def _report(
    work: Work, subject: InstrumentedAttribute[UUID], public_id: UUID, query: ReportQuery
) -> BannerReport:
    sums = (
        select(
            DailyCount.day,
            DailyCount.invalid_reason,
            func.sum(DailyCount.impressions).cast(BigInteger),
            func.sum(DailyCount.clicks).cast(BigInteger),
        )
        .where(subject == public_id, query.day_filter(DailyCount.day))
        .group_by(DailyCount.day, DailyCount.invalid_reason)
        .order_by(DailyCount.day, DailyCount.invalid_reason)
    )
    days = []
    invalid: Counter[str] = Counter()
    for day, reason, impressions, clicks in work.session.execute(sums):
        if reason:
            invalid[reason] += impressions + clicks
        else:
            days.append(BannerDay(date=day, impressions=impressions, clicks=clicks))
    impressions, clicks = sum(day.impressions for day in days), sum(day.clicks for day in days)
    return BannerReport(
        impressions=impressions,
        clicks=clicks,
        ctr=percent(clicks, impressions),
        invalid=invalid,
        days=days,
    )
