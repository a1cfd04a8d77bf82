"""Which rows are deleted, and when."""

from collections.abc import Callable
from dataclasses import dataclass, fields

from handbill.audience import activity
from handbill.audience.tables import Erasure
from handbill.banners import expired_events
from handbill.kit import settings
from handbill.kit.feed.log import FEED
from handbill.messaging import click_tables
from handbill.retention.batches import ExpiringRows
from handbill.retention.by_age import ByAge
from handbill.retention.deliveries import IS_CLOSED, EndedDeliveries
from handbill.retention.experiment_entries import EndedEntries

# A repeated event is recognised only while its row is kept. So that is kept for longer than a
# message can wait in a queue and then in its dead-letter queue. That also outlasts a provider's
# retries of a callback.
_MIN_DAYS = 30
_MAX_DAYS = 36_500


@dataclass(frozen=True)
class RetentionSettings:
    """A retention of None keeps the rows for good."""

    event_retention_days: int = 400
    feed_retention_days: int = 400
    activity_retention_days: int = 400
    cart_retention_days: int | None = None
    delivery_retention_days: int | None = None
    callback_retention_days: int | None = None

    def __post_init__(self) -> None:
        for setting in fields(self):
            days = getattr(self, setting.name)
            if days is not None and not _MIN_DAYS <= days <= _MAX_DAYS:
                complaint = f"must be {_MIN_DAYS} to {_MAX_DAYS}"
                raise settings.SettingError(setting.name.upper(), complaint)


@dataclass(frozen=True)
class Policy:
    rows: ExpiringRows
    days: Callable[[RetentionSettings], int | None]
    is_recounted: bool = False
    """Whether the audit recounts these rows, and so must know which days have lost some."""
    name: str | None = None
    """What logs and marks call these rows, if their table has another policy too."""


def _events(rows: ExpiringRows) -> Policy:
    return Policy(rows, lambda config: config.event_retention_days, is_recounted=True)


_HOLD_IS_NOT_COUNTED = """NOT EXISTS (
  SELECT FROM promotions WHERE promotions.id = promotion_id AND usage_limit IS NOT NULL)"""

_POLICIES = [
    _events(ByAge("banner_events", "occurred_at", keep=expired_events.keep_hashes_sql("gone"))),
    _events(ByAge("banner_charges", "occurred_at")),
    _events(ByAge("ad_impressions", "created_at")),
    _events(ByAge("ad_views", "viewed_at")),
    _events(ByAge("ad_clicks", "created_at")),
    _events(ByAge("sponsored_events", "received_at")),
    # A purchase only waits for a click that is still on its way. A credited sale has its own row.
    Policy(ByAge("sponsored_purchases", "received_at"), lambda _: _MIN_DAYS),
    # Only an e-mail's first click counts, and its link works for ever, so its clicks are kept.
    _events(
        ByAge(
            "outreach_events", "occurred_at", only="kind <> 'email_click' OR invalid_reason <> ''"
        )
    ),
    _events(ByAge("message_clicks", "clicked_at", only=click_tables.MAY_EXPIRE)),
    # `journey_entries` is kept for good, since it is what lets a user have only one run.
    _events(ByAge("journey_runs", "ended_at")),
    Policy(EndedEntries(), lambda config: config.event_retention_days),
    Policy(ByAge("idempotency_keys", "created_at"), lambda config: config.event_retention_days),
    Policy(
        ByAge("feed_events", "occurred_at", keep=FEED.note_expiry_sql("gone")),
        lambda config: config.feed_retention_days,
    ),
    Policy(ByAge("feed_set_aside", "created_at"), lambda config: config.feed_retention_days),
    Policy(
        ByAge("activity", "received_at", keep=activity.LOG.note_expiry_sql("gone")),
        lambda config: config.activity_retention_days,
    ),
    Policy(ByAge("anonymous_links", "confirmed_at"), lambda config: config.activity_retention_days),
    Policy(ByAge("webhook_deliveries", "queued_at"), lambda _: _MIN_DAYS),
    Policy(ByAge("handled_items", "received_at"), lambda _: _MIN_DAYS),
    Policy(ByAge("skipped_items", "received_at"), lambda _: _MIN_DAYS),
    Policy(ByAge("recent_erasures", "erased_at"), lambda _: Erasure.KEPT_DAYS),
    # A dropped device is deleted at once, but the first release left it as an inactive row.
    Policy(ByAge("device_tokens", "updated_at", only="NOT is_active"), lambda _: 0),
    # An ordered cart is what keeps a repeated checkout from making a second order.
    Policy(
        ByAge("carts", "updated_at", only="order_id IS NULL"),
        lambda config: config.cart_retention_days,
    ),
    # A promotion with a usage limit counts its holds, and deletes ended ones as it needs the room.
    Policy(ByAge("promotion_holds", "expires_at", only=_HOLD_IS_NOT_COUNTED), lambda _: 1),
    # A holder matters only until the pause after its renewals is over, which takes a day.
    Policy(ByAge("promotion_holders", "renewals_end_at"), lambda _: 2),
    # An unmatched callback may stand for money that nobody has been given yet.
    Policy(
        ByAge("payment_callbacks", "received_at", only="matched_at IS NOT NULL"),
        lambda config: config.callback_retention_days,
    ),
    Policy(
        EndedDeliveries(), lambda config: config.delivery_retention_days, name="outreach_deliveries"
    ),
    # Only a single message or a journey's has a `created_at`. Nothing ends its source, so by
    # default it goes with the events.
    Policy(
        ByAge("deliveries", "created_at", only=IS_CLOSED),
        lambda config: config.delivery_retention_days or config.event_retention_days,
        is_recounted=True,
        name="single_messages",
    ),
]
POLICIES = {policy.name or policy.rows.table: policy for policy in _POLICIES}
