"""The campaigns that a user's app shows."""

from sqlalchemy import select
from sqlalchemy.orm import joinedload

from handbill.audience import membership
from handbill.audience.tables import User
from handbill.kit import logs
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import SIGNED_IN
from handbill.kit.db.work import Work
from handbill.messaging import coupons
from handbill.messaging.rendering import personalising
from handbill.outreach import targeting
from handbill.outreach.content import ShownCampaign
from handbill.outreach.lifecycle import CHANNELS, OutreachStatus
from handbill.outreach.tables import OutreachCampaign
from handbill.subscriptions.tiers import tier_of

_MAX_SHOWN = 100


class Inbox(View):
    campaigns: list[ShownCampaign]
    user_tier: str
    fetched_at: Instant


@allow(SIGNED_IN)
def active(work: Work) -> Inbox:
    """List the banners, popups and sidebars that are live for you, highest priority first."""
    stored = select(User, membership.COMPUTED).where(User.id == work.actor.id)
    user, computed = work.session.execute(stored).first() or (
        User(id=work.actor.id, segments=[]),
        [],
    )
    tier = work.session.execute(select(tier_of(user.id, work.now))).scalar_one()
    segments = {*user.segments, *computed, *work.actor.segments}
    live = (
        select(OutreachCampaign)
        .where(OutreachCampaign.is_live(work.now), OutreachCampaign.type.not_in(CHANNELS))
        .options(joinedload(OutreachCampaign.offer), joinedload(OutreachCampaign.promotion))
        .order_by(OutreachCampaign.priority.desc(), OutreachCampaign.seq.desc())
    )
    shown: list[ShownCampaign] = []
    for campaign in work.session.scalars(live):
        wanted = targeting.matches_audience(campaign.target_audience, tier, user.country, segments)
        content = personalising.Content.of(campaign)
        if wanted and len(shown) < _MAX_SHOWN:
            if campaign.offer is None and personalising.needs_offer(content):
                continue
            if coupons.why_held(campaign, campaign.promotion, work.now):
                continue
            coupon = coupons.variables(campaign.promotion)
            try:
                values = personalising.variables(user, tier, campaign.offer, computed)
                filled = personalising.fill(content, values | {"coupon": coupon})
            except personalising.BadTemplate:
                logs.warning("campaign cannot be shown to a user", campaign=str(campaign.id))
                continue
            view = ShownCampaign.model_validate(campaign).model_copy(update=filled._asdict())
            view.status = OutreachStatus.ACTIVE
            shown.append(view)
    return Inbox(campaigns=shown, user_tier=tier, fetched_at=work.now)
