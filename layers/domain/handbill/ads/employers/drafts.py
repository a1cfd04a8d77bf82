"""An advertiser's campaigns, from draft to submission."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator

from handbill.ads import billing, campaigns, fit, flight, moves
from handbill.ads.lifecycle import EDITABLE, HOLDING_CREDITS, LIFECYCLE, AdCampaignStatus
from handbill.ads.tables import AdCampaign, Booking
from handbill.ads.views import AdCampaignView
from handbill.kit import clock
from handbill.kit.api.fields import Name
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page
from handbill.kit.api.times import Start
from handbill.kit.auth.access import EMPLOYERS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.kit.states import in_words

Midnight = Annotated[Start, AfterValidator(lambda instant: clock.start_of(clock.day_of(instant)))]


class AdCampaignChanges(Input):
    name: Name = optional_not_null()
    requested_start_date: Midnight | None = None


class NewAdCampaign(AdCampaignChanges):
    name: Name


@allow(EMPLOYERS)
def create(work: Work, body: NewAdCampaign) -> AdCampaignView:
    """Start a campaign, as a draft."""
    _check_lead_time(work, body.requested_start_date)
    owner = {"company_id": work.actor.company, "status": AdCampaignStatus.DRAFT}
    return AdCampaignView.model_validate(records.add(work, AdCampaign, **body.values(), **owner))


@allow(EMPLOYERS)
def search(work: Work, query: campaigns.AdCampaignQuery) -> Page[AdCampaignView]:
    """List your company's campaigns, newest first."""
    own = AdCampaign.company_id == work.actor.company
    return campaigns.search_page(work, query, own, AdCampaign.deleted_at.is_(None))


@allow(EMPLOYERS)
def read(work: Work, id: UUID) -> AdCampaignView:
    """Read one of your campaigns."""
    return AdCampaignView.model_validate(records.fetch_own(work, AdCampaign, id))


@allow(EMPLOYERS)
def update(work: Work, id: UUID, body: AdCampaignChanges) -> AdCampaignView:
    """Change a draft or a rejected campaign."""
    campaign = lock_for_edit(work, id)
    if body.requested_start_date != campaign.requested_start_date:
        _check_lead_time(work, body.requested_start_date)
    records.change(work, campaign, **body.changes())
    return AdCampaignView.model_validate(campaign)


@allow(EMPLOYERS)
def remove(work: Work, id: UUID) -> None:
    """Delete a campaign that is neither in review nor running."""
    campaign = records.fetch_own(work, AdCampaign, id, lock=True)
    if campaign.status in HOLDING_CREDITS:
        message = f"The campaign is {in_words(campaign.status)}. Cancel it before deleting it."
        raise Conflict("CAMPAIGN_NOT_EDITABLE", message)
    for row in (*campaign.bookings, campaign):
        records.soft_delete(work, row)


@allow(EMPLOYERS)
def submit(work: Work, id: UUID) -> AdCampaignView:
    """Send a campaign for review, reserving its credits."""
    campaign = records.fetch_own(work, AdCampaign, id, lock=True)
    LIFECYCLE.check(campaign.status, AdCampaignStatus.PENDING_REVIEW)
    if not campaign.bookings:
        raise Conflict("CAMPAIGN_EMPTY", "Book at least one placement before submitting.")
    _check_lead_time(work, campaign.requested_start_date)
    campaigns.lock_placements(work, campaign)
    for booking in campaign.bookings:
        if refusal := why_not_submittable(booking):
            raise refusal
    billing.reserve(work, campaign)
    moves.move(work, campaign, AdCampaignStatus.PENDING_REVIEW, submitted_at=work.now)
    return AdCampaignView.model_validate(campaign)


@allow(EMPLOYERS)
def cancel(work: Work, id: UUID) -> AdCampaignView:
    """Cancel a campaign. The days begun are paid for, and the rest is released."""
    return cancel_with_reason(work, id, None)


@allow(EMPLOYERS)
def cancel_with_reason(work: Work, id: UUID, reason: str | None) -> AdCampaignView:
    campaign = records.fetch_own(work, AdCampaign, id, lock=True)
    return campaigns.cancel(work, campaign, by_team=False, reason=reason)


def why_not_submittable(booking: Booking) -> Conflict | None:
    """A placement may have changed since the ad was booked in it."""
    placement, creative = booking.placement, booking.creative
    where, about = f"The placement “{placement.name}”", {"bookingId": str(booking.id)}
    remove = f"Remove the ad “{booking.headline}”."
    if placement.deleted_at:
        return Conflict("PLACEMENT_DELETED", f"{where} no longer exists. {remove}", **about)
    if not placement.is_active:
        return Conflict("PLACEMENT_NOT_ON_SALE", f"{where} is no longer on sale. {remove}", **about)
    width, height = placement.required_width, placement.required_height
    if fit.why_wrong_shape((creative.width, creative.height), (width, height)):
        advice = f"Give the ad “{booking.headline}” an image of that shape."
        message = f"{where} is now {width} by {height} pixels. {advice}"
        return Conflict("PLACEMENT_SHAPE_CHANGED", message, **about)
    return None


def lock_for_edit(work: Work, id: UUID) -> AdCampaign:
    """Lock a campaign for an edit, so that a submission comes wholly before it or after it."""
    campaign = records.fetch_own(work, AdCampaign, id, lock=True)
    if campaign.status not in EDITABLE:
        status = in_words(campaign.status)
        message = f"The campaign is {status}. Only a draft or a rejected one can change."
        raise Conflict("CAMPAIGN_NOT_EDITABLE", message)
    return campaign


def _check_lead_time(work: Work, requested: datetime | None) -> None:
    earliest = flight.earliest_start_day(work.now, clock.zone())
    if requested and clock.day_of(requested) < earliest:
        fault = f"must be at least {flight.LEAD_DAYS} days ahead: {earliest} or later"
        raise Invalid({"requestedStartDate": fault})
