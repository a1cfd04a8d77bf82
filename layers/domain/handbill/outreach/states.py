"""What an outreach campaign is really doing at an instant."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, exists, or_

from handbill.kit.db.true_state import TrueState
from handbill.messaging import coupons
from handbill.messaging.tables import UNDER_WAY, Delivery
from handbill.outreach.holds import AWAITED_SEGMENT
from handbill.outreach.lifecycle import CHANNELS, OutreachStatus
from handbill.outreach.tables import OutreachCampaign
from handbill.outreach.variants import WAITS_TO_START
from handbill.subscriptions.offer_rules import OfferStatus
from handbill.subscriptions.tables import Offer


class OutreachState(StrEnum):
    DRAFT = "DRAFT"
    SCHEDULED = "SCHEDULED"
    ACTIVE = "ACTIVE"
    """It is being sent, or apps show it."""
    HELD = "HELD"
    """Its offer or coupon is of no use, a segment is unfilled, or its experiment is not running."""
    QUIET_HOURS = "QUIET_HOURS"
    """All that it has left to send waits for quiet hours to end."""
    DONE_SENDING = "DONE_SENDING"
    """Nothing waits to be sent. It can still be sent again."""
    PAUSED = "PAUSED"
    ENDED = "ENDED"
    """Someone ended it, or its last day has passed."""
    CANCELLED = "CANCELLED"
    DELETED = "DELETED"


def _conditions(instant: datetime) -> dict[OutreachState, ColumnElement[bool]]:
    campaign, status = OutreachCampaign, OutreachCampaign.status
    is_sent = campaign.type.in_(CHANNELS)
    under_way = exists().where(
        Delivery.source_id == campaign.id,
        Delivery.status.in_(UNDER_WAY),
    )
    asleep = exists().where(Delivery.source_id == campaign.id, Delivery.is_asleep(instant))
    awake = under_way.where(Delivery.is_asleep(instant).is_not(True))
    is_written = (campaign.round > 0) & campaign.written_through.is_(None)
    has_spent_offer = exists().where(
        Offer.id == campaign.promotional_item_id,
        or_(
            Offer.status == OfferStatus.EXPIRED,
            Offer.valid_until <= instant,
            Offer.current_uses >= Offer.max_uses,
        ),
    )
    lost_its_offer = campaign.promotional_item_id.is_(None) & campaign.deleted_offer_id.is_not(None)
    has_spent_coupon = coupons.is_held(campaign.promotion_id, campaign.unique_codes, instant)
    awaits_segment = ~is_written & AWAITED_SEGMENT.is_not(None)
    awaits_experiment = ~WAITS_TO_START & campaign.is_held_by_experiment()
    is_over = campaign.scheduled_until <= instant
    return {
        OutreachState.DELETED: campaign.deleted_at.is_not(None),
        OutreachState.CANCELLED: status == OutreachStatus.CANCELLED,
        OutreachState.DRAFT: status == OutreachStatus.DRAFT,
        OutreachState.ENDED: (status == OutreachStatus.COMPLETED) | is_over,
        OutreachState.PAUSED: status == OutreachStatus.PAUSED,
        OutreachState.SCHEDULED: campaign.scheduled_from > instant,
        OutreachState.DONE_SENDING: is_sent & is_written & ~under_way,
        OutreachState.HELD: awaits_experiment
        | (is_sent & (lost_its_offer | has_spent_offer | has_spent_coupon | awaits_segment)),
        OutreachState.QUIET_HOURS: is_written & asleep & ~awake,
    }


OUTREACH_STATE = TrueState(OutreachCampaign.id, _conditions, OutreachState.ACTIVE)
