"""The schema of plans, offers, subscriptions and payments. Amounts are in minor units."""

from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from uuid import UUID, uuid4

from sqlalchemy import CheckConstraint, ForeignKey, Identity, Index, Numeric, Text, text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Record, Table
from handbill.kit.feed.history import History
from handbill.subscriptions.gateways.protocol import Method, State
from handbill.subscriptions.offer_rules import OfferStatus, OfferType
from handbill.subscriptions.periods import BillingPeriod


class Plan(Table):
    __tablename__ = "subscription_plans"
    noun = "Plan"
    history = History("plan", in_major_units=("price_monthly", "price_yearly"))

    id: Mapped[str] = mapped_column(primary_key=True)  # A plan's id is the name of its tier.
    name: Mapped[str | None]
    price_monthly: Mapped[int | None]
    price_yearly: Mapped[int | None]
    features: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    is_active: Mapped[bool] = mapped_column(server_default="true")
    updated_at: Mapped[datetime]


class Offer(Record):
    """The API calls this a promotional item. Lock its row before changing `current_uses`."""

    __tablename__ = "promotional_items"
    noun = "Promotional item"
    history = History("offer", internal=("current_uses",), in_major_units=("discount_amount",))
    __table_args__ = (
        CheckConstraint("current_uses >= 0", "promotional_items_uses_non_negative"),
        Index(None, "seq"),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    name: Mapped[str]
    description: Mapped[str | None]
    type: Mapped[OfferType]
    status: Mapped[OfferStatus]
    promo_code: Mapped[str | None] = mapped_column(unique=True)
    discount_percentage: Mapped[Decimal | None] = mapped_column(Numeric(10, 2))
    discount_amount: Mapped[int | None]
    free_trial_days: Mapped[int | None]
    features: Mapped[list[str]] = mapped_column(ARRAY(Text))
    max_uses: Mapped[int | None]
    max_uses_per_user: Mapped[int | None]
    current_uses: Mapped[int] = mapped_column(default=0)
    valid_from: Mapped[datetime | None]
    valid_until: Mapped[datetime | None]
    applicable_tiers: Mapped[list[str]] = mapped_column(ARRAY(Text))
    applicable_plans: Mapped[list[str]] = mapped_column(ARRAY(Text))
    terms_and_conditions: Mapped[str | None]


class SubscriptionStatus(StrEnum):
    PENDING = "PENDING"
    ACTIVE = "ACTIVE"
    EXPIRED = "EXPIRED"
    REPLACED = "REPLACED"
    CANCELLED = "CANCELLED"
    UNPAID = "UNPAID"


class Subscription(Record):
    """One period, bought by one checkout.

    A user's active periods have no gaps. They share a tier, except that a trial may come first.
    """

    __tablename__ = "subscriptions"
    __table_args__ = (
        Index(None, "user_id", "end_date"),
        Index(None, "end_date", postgresql_where=text("status = 'ACTIVE'")),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    user_id: Mapped[str]
    tier: Mapped[str]
    status: Mapped[SubscriptionStatus]
    start_date: Mapped[datetime | None]
    end_date: Mapped[datetime | None]
    # What was paid for the period, plus any unused value carried over from another tier.
    value: Mapped[int] = mapped_column(default=0)
    unlocked_features: Mapped[list[str]] = mapped_column(ARRAY(Text))
    applied_promo_id: Mapped[UUID | None] = mapped_column(
        ForeignKey(Offer.id, ondelete="SET NULL"), index=True
    )
    promo_discount_amount: Mapped[int]
    # What cancelling it put in the wallet. It is NULL for a period that was not cancelled.
    refunded_to_wallet: Mapped[int | None]
    # The end that `subscription.ending` told of. A period that is postponed is told of again.
    announced_end: Mapped[datetime | None]


class PaymentStatus(StrEnum):
    PENDING = "PENDING"
    COMPLETED = "COMPLETED"
    FAILED = "FAILED"
    EXPIRED = "EXPIRED"


class Payment(Record):
    """A checkout. It copies what its offer gave, so editing the offer later does not affect it."""

    __tablename__ = "subscription_payments"
    noun = "Payment"
    __table_args__ = (
        Index(None, "user_id", "seq"),
        Index(None, "status", "seq"),
        Index(None, "seq"),
        Index(None, "created_at"),
        Index(None, "paid_at"),
        Index(
            "ix_subscription_payments_paid_with_offer",
            "promo_id",
            "paid_at",
            postgresql_where=text("status = 'COMPLETED' AND promo_id IS NOT NULL"),
        ),
        Index(
            "uq_subscription_payments_one_pending",
            "user_id",
            unique=True,
            postgresql_where=text("status = 'PENDING'"),
        ),
        Index(None, "followed_up_at", postgresql_where=text("awaits_provider")),
        CheckConstraint(
            "amount >= 0 AND amount + promo_discount_amount = original_amount",
            "subscription_payments_amounts_add_up",
        ),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    user_id: Mapped[str]
    subscription_id: Mapped[UUID] = mapped_column(ForeignKey(Subscription.id))
    plan_id: Mapped[str]
    billing_period: Mapped[BillingPeriod]
    payment_method: Mapped[Method]
    status: Mapped[PaymentStatus]
    original_amount: Mapped[int]
    amount: Mapped[int]
    currency: Mapped[str]
    expires_at: Mapped[datetime]
    failure_reason: Mapped[str | None]

    promo_id: Mapped[UUID | None] = mapped_column(index=True)
    promo_code_used: Mapped[str | None]
    promo_discount_amount: Mapped[int]
    free_trial_days: Mapped[int | None]
    promo_credit: Mapped[int]
    # Whether this payment is one of its offer's `current_uses`.
    holds_use: Mapped[bool]

    # Stripe's session, M-Pesa's checkout request, or what the payer quotes to the bank.
    reference: Mapped[str | None] = mapped_column(unique=True)
    checkout_url: Mapped[str | None]
    # The provider has a charge open, and has not said how it ended.
    awaits_provider: Mapped[bool] = mapped_column(default=False)
    followed_up_at: Mapped[datetime | None]

    # This is set once, when money arrives, whether it then buys the plan or goes to the wallet.
    paid_at: Mapped[datetime | None]
    receipt: Mapped[str | None]
    sent_to_wallet: Mapped[int] = mapped_column(default=0)
    # The value of the previous plan that its completion put in the wallet. It is NULL until then,
    # and for a payment that was completed by a release without this column.
    unused_to_wallet: Mapped[int | None]


class RedemptionStatus(StrEnum):
    HELD = "HELD"
    CONFIRMED = "CONFIRMED"
    RELEASED = "RELEASED"
    EXPIRED = "EXPIRED"


class Redemption(Record):
    """A sale with an offer in the host's own billing. As a payment does, it copies the offer."""

    __tablename__ = "offer_redemptions"
    noun = "Redemption"
    __table_args__ = (
        Index(None, "seq"),
        Index(None, "user_id", "seq"),
        Index(None, "promo_id", "seq"),
        Index(
            "ix_offer_redemptions_confirmed",
            "promo_id",
            "confirmed_at",
            postgresql_where=text("confirmed_at IS NOT NULL"),
        ),
        Index(None, "expires_at", postgresql_where=text("status = 'HELD'")),
        CheckConstraint(
            "amount >= 0 AND promo_discount_amount >= 0", "offer_redemptions_amounts_non_negative"
        ),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    external_id: Mapped[str] = mapped_column(unique=True)
    user_id: Mapped[str]
    plan_id: Mapped[str | None]
    status: Mapped[RedemptionStatus]
    amount: Mapped[int]  # What is left to pay, as in a payment.
    currency: Mapped[str]
    expires_at: Mapped[datetime]
    confirmed_at: Mapped[datetime | None]

    promo_id: Mapped[UUID]
    promo_code_used: Mapped[str]
    promo_discount_amount: Mapped[int]
    free_trial_days: Mapped[int | None]
    unlocked_features: Mapped[list[str]] = mapped_column(ARRAY(Text))
    promo_credit: Mapped[int]
    holds_use: Mapped[bool]


Sale = Payment | Redemption
"""What can hold a use of an offer."""


class Callback(Table):
    """What a provider told us, without the payer's personal data."""

    __tablename__ = "payment_callbacks"
    __table_args__ = (
        Index(None, "id", postgresql_where=text("matched_at IS NULL")),
        Index(
            "ix_payment_callbacks_by_age",
            "received_at",
            postgresql_where=text("matched_at IS NOT NULL"),
        ),
    )

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    provider: Mapped[Method]
    event_id: Mapped[str] = mapped_column(unique=True)
    reference: Mapped[str]
    payment_id: Mapped[UUID | None]
    state: Mapped[State]
    amount: Mapped[int | None]
    currency: Mapped[str | None]
    receipt: Mapped[str | None]
    reason: Mapped[str | None]
    received_at: Mapped[datetime]
    attempts: Mapped[int] = mapped_column(default=0)
    why_unmatched: Mapped[str | None]
    matched_at: Mapped[datetime | None]
