"""The figures on the overview page, which come from every product."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, ColumnElement, SQLColumnExpression, Text, exists, func, select
from sqlalchemy.dialects.postgresql import array
from sqlalchemy.orm import aliased

from handbill.ads.event_tables import AdDailyCount
from handbill.ads.states import AD_CAMPAIGN_STATE, AdState
from handbill.ads.tables import AdCampaign
from handbill.banners.states import BANNER_CAMPAIGN_STATE, BannerCampaignState
from handbill.banners.tables import Campaign, DailyCount
from handbill.journeys.tables import Journey, JourneyStatus
from handbill.kit import clock
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS, staff
from handbill.kit.db.tables import Table
from handbill.kit.db.work import Work
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.orders.tables import Order
from handbill.outreach import holds
from handbill.outreach.states import OUTREACH_STATE, OutreachState
from handbill.outreach.tables import OutreachCampaign
from handbill.promotions.states import COUPON_STATE, CouponState
from handbill.promotions.tables import Promotion
from handbill.promotions.usage_tables import REVENUE_OF_USE, USES_WITH_REVENUE, Usage
from handbill.sponsored.states import SPONSORED_STATE, SponsoredState
from handbill.sponsored.tables import SponsoredCampaign
from handbill.subscriptions.gateways.protocol import Method
from handbill.subscriptions.states import OFFER_STATE, OfferState, is_awaited
from handbill.subscriptions.tables import Callback, Offer, Payment, PaymentStatus

Series = list[tuple[date, int]]
_MAX_FAILED_SENDS = 10


class FailedSend(NamedTuple):
    id: object
    name: str
    deliveries: int


@allow(staff("Campaigns_READ"))
def live_banner_campaigns(work: Work) -> int:
    is_active = BANNER_CAMPAIGN_STATE.filter(BannerCampaignState.ACTIVE, work.now)
    return work.session.scalar(select(_count(Campaign, is_active))) or 0


@allow(ADMINS.or_holding("Ads_READ"))
def ad_counts(work: Work) -> dict[str, int]:
    return _counted(
        work,
        ads=_count(AdCampaign, AD_CAMPAIGN_STATE.filter(AdState.ACTIVE, work.now)),
        to_review=_count(AdCampaign, AD_CAMPAIGN_STATE.filter(AdState.PENDING_REVIEW, work.now)),
        sponsored=_count(
            SponsoredCampaign, SPONSORED_STATE.filter(SponsoredState.RUNNING, work.now)
        ),
    )


@allow(ADMINS.or_holding("Promotions_READ"))
def coupon_counts(work: Work) -> dict[str, int]:
    return _counted(
        work, coupons=_count(Promotion, COUPON_STATE.filter(CouponState.LIVE, work.now))
    )


@allow(ADMINS.or_holding("Offers_READ"))
def offer_counts(work: Work, first: date) -> dict[str, int]:
    has_failed = (
        Payment.status == PaymentStatus.FAILED,
        Payment.created_at >= clock.start_of(first),
    )
    return _counted(
        work,
        offers=_count(Offer, OFFER_STATE.filter(OfferState.ACTIVE, work.now)),
        transfers=_count(Payment, is_awaited(work.now), Payment.payment_method == Method.BANK),
        failed_payments=_count(Payment, *has_failed),
        unmatched=_count(Callback, Callback.matched_at.is_(None)),
    )


@allow(ADMINS.or_holding("Outreach_READ"))
def outreach_counts(work: Work) -> dict[str, int]:
    is_active = OUTREACH_STATE.filter(OutreachState.ACTIVE, work.now)
    return _counted(
        work,
        outreach=_count(OutreachCampaign, is_active, ~OutreachCampaign.is_broadcast),
        journeys=_count(
            Journey, Journey.status == JourneyStatus.ACTIVE, ~Journey.is_held_by_experiment()
        ),
    )


@allow(ADMINS.or_holding("Outreach_READ"))
def held_sends(work: Work) -> list[tuple[OutreachCampaign, str]]:
    return holds.held_campaigns(work)


@allow(ADMINS.or_holding("Outreach_READ"))
def failed_sends(work: Work, first: date) -> list[FailedSend]:
    """List the recent campaigns with failed or unknown deliveries that were not tried again."""
    later = aliased(Delivery)
    was_tried_again = exists().where(
        later.user_id == Delivery.user_id,
        later.source_id == Delivery.source_id,
        later.round > Delivery.round,
        later.status != DeliveryStatus.SKIPPED,
    )
    bad = Delivery.status.in_((DeliveryStatus.FAILED, DeliveryStatus.UNKNOWN))
    deliveries = _count(Delivery, Delivery.source_id == OutreachCampaign.id, bad, ~was_tried_again)
    found = (
        select(OutreachCampaign.id, OutreachCampaign.name, deliveries)
        .where(OutreachCampaign.last_dispatched_at >= clock.start_of(first), deliveries > 0)
        .where(OutreachCampaign.deleted_at.is_(None))
        .order_by(OutreachCampaign.last_dispatched_at.desc(), OutreachCampaign.seq)
    )
    return [FailedSend(*row) for row in work.session.execute(found.limit(_MAX_FAILED_SENDS))]


@allow(staff("Campaigns_READ"))
def banner_days(work: Work, first: date) -> list[Series]:
    """Return two daily series for banners: impressions, then clicks."""
    table = DailyCount
    counted = (table.day >= first, table.invalid_reason == "")
    return _by_day(work, table.day, counted, table.impressions, table.clicks)


@allow(ADMINS.or_holding("Ads_READ"))
def ad_days(work: Work, first: date) -> list[Series]:
    """Return two daily series for ads: impressions, then clicks."""
    table = AdDailyCount
    counted = (table.day >= first, table.invalid_reason == "")
    return _by_day(work, table.day, counted, table.impressions, table.clicks)


@allow(ADMINS.or_holding("Promotions_READ"))
def coupon_revenue(work: Work, first: date) -> Series:
    kept = (Usage.day >= first, Usage.refunded_at.is_(None))
    # An order may have several uses, and counts once.
    orders = (
        select(Usage.day, func.max(REVENUE_OF_USE).label("revenue"))
        .select_from(USES_WITH_REVENUE)
        .where(*kept)
        .group_by(Usage.day, Usage.order_id)
        .subquery()
    )
    sums = select(orders.c.day, func.sum(orders.c.revenue)).group_by(orders.c.day)
    by_day = work.session.execute(sums)
    return [(day, int(total)) for day, total in by_day]


@allow(ADMINS.or_holding("Offers_READ"))
def subscription_revenue(work: Work, first: date) -> Series:
    # The database's time zone rules may differ from ours, so each day's start is computed here.
    days = [first + timedelta(days=n) for n in range((clock.day_of(work.now) - first).days + 1)]
    # With EXISTS, the planner might read every order.
    stands = select(Order.stands()).where(Order.id == Payment.id.cast(Text)).scalar_subquery()
    paid = select(
        func.width_bucket(Payment.paid_at, array(map(clock.start_of, days))).label("place"),
        Payment.amount,
    ).where(Payment.status == PaymentStatus.COMPLETED, Payment.paid_at >= clock.start_of(first))
    bucketed = paid.where(stands.is_not(False)).subquery()
    sums = select(bucketed.c.place, func.sum(bucketed.c.amount)).group_by(bucketed.c.place)
    return [(days[place - 1], int(total)) for place, total in work.session.execute(sums)]


def _counted(work: Work, **counts: ColumnElement[int]) -> dict[str, int]:
    return dict(zip(counts, work.session.execute(select(*counts.values())).one(), strict=True))


def _count(table: type[Table], *where: ColumnElement[bool]) -> ColumnElement[int]:
    return select(func.count()).select_from(table).where(*where).scalar_subquery()


def _by_day(
    work: Work,
    day: SQLColumnExpression[date],
    where: tuple[ColumnElement[bool], ...],
    *columns: SQLColumnExpression[int],
) -> list[Series]:
    sums = (func.sum(column).cast(BigInteger) for column in columns)
    rows: Sequence[Any] = work.session.execute(select(day, *sums).where(*where).group_by(day)).all()
    return [[(row[0], row[place]) for row in rows] for place in range(1, len(columns) + 1)]
