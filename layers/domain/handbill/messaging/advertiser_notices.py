"""The built-in notices, which tell an advertiser what became of an ad campaign.

A notice is the template that has its key. The feed's reader writes each delivery in the transaction
that moves its bookmark, so an event gives one message.
"""

from typing import Any
from uuid import UUID

from sqlalchemy import select

from handbill.ads.tables import AdCampaign, Review, ReviewAction
from handbill.kit import clock
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent
from handbill.messaging import template_source
from handbill.messaging.notice_wording import NoticeKey
from handbill.messaging.template_tables import MessageTemplate

_CANCELLED = "ad_campaign.cancelled"
_KEY_OF_EVENT = {
    "ad_campaign.approved": NoticeKey.APPROVED,
    "ad_campaign.rejected": NoticeKey.REJECTED,
    "ad_campaign.completed": NoticeKey.ENDED,
    _CANCELLED: NoticeKey.ENDED,
}


def _notify(work: Work, events: list[FeedEvent]) -> None:
    switched_on = select(MessageTemplate).where(
        MessageTemplate.key.in_(NoticeKey),
        MessageTemplate.deleted_at.is_(None),
        MessageTemplate.notice_is_on,
    )
    templates = {template.key: template for template in work.session.scalars(switched_on)}
    for event in events:
        template = templates.get(_KEY_OF_EVENT[event.type])
        if template is None or event.seq <= template.notice_after_seq:
            continue
        campaign = work.session.get_one(AdCampaign, UUID(event.subject_id))
        if event.type == _CANCELLED and not campaign.cancelled_by_team:
            continue  # The advertiser did it, and needs no telling.
        data = _data(campaign, event)
        template_source.add_message(work, template, campaign.created_by, data)


def _data(campaign: AdCampaign, event: FeedEvent) -> dict[str, Any]:
    starts = [booking.start_time for booking in campaign.bookings if booking.start_time]
    reason = None
    if event.type == _CANCELLED:
        reason = campaign.cancellation_reason
    elif _KEY_OF_EVENT[event.type] is NoticeKey.REJECTED:
        reason = _rejection(campaign, event).notes
    return {
        "campaignId": str(campaign.id),
        "campaignName": campaign.name,
        "companyName": campaign.company_name,
        "startDate": clock.day_of(min(starts)).isoformat() if starts else None,
        "wasCancelled": event.type == _CANCELLED,
        "reason": reason,
    }


def _rejection(campaign: AdCampaign, event: FeedEvent) -> Review:
    """The campaign may have been submitted and rejected again since the event."""
    return next(
        review
        for review in reversed(campaign.reviews)
        if review.action is ReviewAction.REJECTED and review.created_at <= event.occurred_at
    )


READER = Reader("advertiser_notices", FEED, _notify, types=list(_KEY_OF_EVENT))
