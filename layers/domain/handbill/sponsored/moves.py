"""Changes a locked sponsored campaign's status, and tells the feed and the auction."""

from typing import Any

from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.sponsored import bids, reservation
from handbill.sponsored.lifecycle import HOLDING_CREDITS, LIFECYCLE, EndCause, SponsoredStatus
from handbill.sponsored.tables import SponsoredCampaign

_EVENT_TYPES = {
    SponsoredStatus.ACTIVE: "sponsored_campaign.started",
    SponsoredStatus.PAUSED: "sponsored_campaign.paused",
    SponsoredStatus.ENDED: "sponsored_campaign.ended",
}


def move(
    work: Work, campaign: SponsoredCampaign, status: SponsoredStatus, **values: object
) -> None:
    LIFECYCLE.check(campaign.status, status)
    records.change(work, campaign, status=status, **values)
    cause: dict[str, Any] = {"cause": campaign.end_cause} if campaign.end_cause else {}
    work.emit(_EVENT_TYPES[status], campaign.id, companyId=campaign.company_id, **cause)
    bids.changed(work, [campaign.id])


def end(
    work: Work, campaign: SponsoredCampaign, cause: EndCause, reason: str | None = None
) -> None:
    """End it for good, and release what it has not spent."""
    if campaign.status in HOLDING_CREDITS:
        reservation.release(work, campaign)
    ending = {"ended_at": work.now, "end_cause": cause, "stop_reason": reason}
    move(work, campaign, SponsoredStatus.ENDED, **ending)
