"""Reads what banner campaigns have spent. Whole minor units are rounded down."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement, func, select

from handbill.banners.budget import THOUSANDTHS
from handbill.banners.tables import Campaign, DailySpend
from handbill.kit import clock
from handbill.kit.db.work import Work

_SUM = func.coalesce(func.sum(DailySpend.thousandths), 0)


class Spent(NamedTuple):
    """In thousandths of a minor unit."""

    total: int = 0
    today: int = 0


def thousandths_by_day(work: Work, *where: ColumnElement[bool]) -> dict[date, int]:
    sums = select(DailySpend.day, _SUM).where(*where).group_by(DailySpend.day)
    return {day: int(spent) for day, spent in work.session.execute(sums.order_by(DailySpend.day))}


def paisa_by_day(work: Work, first: date, last: date) -> dict[date, int]:
    """What all campaigns spent, on each of these days that had any spend."""
    days = thousandths_by_day(work, DailySpend.day.between(first, last))
    return {day: spent // THOUSANDTHS for day, spent in days.items()}


def of_campaigns(work: Work, ids: Iterable[UUID]) -> dict[UUID, Spent]:
    found = dict.fromkeys(ids, Spent())
    today = func.sum(DailySpend.thousandths).filter(DailySpend.day == clock.day_of(work.now))
    sums = (
        select(DailySpend.campaign_public_id, _SUM, today)
        .where(DailySpend.campaign_public_id.in_(found))
        .group_by(DailySpend.campaign_public_id)
    )
    for id, total, spent_today in work.session.execute(sums):
        found[id] = Spent(int(total), int(spent_today or 0))
    return found


def has_spent_a_budget(day: date) -> ColumnElement[bool]:
    """SQL for whether a campaign has a price, and has reached its total or this day's budget."""
    paisa = select(func.div(_SUM, THOUSANDTHS)).where(
        DailySpend.campaign_public_id == Campaign.public_id
    )
    return Campaign.is_priced() & (
        (paisa.scalar_subquery() >= Campaign.budget_total_paisa)
        | (paisa.where(DailySpend.day == day).scalar_subquery() >= Campaign.budget_daily_paisa)
    )
