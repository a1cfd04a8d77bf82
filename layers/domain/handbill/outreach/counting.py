"""Keeps campaigns' counters: from reported events, and from the payments that used their offers.

A redemption that the host has confirmed counts here as a payment, under its own id.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import (
    ColumnElement,
    Select,
    SQLColumnExpression,
    func,
    literal_column,
    select,
    text,
    tuple_,
    update,
)

from handbill.kit.db.batch import Batch
from handbill.kit.db.work import Work
from handbill.outreach import click_activity
from handbill.outreach.events import OutreachEvent
from handbill.outreach.tables import OutreachCampaign
from handbill.subscriptions.tables import Payment, Redemption

# A payment, or the send that led to it, can be committed some time after its timestamp. So a
# campaign's `credited_until` stays this far behind the clock.
_COMMIT_MARGIN = timedelta(minutes=15)

CREDITED_OFFER = func.coalesce(
    OutreachCampaign.promotional_item_id, OutreachCampaign.deleted_offer_id
)
"""SQL for the offer whose payments convert a campaign, even once that offer is deleted."""

_EVENTS = Batch(
    own={"user_id": "text", "correlation_id": "text", "at": "timestamptz"},
    shared={"campaign_id": "uuid", "kind": "text", "invalid_reason": "text"},
)

# Stores a batch of events, and adds the new ones to their campaigns' counters. An e-mail is one
# impression, so only its first click counts, though a later one can earn a conversion. An erased
# user's link still works, but must not bring their id back, so an e-mail click needs a delivery. An
# event may have waited in the queue, so `credited_until` moves back to it, and the payments made
# since are looked at again.
_WRITE = text(f"""
WITH known AS (
  SELECT * FROM (SELECT * FROM {_EVENTS.rows}) AS event
  WHERE campaign_id IN (SELECT id FROM outreach_campaigns) AND (kind <> 'email_click' OR EXISTS (
    SELECT FROM deliveries
    WHERE user_id = event.user_id COLLATE "C" AND source_id = event.campaign_id))
), engaged AS (
  INSERT INTO outreach_events (
    user_id, campaign_id, kind, correlation_id, invalid_reason, occurred_at)
  SELECT user_id, campaign_id, kind, correlation_id, invalid_reason, at FROM known
  WHERE kind <> 'conversion' ORDER BY at
  ON CONFLICT DO NOTHING
  RETURNING user_id, campaign_id, kind, correlation_id, invalid_reason, occurred_at
), first_email_clicks AS (
  SELECT DISTINCT ON (campaign_id, user_id) * FROM engaged
  WHERE kind = 'email_click' AND invalid_reason = '' AND NOT EXISTS (
    SELECT FROM outreach_events WHERE (user_id, campaign_id, kind, invalid_reason)
      = (engaged.user_id, engaged.campaign_id, 'email_click', ''))
  ORDER BY campaign_id, user_id, occurred_at, correlation_id
), counted_clicks AS (
  SELECT * FROM engaged WHERE kind = 'click' AND invalid_reason = ''
  UNION ALL SELECT * FROM first_email_clicks
), as_activity AS ({click_activity.store_sql("counted_clicks")}
), converted AS (
  INSERT INTO outreach_conversions (user_id, campaign_id, occurred_at)
  SELECT user_id, campaign_id, at FROM known WHERE kind = 'conversion' AND invalid_reason = ''
  ORDER BY at ON CONFLICT DO NOTHING RETURNING campaign_id
)
UPDATE outreach_campaigns AS campaign SET impressions = impressions + seen,
  clicks = clicks + clicked, conversions = conversions + bought,
  credited_until = least(credited_until, earliest)
FROM (
  SELECT campaign_id, min(at) AS earliest, count(*) FILTER (WHERE kind = 'impression') AS seen,
    count(*) FILTER (WHERE kind = 'click') AS clicked,
    count(*) FILTER (WHERE kind = 'conversion') AS bought
  FROM (
    SELECT campaign_id, kind, occurred_at AS at FROM engaged WHERE invalid_reason = ''
    UNION ALL SELECT campaign_id, 'click', NULL FROM first_email_clicks
    UNION ALL SELECT campaign_id, 'conversion', NULL FROM converted) AS new
  GROUP BY campaign_id) AS counted
WHERE campaign.id = counted.campaign_id
""")

# Credits each payment to one of the campaigns that have its offer: the one that the payer last
# clicked before paying, or else the one that they last received or saw. If the app has already
# reported the conversion, that row takes the payment's id and is not counted again. A payment
# whose order was cancelled or refunded converts nothing.
_ATTRIBUTE = text("""
WITH linked AS (
  SELECT id, seq, credited_until, coalesce(promotional_item_id, deleted_offer_id) AS offer_id
  FROM outreach_campaigns WHERE deleted_at IS NULL
    AND coalesce(promotional_item_id, deleted_offer_id) = ANY(CAST(:offers AS uuid[]))
), credited AS (
  SELECT DISTINCT ON (payment.user_id, touch.campaign_id)
    payment.user_id, touch.campaign_id, payment.id, payment.paid_at
  FROM (
    SELECT offer_id AS id, min(credited_until) AS since FROM linked GROUP BY 1
  ) AS offer, LATERAL (
    SELECT id, user_id, promo_id, paid_at FROM subscription_payments
    WHERE promo_id = offer.id AND status = 'COMPLETED' AND paid_at >= offer.since
    UNION ALL SELECT id, user_id, promo_id, confirmed_at FROM offer_redemptions
    WHERE promo_id = offer.id AND confirmed_at >= offer.since
    OFFSET 0  -- The planner cannot know `since`, and without this may read all of the payments.
  ) AS payment, LATERAL (
    SELECT campaign.id AS campaign_id FROM linked AS campaign, LATERAL (
      SELECT kind <> 'impression' AS clicked, occurred_at AS at FROM outreach_events
      WHERE user_id = payment.user_id AND campaign_id = campaign.id AND invalid_reason = ''
      UNION ALL SELECT false, attempted_at FROM deliveries
      WHERE user_id = payment.user_id COLLATE "C" AND source_id = campaign.id AND status = 'SENT'
    ) AS touches
    WHERE campaign.offer_id = payment.promo_id AND at <= payment.paid_at
    ORDER BY clicked DESC, at DESC, campaign.seq DESC LIMIT 1) AS touch
  WHERE NOT EXISTS (SELECT FROM outreach_conversions WHERE payment_id = payment.id)
    -- With NOT EXISTS, the planner might read every order.
    AND (SELECT coalesce(cancelled_at, refunded_at) FROM orders WHERE id = CAST(payment.id AS text))
      IS NULL
  ORDER BY payment.user_id, touch.campaign_id, payment.paid_at
), converted AS (
  INSERT INTO outreach_conversions AS conversion (user_id, campaign_id, payment_id, occurred_at)
  SELECT * FROM credited
  ON CONFLICT (user_id, campaign_id) DO UPDATE SET payment_id = excluded.payment_id
  WHERE conversion.payment_id IS NULL
  RETURNING campaign_id, xmax = 0 AS is_new
)
UPDATE outreach_campaigns AS campaign SET conversions = conversions + bought
FROM (SELECT campaign_id, count(*) AS bought FROM converted WHERE is_new GROUP BY 1) AS counted
WHERE campaign.id = counted.campaign_id RETURNING bought
""")


def lock(work: Work) -> None:
    """Take this before changing campaigns' counters or conversions, and before any row's lock.

    Two writers could lock the same campaigns in different orders and deadlock, so only one writes
    at a time.
    """
    work.advisory_lock("outreach_counts")


def count(work: Work, events: Sequence[OutreachEvent]) -> None:
    """Store events and count the new ones. The caller has called `lock`."""
    if events:
        work.session.execute(_WRITE, _EVENTS.parameters(events))


def attribute(work: Work, offer_ids: Collection[UUID]) -> int:
    """Count the conversions among these offers' payments that are not counted yet."""
    if not offer_ids:
        return 0
    link = (OutreachCampaign.id, CREDITED_OFFER)
    found = _campaigns_with_new_payments(*link).where(CREDITED_OFFER.in_(offer_ids))
    outdated = work.session.execute(found).all()
    if not outdated:
        return 0
    lock(work)
    counted = sum(work.session.scalars(_ATTRIBUTE, {"offers": list(offer_ids)}))
    # Every writer of counters waits for the advisory lock held here. So a campaign that is locked
    # for an edit or a send is skipped, and its `credited_until` moves on a later run.
    unlocked = select(OutreachCampaign.id).where(tuple_(*link).in_(outdated))
    unlocked = unlocked.with_for_update(key_share=True, skip_locked=True).correlate(None)
    settled = work.now - _COMMIT_MARGIN
    work.session.connection().execute(
        update(OutreachCampaign)
        .where(OutreachCampaign.id.in_(unlocked), _first_new_payment_time() < settled)
        .values(credited_until=settled)
    )
    return counted


def restart_attribution(campaign: OutreachCampaign) -> None:
    """Have all of the offer's payments looked at. Call it when a campaign's offer changes."""
    campaign.credited_until = datetime.fromtimestamp(0, UTC)


def offers_to_attribute(work: Work) -> Iterable[UUID]:
    """List the offers that have payments which a campaign has not looked at yet."""
    return work.session.scalars(_campaigns_with_new_payments(CREDITED_OFFER).distinct())


def attribute_offer(work: Work, offer_id: UUID) -> Counter[str]:
    return Counter(conversions=attribute(work, [offer_id]))


def _campaigns_with_new_payments(*columns: SQLColumnExpression[Any]) -> Select[*tuple[Any, ...]]:
    return select(*columns).where(
        OutreachCampaign.deleted_at.is_(None), _first_new_payment_time().is_not(None)
    )


def _first_new_payment_time() -> ColumnElement[datetime | None]:
    """SQL for the time of the first payment that a campaign has not looked at yet."""
    first = select(func.min(Payment.paid_at)).where(
        Payment.promo_id == CREDITED_OFFER,
        # A cached plan cannot match a parameter to a partial index, so the status is a literal.
        Payment.status == literal_column("'COMPLETED'"),
        Payment.paid_at >= OutreachCampaign.credited_until,
    )
    first_confirmed = select(func.min(Redemption.confirmed_at)).where(
        Redemption.promo_id == CREDITED_OFFER,
        Redemption.confirmed_at >= OutreachCampaign.credited_until,
    )
    return func.least(first.scalar_subquery(), first_confirmed.scalar_subquery())
