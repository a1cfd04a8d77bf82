"""The statuses of an ad campaign and of its bookings."""

from enum import StrEnum

from handbill.kit.states import Lifecycle


class AdCampaignStatus(StrEnum):
    DRAFT = "draft"
    PENDING_REVIEW = "pending_review"
    APPROVED = "approved"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    COMPLETED = "completed"


class BookingStatus(StrEnum):
    PENDING = "pending"
    SCHEDULED = "scheduled"
    ACTIVE = "active"
    COMPLETED = "completed"
    CANCELLED = "cancelled"
    REJECTED = "rejected"


EDITABLE = (AdCampaignStatus.DRAFT, AdCampaignStatus.REJECTED)
HOLDING_CREDITS = (AdCampaignStatus.PENDING_REVIEW, AdCampaignStatus.APPROVED)
APPROVED_AND_OPEN = (BookingStatus.SCHEDULED, BookingStatus.ACTIVE)
"""Whether such a booking shows depends on its times, not on which of the two it is."""

LIFECYCLE = Lifecycle(
    "Campaign",
    reached_from={
        AdCampaignStatus.PENDING_REVIEW: EDITABLE,
        AdCampaignStatus.APPROVED: (AdCampaignStatus.PENDING_REVIEW,),
        AdCampaignStatus.REJECTED: (AdCampaignStatus.PENDING_REVIEW,),
        AdCampaignStatus.CANCELLED: (*EDITABLE, *HOLDING_CREDITS),
        AdCampaignStatus.COMPLETED: (AdCampaignStatus.APPROVED,),
    },
)
