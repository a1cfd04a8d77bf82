"""Holds a send while its offer, its coupon, its experiment or a segment of its is not ready.

A hold is worked out each time and never stored, so the job goes on by itself once it is mended.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from uuid import UUID

from sqlalchemy import exists, func, select
from sqlalchemy.orm import selectinload

from handbill.audience import membership
from handbill.audience.segment_tables import Segment
from handbill.experiments.tables import ExperimentStatus
from handbill.kit.db.work import Work
from handbill.messaging import coupons
from handbill.messaging.rendering import personalising
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.outreach.lifecycle import CHANNELS, OutreachStatus
from handbill.outreach.tables import SEGMENT_FIELDS, OutreachCampaign
from handbill.subscriptions.offer_rules import OfferStatus

_WILL_SEND = (OutreachStatus.ACTIVE, OutreachStatus.SCHEDULED)

LINKED = (OutreachCampaign.offer, OutreachCampaign.promotion, OutreachCampaign.tested_in)
"""What `why_held` reads. A list loads these for all of its campaigns at once."""

AWAITED_SEGMENT = (
    select(func.min(Segment.name))
    .where(membership.IS_FILLING, OutreachCampaign.names_segment(Segment.name))
    .correlate(OutreachCampaign)
    .scalar_subquery()
)
"""SQL for a segment in a campaign's audience whose newest filling is not whole, or null.

It has no members yet, or those of its old rule. A send would skip people unseen, or reach those to
be excluded.
"""


def why_held(campaign: OutreachCampaign, now: datetime) -> str | None:
    """Say why this campaign may send nothing at this moment, if so."""
    return (
        coupons.why_held(campaign, campaign.promotion, now)
        or _why_no_offer(campaign, now)
        or why_no_experiment(campaign)
    )


def why_no_experiment(campaign: OutreachCampaign) -> str | None:
    """An experiment that the campaign made starts with it, and so is not waited for."""
    status = campaign.tested_in.status if campaign.tested_in else None
    if status is ExperimentStatus.DRAFT and not campaign.has_own_experiment:
        return "Its experiment has not started"
    return "Its experiment has stopped" if status is ExperimentStatus.STOPPED else None


def _why_no_offer(campaign: OutreachCampaign, now: datetime) -> str | None:
    offer = campaign.offer
    if offer is None:
        if campaign.deleted_offer_id:
            return "Its offer was deleted"
        has_blanks = any(map(personalising.needs_offer, campaign.contents()))
        return "Its text uses an offer, and none is linked" if has_blanks else None
    if offer.status is OfferStatus.EXPIRED or (offer.valid_until and offer.valid_until <= now):
        return "Its offer has expired"
    if offer.max_uses is not None and offer.current_uses >= offer.max_uses:
        return "Its offer is used up"
    return None


def awaiting_segments(work: Work, campaigns: Iterable[OutreachCampaign]) -> dict[UUID, str]:
    """The reason of each of these sends whose recipients cannot be chosen yet."""
    ids = [
        each.id
        for each in campaigns
        if each.type in CHANNELS and any(map(each.target_audience.get, SEGMENT_FIELDS))
    ]
    found = select(OutreachCampaign.id, AWAITED_SEGMENT).where(OutreachCampaign.id.in_(ids))
    rows = work.session.execute(found) if ids else ()
    return {id: f"Its segment “{name}” is still being filled" for id, name in rows if name}


def why_not_dispatched(work: Work, campaign: OutreachCampaign) -> str | None:
    """As `why_held`, for choosing recipients. Those who are chosen already need no segment."""
    return why_held(campaign, work.now) or awaiting_segments(work, [campaign]).get(campaign.id)


def reasons_to_show(work: Work, campaigns: Sequence[OutreachCampaign]) -> dict[UUID, str]:
    """Why each is held, of those of these campaigns that still have something to send."""
    awaiting = awaiting_segments(work, campaigns)
    return {each.id: why for each in campaigns if (why := _reason_to_show(work, each, awaiting))}


def _reason_to_show(
    work: Work, campaign: OutreachCampaign, awaiting: Mapping[UUID, str]
) -> str | None:
    is_over = campaign.scheduled_until is not None and campaign.scheduled_until <= work.now
    if campaign.status not in _WILL_SEND or is_over:
        return None
    if campaign.type not in CHANNELS:
        return why_no_experiment(campaign)
    why = why_held(campaign, work.now)
    if campaign.round == 0 or campaign.written_through is not None:
        return why or awaiting.get(campaign.id)
    if why is None:
        return None
    waits = exists().where(
        Delivery.source_id == campaign.id, Delivery.status == DeliveryStatus.WAITING
    )
    return why if work.session.scalar(select(waits)) else None


def held_campaigns(work: Work) -> list[tuple[OutreachCampaign, str]]:
    """List the sends that are held, or will be on their date, each with its reason."""
    campaign = OutreachCampaign
    waits = exists().where(
        Delivery.source_id == campaign.id, Delivery.status == DeliveryStatus.WAITING
    )
    found = select(campaign).where(
        campaign.deleted_at.is_(None),
        campaign.type.in_(CHANNELS),
        campaign.status.in_(_WILL_SEND),
        (campaign.round == 0) | campaign.written_through.is_not(None) | waits,
    )
    unsent = work.session.scalars(
        found.options(*map(selectinload, LINKED)).order_by(campaign.seq)
    ).all()
    reasons = reasons_to_show(work, unsent)
    return [(each, reasons[each.id]) for each in unsent if each.id in reasons]
