"""A promotion's report. Each figure is counted on the day of its order."""

from collections.abc import Iterator, Sequence
from datetime import date
from uuid import UUID

from pydantic.alias_generators import to_camel
from sqlalchemy import func, select

from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.reports import Report, ReportQuery
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.promotions.tables import Promotion
from handbill.promotions.usage_tables import REVENUE_OF_USE, USES_WITH_REVENUE, Usage


class CouponFigures(View):
    """A wholly refunded order is in `refunds` alone. A part refund lowers both amounts."""

    redemptions: int
    discount_given: int
    revenue: int
    refunds: int


class CouponDay(CouponFigures):
    date: date


class CouponReport(CouponFigures, Report):
    days: list[CouponDay]

    def rows(self) -> Iterator[Sequence[object]]:
        yield ("date", *map(to_camel, CouponFigures.model_fields))
        for day in self.days:
            yield (day.date, *(getattr(day, name) for name in CouponFigures.model_fields))


@allow(ADMINS.or_holding("Promotions_READ"))
def report(work: Work, id: UUID, query: ReportQuery) -> CouponReport:
    """Report a promotion's redemptions, the discount given and the revenue."""
    records.fetch(work, Promotion, id)
    not_refunded = Usage.refunded_at.is_(None)
    given = Usage.discount - Usage.given_back
    by_day = (
        select(
            Usage.day.label("date"),
            func.count().filter(not_refunded).label("redemptions"),
            func.coalesce(func.sum(given).filter(not_refunded), 0).label("discount_given"),
            func.coalesce(func.sum(REVENUE_OF_USE).filter(not_refunded), 0).label("revenue"),
            func.count(Usage.refunded_at).label("refunds"),
        )
        .select_from(USES_WITH_REVENUE)
        .where(Usage.promotion_id == id, ~Usage.cancelled, query.day_filter(Usage.day))
        .group_by(Usage.day)
        .order_by(Usage.day)
    )
    days = [CouponDay.model_validate(row) for row in work.session.execute(by_day)]
    totals = {name: sum(getattr(day, name) for day in days) for name in CouponFigures.model_fields}
    return CouponReport(days=days, **totals)
