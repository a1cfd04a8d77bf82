"""The true state of an ad campaign, and of each of its ads, at an instant.

A job moves the stored statuses on every few minutes, but serving goes by the times, as these do.
"""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, exists

from handbill.ads.lifecycle import AdCampaignStatus
from handbill.ads.tables import AdCampaign, Booking
from handbill.kit.db.true_state import TrueState


class AdState(StrEnum):
    DRAFT = "draft"
    PENDING_REVIEW = "pending_review"
    REJECTED = "rejected"
    SCHEDULED = "scheduled"
    ACTIVE = "active"
    PAUSED = "paused"
    COMPLETED = "completed"
    CANCELLED = "cancelled"
    DELETED = "deleted"


Conditions = dict[AdState, ColumnElement[bool]]


def _of_campaign(instant: datetime) -> Conditions:
    def has_ad(*where: ColumnElement[bool]) -> ColumnElement[bool]:
        own = exists().where(Booking.campaign_id == AdCampaign.id, *where)
        return own.correlate_except(Booking)

    approved = AdCampaign.approved_at <= instant
    return {
        AdState.DELETED: AdCampaign.deleted_at <= instant,
        AdState.CANCELLED: AdCampaign.cancelled_at <= instant,
        AdState.PAUSED: (AdCampaign.paused_at <= instant) & has_ad(Booking.end_time > instant),
        AdState.SCHEDULED: approved & has_ad(Booking.start_time > instant),
        AdState.ACTIVE: approved & has_ad(Booking.end_time > instant),
        AdState.COMPLETED: approved,
        AdState.REJECTED: AdCampaign.status == AdCampaignStatus.REJECTED,
        AdState.PENDING_REVIEW: AdCampaign.submitted_at <= instant,
    }


def _of_ad(instant: datetime) -> Conditions:
    def campaign_is(*where: ColumnElement[bool]) -> ColumnElement[bool]:
        own = exists().where(AdCampaign.id == Booking.campaign_id, *where)
        return own.correlate_except(AdCampaign)

    approved = campaign_is(AdCampaign.approved_at <= instant)
    # An ad that had run all its days before its campaign was cancelled is completed.
    cut_short = Booking.end_time.is_(None) | (Booking.end_time > AdCampaign.cancelled_at)
    return {
        AdState.DELETED: Booking.deleted_at <= instant,
        AdState.CANCELLED: campaign_is(AdCampaign.cancelled_at <= instant, cut_short),
        AdState.PAUSED: campaign_is(AdCampaign.paused_at <= instant) & (Booking.end_time > instant),
        AdState.SCHEDULED: approved & (Booking.start_time > instant),
        AdState.ACTIVE: approved & (Booking.end_time > instant),
        AdState.COMPLETED: approved & (Booking.end_time <= instant),
        AdState.REJECTED: campaign_is(AdCampaign.status == AdCampaignStatus.REJECTED),
        AdState.PENDING_REVIEW: campaign_is(AdCampaign.submitted_at <= instant),
    }


AD_CAMPAIGN_STATE = TrueState(AdCampaign.id, _of_campaign, AdState.DRAFT)
AD_STATE = TrueState(Booking.id, _of_ad, AdState.DRAFT)
