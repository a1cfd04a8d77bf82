"""What a banner, a banner campaign or a placement really is at an instant."""

from datetime import datetime, time
from enum import StrEnum

from sqlalchemy import ColumnElement, case, func, or_
from sqlalchemy.orm import InstrumentedAttribute

from handbill.banners import spend
from handbill.banners.lifecycle import CampaignStatus
from handbill.banners.schedule import ScheduleStatus
from handbill.banners.tables import Banner, Campaign, Placement
from handbill.kit import clock
from handbill.kit.db.true_state import TrueState


class BannerState(StrEnum):
    ON = "on"
    OUTSIDE_HOURS = "outside_hours"
    SCHEDULED = "scheduled"
    OFF = "off"
    EXPIRED = "expired"
    DELETED = "deleted"


class BannerCampaignState(StrEnum):
    DRAFT = "draft"
    SCHEDULED = "scheduled"
    STARTING = "starting"
    """Its start has come, and it shows once the schedule job has run."""
    ACTIVE = "active"
    BUDGET_SPENT = "budget_spent"
    """It is active, and has reached its total budget or the day's."""
    HELD = "held"
    """Its experiment has not started or has stopped, so it reaches nobody."""
    PAUSED = "paused"
    ENDED = "ended"
    CANCELLED = "cancelled"
    DELETED = "deleted"


class PlacementState(StrEnum):
    ON = "on"
    OFF = "off"
    DELETED = "deleted"


def _banner(instant: datetime) -> dict[BannerState, ColumnElement[bool]]:
    status, hour = Banner.schedule_status, clock.local(instant).time()
    is_dated = status != ScheduleStatus.EVERGREEN
    start = func.coalesce(Banner.recurrence_start, time.min)
    end = func.coalesce(Banner.recurrence_end, time.min)
    in_hours = case(
        (start < end, (start <= hour) & (end > hour)), else_=(start <= hour) | (end > hour)
    )
    return {
        BannerState.DELETED: Banner.deleted_at.is_not(None),
        BannerState.EXPIRED: or_(
            is_dated & (Banner.expires_at <= instant),
            (status == ScheduleStatus.EXPIRED) & _stopped_by_hand(Banner.expires_at),
        ),
        BannerState.OFF: ~Banner.is_active,
        BannerState.SCHEDULED: is_dated & (Banner.publish_at > instant),
        BannerState.OUTSIDE_HOURS: ~in_hours,
    }


def _campaign(instant: datetime) -> dict[BannerCampaignState, ColumnElement[bool]]:
    status = Campaign.status
    return {
        BannerCampaignState.DELETED: Campaign.deleted_at.is_not(None),
        BannerCampaignState.CANCELLED: status == CampaignStatus.CANCELLED,
        BannerCampaignState.DRAFT: status == CampaignStatus.DRAFT,
        BannerCampaignState.ENDED: or_(
            Campaign.ends_at <= instant,
            (status == CampaignStatus.ENDED) & _stopped_by_hand(Campaign.ends_at),
        ),
        BannerCampaignState.PAUSED: status == CampaignStatus.PAUSED,
        BannerCampaignState.SCHEDULED: Campaign.starts_at > instant,
        BannerCampaignState.STARTING: status == CampaignStatus.SCHEDULED,
        BannerCampaignState.HELD: Campaign.is_held_by_experiment(),
        BannerCampaignState.BUDGET_SPENT: spend.has_spent_a_budget(clock.day_of(instant)),
    }


def _placement(_instant: datetime) -> dict[PlacementState, ColumnElement[bool]]:
    return {
        PlacementState.DELETED: Placement.deleted_at.is_not(None),
        PlacementState.OFF: ~Placement.is_active,
    }


def _stopped_by_hand(end: InstrumentedAttribute[datetime | None]) -> ColumnElement[bool]:
    """SQL for whether a person stopped the row, rather than the schedule job.

    The job changes a row only after its end, so a row that was last changed before its end, or has
    none, was stopped by a person.
    """
    return or_(end.is_(None), end > end.class_.updated_at)


BANNER_STATE = TrueState(Banner.public_id, _banner, BannerState.ON)
BANNER_CAMPAIGN_STATE = TrueState(Campaign.public_id, _campaign, BannerCampaignState.ACTIVE)
PLACEMENT_STATE = TrueState(Placement.public_id, _placement, PlacementState.ON)
