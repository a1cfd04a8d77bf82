"""How a payment ends, and what that does to the plan, the offer and the wallet.

To avoid deadlocks, whatever changes a user's payments takes its locks in one order: the user, then
offers, then the wallet.
"""

from functools import partial
from uuid import UUID

from sqlalchemy import exists, select

from handbill.kit import clock, logs, money
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.subscriptions import events, offer_uses, plan_changes, revenue, tiers, wallets
from handbill.subscriptions.gateways.protocol import Method, Outcome, State
from handbill.subscriptions.tables import Payment, PaymentStatus, Subscription, SubscriptionStatus


def lock_user(work: Work, user_id: str) -> None:
    """Wait for any other change to this user's payments, and then read the clock again."""
    work.advisory_lock(f"checkout:{user_id}")
    work.refresh_now()


def lock_subscriber(work: Work, subscription_id: UUID) -> None:
    owner = select(Subscription.user_id).filter_by(id=subscription_id)
    lock_user(work, work.session.execute(owner).scalar_one())


def lock_payment(work: Work, payment_id: UUID) -> Payment:
    lock_user(work, records.fetch(work, Payment, payment_id).user_id)
    return records.fetch(work, Payment, payment_id, lock=True)


def settle(work: Work, payment: Payment, outcome: Outcome) -> None:
    """Apply a provider's outcome to a locked payment.

    Outcomes may be repeated or come out of order. Money that arrives is counted exactly once, even
    for a checkout that has ended, and no later outcome undoes it.
    """
    if outcome.state is State.PENDING:
        return
    records.change(work, payment, awaits_provider=False, receipt=payment.receipt or outcome.receipt)
    if payment.paid_at:
        return
    if outcome.state is not State.PAID:
        abandon(work, payment, PaymentStatus(outcome.state.value), outcome.reason)
        return
    payment.paid_at = work.now
    received = payment.amount if outcome.amount is None else outcome.amount
    if received != payment.amount:
        why = f"{money.formatted(received)} arrived instead of {money.formatted(payment.amount)}"
        _pay_into_wallet_instead(work, payment, received, why)
    elif _was_replaced_by_a_paid_checkout(work, payment):
        _pay_into_wallet_instead(work, payment, received, "A later checkout was paid in its place")
    elif not offer_uses.take_unless_held(work, payment):
        why = "It was paid late, and the offer had no use left"
        _pay_into_wallet_instead(work, payment, received, why)
    else:
        records.change(work, payment, status=PaymentStatus.COMPLETED, failure_reason=None)
        events.payment_ended(work, payment)
        events.offer_redeemed(work, payment)
        revenue.record_order(work, payment)
        _start_period(work, payment)
        wallets.credit(work, payment, payment.promo_credit, f"Offer {payment.promo_code_used}")


def abandon(work: Work, payment: Payment, status: PaymentStatus, reason: str | None) -> None:
    """End a pending payment unpaid, and give its offer's use back.

    While Stripe's page could still take the money, the payment keeps the use.
    """
    still_payable = payment.payment_method is Method.STRIPE and payment.awaits_provider
    if payment.status is not PaymentStatus.COMPLETED and (
        not still_payable or payment.expires_at <= work.now
    ):
        offer_uses.give_back(work, payment)
    if payment.status is PaymentStatus.PENDING:
        records.change(work, payment, status=status, failure_reason=reason)
        subscription = work.session.get_one(Subscription, payment.subscription_id)
        records.change(work, subscription, status=SubscriptionStatus.UNPAID)
        events.payment_ended(work, payment)


def _was_replaced_by_a_paid_checkout(work: Work, payment: Payment) -> bool:
    """A trial or a free plan does not count, since a user may take one while a transfer is due."""
    if payment.status is PaymentStatus.PENDING:
        return False
    later = exists().where(
        Payment.user_id == payment.user_id,
        Payment.seq > payment.seq,
        Payment.status == PaymentStatus.COMPLETED,
        Payment.original_amount > 0,
        Payment.free_trial_days.is_(None),
    )
    return bool(work.session.scalar(select(later)))


def _pay_into_wallet_instead(work: Work, payment: Payment, amount: int, why: str) -> None:
    """Money that arrived but cannot buy the plan goes to the payer's wallet."""
    abandon(work, payment, PaymentStatus.FAILED, why)
    records.change(work, payment, sent_to_wallet=amount, failure_reason=why)
    wallets.credit(work, payment, amount, why)
    # The console settles a transfer and rolls it back, to show what confirming it would do.
    work.after_commit(
        partial(logs.warning, "payment sent to the wallet", payment=str(payment.id), why=why)
    )


def _start_period(work: Work, payment: Payment) -> None:
    """Activate the period that was paid for, and extend, postpone or convert the user's others."""
    live = tiers.live_periods_with_credits(work, payment.user_id)
    bought = plan_changes.Bought(
        payment.plan_id, payment.billing_period, payment.original_amount, payment.free_trial_days
    )
    change = plan_changes.work_out(list(live.values()), bought, work.now, clock.zone())
    for row, (fate, period) in zip(live, change.old, strict=True):
        if fate is plan_changes.Fate.CONVERTED:
            records.change(work, row, status=SubscriptionStatus.REPLACED, end_date=period.end)
        elif fate is plan_changes.Fate.POSTPONED:
            records.change(
                work, row, start_date=period.start, end_date=period.end, value=period.value
            )
    payment.unused_to_wallet = change.to_wallet
    new = work.session.get_one(Subscription, payment.subscription_id)
    records.change(
        work,
        new,
        status=SubscriptionStatus.ACTIVE,
        start_date=change.start,
        end_date=change.end,
        value=payment.amount + change.carried,
    )
    events.periods_ended(work, [row for row in live if row.status is SubscriptionStatus.REPLACED])
    events.period_started(work, new, payment)
    wallets.credit(work, payment, change.to_wallet, "Unused days of the previous plan")
