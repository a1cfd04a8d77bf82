"""Outreach's deliveries as people: who they are, and how many were reached, and who clicked."""

from collections.abc import Iterable, Sequence
from uuid import UUID

from sqlalchemy import case, func, select

from handbill.audience.tables import User
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.messaging.results import figures
from handbill.messaging.results.figures import ClickFigures
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.outreach.admin.views import OutreachView
from handbill.outreach.lifecycle import CHANNELS
from handbill.outreach.tables import ExpiredDeliveries, OutreachCampaign


@allow(ADMINS.or_holding("Users_READ"))
def people(work: Work, user_ids: Iterable[str]) -> dict[str, User]:
    """Return these users by id, leaving out anyone who was erased."""
    found = work.session.scalars(select(User).where(User.id.in_(list(user_ids))))
    return {user.id: user for user in found}


@allow(ADMINS.or_holding("Outreach_READ"))
def clicked(work: Work, source_id: UUID) -> ClickFigures:
    return figures.clicks_of(work, [source_id])[source_id]


@allow(ADMINS.or_holding("Outreach_READ"))
def reached(work: Work, campaigns: Sequence[OutreachView]) -> dict[UUID, int]:
    """Count each campaign's reach: its impressions, or the distinct people if it sends messages.

    For messages, `impressions` would be too high, since it counts every message and every open.
    """
    campaign = OutreachCampaign
    kept = select(func.count(Delivery.user_id.distinct())).where(
        Delivery.source_id == campaign.id, Delivery.status == DeliveryStatus.SENT
    )
    expired = select(func.coalesce(func.sum(ExpiredDeliveries.deliveries), 0)).where(
        ExpiredDeliveries.campaign_id == campaign.id,
        ExpiredDeliveries.status == DeliveryStatus.SENT,
    )
    count = case(
        (campaign.type.not_in(CHANNELS), campaign.impressions),
        # One round has one delivery for each person, so its deliveries need not be read.
        (campaign.round <= 1, campaign.last_dispatch_count),
        else_=kept.scalar_subquery() + expired.scalar_subquery(),
    )
    found = select(campaign.id, count).where(campaign.id.in_([each.id for each in campaigns]))
    return {id: int(number) for id, number in work.session.execute(found)}
