"""What advertisers and the team both do with campaigns."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import selectinload

from handbill.ads import billing
from handbill.ads.lifecycle import LIFECYCLE, AdCampaignStatus, BookingStatus
from handbill.ads.moves import move
from handbill.ads.snapshot import SNAPSHOTS
from handbill.ads.states import AD_CAMPAIGN_STATE, AdState
from handbill.ads.tables import AdCampaign, AdPlacement
from handbill.ads.views import AdCampaignView
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.db.republish import republish
from handbill.kit.db.work import Work


class AdCampaignQuery(SearchQuery):
    status: AdCampaignStatus | None = None
    state: AdState | None = None


def search_page(
    work: Work, query: AdCampaignQuery, *where: ColumnElement[bool]
) -> Page[AdCampaignView]:
    found = (
        select(AdCampaign)
        .where(
            *where,
            query.search_filter(AdCampaign.name),
            *query.equality_filters(AdCampaign, "status"),
            AD_CAMPAIGN_STATE.filter(query.state, work.now),
        )
        .options(selectinload(AdCampaign.bookings), selectinload(AdCampaign.reviews))
        .order_by(AdCampaign.seq.desc())
    )
    return page_of(work, found, query, AdCampaignView.model_validate)


def cancel(
    work: Work, campaign: AdCampaign, *, by_team: bool, reason: str | None = None
) -> AdCampaignView:
    LIFECYCLE.check(campaign.status, AdCampaignStatus.CANCELLED)
    for booking in campaign.bookings:
        if booking.status is not BookingStatus.COMPLETED:
            ran_out = booking.end_time is not None and booking.end_time <= work.now
            status = BookingStatus.COMPLETED if ran_out else BookingStatus.CANCELLED
            billing.close(work, campaign, booking, status)
    if campaign.status is AdCampaignStatus.APPROVED:
        publish(work, campaign)
    move(
        work,
        campaign,
        AdCampaignStatus.CANCELLED,
        cancelled_at=work.now,
        cancelled_by=work.actor.id,
        cancelled_by_team=by_team,
        cancellation_reason=reason,
    )
    return AdCampaignView.model_validate(campaign)


def lock_placements(
    work: Work, campaign: AdCampaign, *, exclusive: bool = False
) -> Sequence[AdPlacement]:
    """Lock the campaign's placements, so that none is renamed or deleted until the work ends."""
    locked = (
        select(AdPlacement)
        .where(AdPlacement.id.in_([booking.placement_id for booking in campaign.bookings]))
        .order_by(AdPlacement.id)
        .with_for_update(read=not exclusive, key_share=exclusive)
    )
    return work.session.scalars(locked, execution_options={"populate_existing": True}).all()


def publish(work: Work, campaign: AdCampaign) -> None:
    republish(work, SNAPSHOTS, [placement.key for placement in lock_placements(work, campaign)])
