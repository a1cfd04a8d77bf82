"""What the feed is told of payments, periods and offers' uses.

Each is called where a status changes, under the user's lock, and so once for each change.
"""

from collections.abc import Sequence

from sqlalchemy import select

from handbill.kit import money
from handbill.kit.db.work import Work
from handbill.subscriptions import tiers
from handbill.subscriptions.tables import Payment, PaymentStatus, Redemption, Sale, Subscription


def payment_ended(work: Work, payment: Payment) -> None:
    work.emit(
        "payment.completed" if payment.status is PaymentStatus.COMPLETED else "payment.failed",
        payment.id,
        userId=payment.user_id,
        status=payment.status,
        planId=payment.plan_id,
        amount=money.to_major(payment.amount),
        currency=payment.currency,
        paymentMethod=payment.payment_method,
        offerId=payment.promo_id,
    )


def offer_redeemed(work: Work, sale: Sale) -> None:
    if sale.promo_id:
        work.emit(
            "offer.redeemed",
            sale.promo_id,
            userId=sale.user_id,
            savings=money.to_major(sale.promo_discount_amount),
            paymentId=sale.id if isinstance(sale, Payment) else None,
            redemptionId=sale.id if isinstance(sale, Redemption) else None,
        )


def period_started(work: Work, period: Subscription, payment: Payment) -> None:
    work.emit(
        "subscription.started",
        period.id,
        userId=period.user_id,
        tier=period.tier,
        startDate=period.start_date,
        endDate=period.end_date,
        paymentId=payment.id,
    )


def period_ending(work: Work, period: Subscription) -> None:
    work.emit(
        "subscription.ending",
        period.id,
        userId=period.user_id,
        tier=period.tier,
        endDate=period.end_date,
    )


def periods_ended(work: Work, periods: Sequence[Subscription]) -> None:
    """Call it once the whole change is made, since it tells which tier their user is left with."""
    if not periods:
        return
    current_tier = work.session.scalar(select(tiers.tier_of(periods[0].user_id, work.now)))
    for period in periods:
        work.emit(
            "subscription.ended",
            period.id,
            userId=period.user_id,
            tier=period.tier,
            endDate=period.end_date,
            reason=period.status,
            currentTier=current_tier,
        )
