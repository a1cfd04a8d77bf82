"""The job that settles payments whose callback never came, and expires what has run out."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import ColumnElement, select, update

from handbill.kit import logs
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Unavailable
from handbill.kit.secrets import NotConfigured
from handbill.subscriptions import events, settlement
from handbill.subscriptions.gateways.protocol import Method, Outcome, ProviderError, State
from handbill.subscriptions.gateways.registry import GATEWAYS
from handbill.subscriptions.tables import Payment, PaymentStatus, Subscription, SubscriptionStatus

RETRY_FOR = timedelta(days=3)
"""How long after a checkout's end, or a callback's arrival, the job goes on retrying it."""


def unsettled_payments(work: Work) -> Iterable[UUID]:
    """List the payments that are overdue, or that are waiting for their provider.

    The job may run out of time. So those that need no call to a provider come first, and then those
    that were checked longest ago.
    """
    overdue = (Payment.status == PaymentStatus.PENDING) & (Payment.expires_at <= work.now)
    found = select(Payment.id).where(overdue | Payment.awaits_provider)
    order = (Payment.awaits_provider, Payment.followed_up_at.nulls_first())
    return work.session.scalars(found.order_by(*order))


def reconcile_payment(work: Work, payment_id: UUID) -> Counter[str]:
    """Ask the provider how a payment stands, and expire the payment if its time is up.

    A checkout that is over is also closed at the provider, which may answer that it was paid.
    """
    payment = records.fetch(work, Payment, payment_id)
    is_over = payment.status is not PaymentStatus.PENDING or payment.expires_at <= work.now
    outcome = None
    if payment.awaits_provider and payment.reference:
        outcome = ask_provider(work, payment.payment_method, payment.reference, close=is_over)
    payment = settlement.lock_payment(work, payment_id)
    before = payment.status
    payment.followed_up_at = work.now
    if outcome and outcome.currency in (None, payment.currency):
        settlement.settle(work, payment, outcome)
    if is_over:
        settlement.abandon(work, payment, PaymentStatus.EXPIRED, "It was not paid in time")
        payment.awaits_provider &= work.now < payment.expires_at + RETRY_FOR
    return Counter([f"payments_{payment.status.lower()}"] if payment.status is not before else [])


def ask_provider(work: Work, method: Method, reference: str, *, close: bool = False) -> Outcome:
    """Commit the work so far, then call the provider. With no answer, the outcome is pending."""
    gateway = GATEWAYS[method]
    with work.released():
        try:
            return gateway.close(reference) if close else gateway.poll(reference)
        except (ProviderError, NotConfigured, Unavailable) as error:
            logs.warning("provider failed", provider=method, error=error)
            logs.add_to_metric("ProviderFailures")
            return Outcome(State.PENDING, reason=str(error))


def ended_subscriptions(work: Work) -> Iterable[UUID]:
    found = select(Subscription.id).where(_has_run_out(work.now))
    return work.session.scalars(found.order_by(Subscription.end_date))


def expire_subscription(work: Work, subscription_id: UUID) -> Counter[str]:
    """A purchase may have replaced or postponed the period since it was listed, so look again."""
    settlement.lock_subscriber(work, subscription_id)
    marked = work.session.scalars(
        update(Subscription)
        .where(Subscription.id == subscription_id, _has_run_out(work.now))
        .values(status=SubscriptionStatus.EXPIRED, updated_at=work.now)
        .returning(Subscription)
    ).all()
    events.periods_ended(work, marked)
    return Counter(subscriptions_ended=len(marked))


def _has_run_out(now: datetime) -> ColumnElement[bool]:
    return (Subscription.status == SubscriptionStatus.ACTIVE) & (Subscription.end_date <= now)
