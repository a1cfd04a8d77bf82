"""First steps, revenue, what is live, what waits for someone, what failed, and the last 30 days."""

from datetime import date, timedelta
from typing import Any, NamedTuple

from handbill.console.pages.experiments import wording
from handbill.console.pages.registry import Pages
from handbill.console.reads import earnings, experiments, figures, first_steps, revenue, webhooks
from handbill.console.visit import DEFAULT_REPORT_DAYS, Show, Visit
from handbill.kit import clock
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ANY_STAFF
from handbill.kit.db.work import Work
from handbill.messaging.tables import SourceKind

PAGES = Pages("/console")
_MESSAGE_SOURCES = {
    SourceKind.CAMPAIGN: ("Outreach campaigns", "/console/outreach"),
    SourceKind.JOURNEY: ("Journeys", "/console/journeys"),
    SourceKind.TEMPLATE: ("Single messages", "/console/outreach/templates"),
}


class Credit(NamedTuple):
    product: str
    page: str
    revenue: int


@allow(ANY_STAFF)
def _today(work: Work) -> date:
    return clock.day_of(work.now)


@PAGES.get("", _today)
def overview(visit: Visit) -> Show:
    work = visit.work
    last = _today(work)
    first = last - timedelta(days=DEFAULT_REPORT_DAYS - 1)
    period = revenue.period_from(work, first)
    counts: dict[str, int] = {}
    found: dict[str, Any] = {"held_sends": [], "failed_sends": []}
    if visit.may(figures.banner_days):
        counts["banners"] = figures.live_banner_campaigns(work)
        found["banner_days"] = figures.banner_days(work, first)
    if visit.may(figures.ad_counts):
        counts |= figures.ad_counts(work)
        found["ad_days"] = figures.ad_days(work, first)
    if visit.may(figures.coupon_counts):
        counts |= figures.coupon_counts(work)
        found["coupon_revenue"] = revenue.of_promotions(work, period)
    if visit.may(figures.offer_counts):
        counts |= figures.offer_counts(work, first)
        found["subscription_revenue"] = figures.subscription_revenue(work, first)
    if visit.may(figures.outreach_counts):
        counts |= figures.outreach_counts(work)
        found["held_sends"] = figures.held_sends(work)
        found["failed_sends"] = figures.failed_sends(work, first)
    found["dead_hooks"] = webhooks.switched_off(work) if visit.may(webhooks.switched_off) else []
    return Show(
        "overview",
        "Overview",
        first=first,
        last=last,
        counts=counts,
        first_steps=first_steps.progress(work),
        minutes_old=revenue.KEPT_MINUTES if period.is_busy else 0,
        taken=revenue.taken(work, period) if visit.may(revenue.taken) else None,
        credited=_credited(visit, period, found.get("coupon_revenue")),
        ad_income=[read(work, first, last) for read in earnings.KINDS if visit.may(read)],
        experiments=experiments.latest(work) if visit.may(experiments.latest) else None,
        wording=wording,
        **found,
    )


def _credited(
    visit: Visit, period: revenue.Period, with_promotions: figures.Series | None
) -> list[Credit]:
    """A row for each product that this person may read. No order is credited to a banner."""
    rows = []
    if with_promotions is not None:
        total = sum(amount for _, amount in with_promotions)
        rows.append(Credit("Promotions", "/console/coupons", total))
    if visit.may(revenue.of_messages):
        by_kind = revenue.of_messages(visit.work, period)
        rows += [Credit(*named, by_kind.get(kind, 0)) for kind, named in _MESSAGE_SOURCES.items()]
    if visit.may(revenue.of_sponsored_products):
        total = revenue.of_sponsored_products(visit.work, period)
        rows.append(Credit("Sponsored products", "/console/ads/sponsored", total))
    return rows
