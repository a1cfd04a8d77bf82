"""What each kind of ad has earned. Nothing says what a credit is worth, so each keeps its unit."""

from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from sqlalchemy import Text, cast, func, select

from handbill.ads.tables import Booking
from handbill.banners import spend
from handbill.credits.tables import Book, Entry, Movement
from handbill.kit import clock
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS, staff
from handbill.kit.db.work import Work
from handbill.sponsored import analytics
from handbill.sponsored.tables import MILLI


class Earnings(NamedTuple):
    name: str
    basis: str
    page: str
    by_day: dict[date, int]
    """In minor units if it is money, and otherwise in thousandths of a credit."""
    is_money: bool = False

    @property
    def total(self) -> int:
        return sum(self.by_day.values())


@allow(ADMINS.or_holding("Ads_READ"))
def booked_slots(work: Work, first: date, last: date) -> Earnings:
    start, end = clock.start_of(first), clock.start_of(last + timedelta(days=1))
    # The database's time zone rules may differ from ours. No quarter of an hour spans two days.
    quarter = func.date_bin(timedelta(minutes=15), Entry.created_at, start).label("quarter")
    paid = (
        select(quarter, func.sum(Entry.credits))
        .where(Entry.created_at >= start, Entry.created_at < end)
        .where(Entry.book == Book.AD_CREDITS, Entry.kind == Movement.CONSUME)
        .where(Entry.reference.in_(select(cast(Booking.id, Text))))
        .group_by("quarter")
    )
    by_day: Counter[date] = Counter()
    for instant, credits in work.session.execute(paid):
        by_day[clock.day_of(instant)] += int(credits) * MILLI
    basis = "Credits paid for days in a slot, on the day when the ledger took them."
    return Earnings("Booked slots", basis, "/console/ads/campaigns", by_day)


@allow(ADMINS.or_holding("Ads_READ"))
def sponsored_products(work: Work, first: date, last: date) -> Earnings:
    spent = analytics.spend_by_day(work, first, last)
    by_day = {day: int(credits * MILLI) for day, credits in spent.items()}
    basis = "What clicks cost. The ledger rounds each campaign's spend up to a whole credit."
    return Earnings("Sponsored products", basis, "/console/ads/sponsored", by_day)


@allow(staff("Campaigns_READ"))
def priced_banners(work: Work, first: date, last: date) -> Earnings:
    basis = "What campaigns with a price have spent. You invoice their sponsors yourself."
    by_day = spend.paisa_by_day(work, first, last)
    return Earnings("Priced banners", basis, "/console/banners", by_day, is_money=True)


KINDS = (booked_slots, sponsored_products, priced_banners)
