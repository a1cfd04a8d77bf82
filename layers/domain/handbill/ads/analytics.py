"""What a campaign did: in all, by day, and for each of its ads."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any
from uuid import UUID

from pydantic.alias_generators import to_camel
from sqlalchemy import BigInteger, Row, func, select, text

from handbill.ads.counting import DAILY_COUNTS
from handbill.ads.event_tables import AdDailyCount, Click
from handbill.ads.tables import AdCampaign, Booking
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.reports import Report, ReportQuery, percent
from handbill.kit.auth.access import ADMINS, EMPLOYERS
from handbill.kit.db import records
from handbill.kit.db.work import Work

Counts = Row[*tuple[Any, ...]]


class AdMetrics(View):
    total_impressions: int
    viewed_impressions: int
    view_rate: float
    total_clicks: int
    unique_clicks: int
    ctr: float
    unique_ctr: float


class AdDay(AdMetrics):
    date: date


class AdTotals(AdMetrics):
    orphan_clicks: int
    invalid: dict[str, int]
    days: list[AdDay]


class BookingAnalytics(AdTotals):
    id: UUID
    placement_key: str
    headline: str


class AdAnalytics(AdTotals, Report):
    placements: list[BookingAnalytics]

    def rows(self) -> Iterator[Sequence[object]]:
        yield ("date", "id", "placementKey", "headline", *map(to_camel, AdMetrics.model_fields))
        days = [(day, ad) for ad in self.placements for day in ad.days]
        for day, ad in sorted(days, key=lambda pair: pair[0].date):
            metrics = (getattr(day, name) for name in AdMetrics.model_fields)
            yield (day.date, ad.id, ad.placement_key, ad.headline, *metrics)


@allow(ADMINS.or_holding("Ads_READ"))
def for_team(work: Work, id: UUID, query: ReportQuery) -> AdAnalytics:
    """Report on any company's campaign, even a deleted one."""
    return _analyse(work, records.fetch(work, AdCampaign, id, deleted=True), query)


@allow(EMPLOYERS)
def for_advertiser(work: Work, id: UUID, query: ReportQuery) -> AdAnalytics:
    """Report on one of your campaigns."""
    return _analyse(work, records.fetch_own(work, AdCampaign, id), query)


def _analyse(work: Work, campaign: AdCampaign, query: ReportQuery) -> AdAnalytics:
    not_removed_before_running = Booking.deleted_at.is_(None) | Booking.start_time.is_not(None)
    bookings = work.session.scalars(
        select(Booking)
        .where(Booking.campaign_id == campaign.id, not_removed_before_running)
        .order_by(Booking.seq)
    ).all()
    keys = (AdDailyCount.day, AdDailyCount.booking_id, AdDailyCount.invalid_reason)
    sums = [
        func.sum(getattr(AdDailyCount, name)).cast(BigInteger).label(name)
        for name in DAILY_COUNTS.counts
    ]
    counts = work.session.execute(
        select(*keys, *sums)
        .where(AdDailyCount.booking_id.in_([booking.id for booking in bookings]))
        .where(query.day_filter(AdDailyCount.day))
        .group_by(*keys)
        .order_by(*keys)
    ).all()
    by_booking = defaultdict(list)
    for row in counts:
        by_booking[row.booking_id].append(row)
    orphans = _orphan_clicks(work, bookings, query)
    placements = [
        BookingAnalytics(
            id=booking.id,
            placement_key=booking.placement.key,
            headline=booking.headline,
            orphan_clicks=orphans[booking.id],
            **_totals(by_booking[booking.id]),
        )
        for booking in bookings
    ]
    return AdAnalytics(placements=placements, orphan_clicks=orphans.total(), **_totals(counts))


def _orphan_clicks(work: Work, bookings: Sequence[Booking], query: ReportQuery) -> Counter[UUID]:
    """Count each ad's clicks whose impression is unknown, or belongs to another ad.

    They are few and have an index of their own, so they are counted from the raw rows.
    """
    found = (
        select(Click.booking_id, func.count())
        .where(Click.booking_id.in_([booking.id for booking in bookings]))
        .where(query.day_filter(Click.day), text("is_orphan AND invalid_reason = ''"))
        .group_by(Click.booking_id)
    )
    return Counter(dict(work.session.execute(found).all()))


def _totals(counts: Iterable[Counts]) -> dict[str, Any]:
    invalid: Counter[str] = Counter()
    by_day: dict[date, list[Sequence[int]]] = defaultdict(list)
    for day, _, reason, impressions, views, clicks, unique_clicks in counts:
        if not (impressions or views or clicks or unique_clicks):
            continue  # All that was counted here has moved to another reason.
        if reason:
            invalid[reason] += impressions + views + clicks
        else:
            by_day[day].append((impressions, views, clicks, unique_clicks))
    days = [AdDay(date=day, **_metrics(rows)) for day, rows in by_day.items()]
    every_row = [row for rows in by_day.values() for row in rows]
    return {**_metrics(every_row or [(0, 0, 0, 0)]), "invalid": invalid, "days": days}


def _metrics(counts: Sequence[Sequence[int]]) -> dict[str, Any]:
    impressions, views, clicks, unique_clicks = map(sum, zip(*counts, strict=True))
    return {
        "total_impressions": impressions,
        "viewed_impressions": views,
        "view_rate": percent(views, impressions),
        "total_clicks": clicks,
        "unique_clicks": unique_clicks,
        "ctr": percent(clicks, impressions),
        "unique_ctr": percent(unique_clicks, impressions),
    }
