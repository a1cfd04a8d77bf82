"""The campaigns that a user's app shows."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import joinedload

from handbill.audience import erasure_lock, membership
from handbill.audience.tables import User
from handbill.experiments import entries
from handbill.experiments.gates import MARKETED, is_held_out
from handbill.experiments.tables import Entry, Experiment
from handbill.kit import logs
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import SIGNED_IN
from handbill.kit.db.work import Work
from handbill.messaging import coupons
from handbill.messaging.rendering import personalising
from handbill.outreach import holds, targeting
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
    shown: list[ShownCampaign] = []
    places_left, to_enter = _MAX_SHOWN, {}
    for campaign, holdout, has_entered in work.session.execute(_live(user.id, work.now)):
        wanted = targeting.matches_audience(campaign.target_audience, tier, user.country, segments)
        if not (wanted and places_left and _can_be_shown(campaign, work.now)):
            continue
        if holdout and is_held_out(holdout.gate([MARKETED]), user.id):
            continue
        gate, view = campaign.gate, None
        if gate is None or gate.admits(user.id):
            view = _filled_in(campaign, user, tier, computed)
        if view:
            shown.append(view)
        if gate and not has_entered:
            to_enter[gate.experiment_id] = gate
        # One under test takes a place in every arm, so that what follows it is judged alike.
        places_left -= bool(view or gate)
    if to_enter:
        erasure_lock.hold_up(work)
    for _, gate in sorted(to_enter.items()):
        entries.enter(work, gate, [user.id])
    return Inbox(campaigns=shown, user_tier=tier, fetched_at=work.now)


def _live(user_id: str, now: datetime) -> Select[OutreachCampaign, Experiment, bool]:
    """Each live campaign, the holdout that it heeds, and whether the user is in its experiment."""
    campaign = OutreachCampaign
    has_entered = exists().where(
        Entry.experiment_id == campaign.experiment_id, Entry.user_id == user_id
    )
    return (
        select(campaign, Experiment, has_entered)
        .outerjoin(Experiment, Experiment.is_running_holdout() & ~campaign.ignores_holdout)
        .where(campaign.is_live(now), campaign.type.not_in(CHANNELS))
        .options(*map(joinedload, holds.LINKED))
        .order_by(campaign.priority.desc(), campaign.seq.desc())
    )


def _can_be_shown(campaign: OutreachCampaign, now: datetime) -> bool:
    """Whether it can be shown to anyone. One variant's blanks hide it from every arm."""
    if campaign.gate and not campaign.gate.is_running:
        return False
    if campaign.offer is None and any(map(personalising.needs_offer, campaign.contents())):
        return False
    return not coupons.why_held(campaign, campaign.promotion, now)


def _filled_in(
    campaign: OutreachCampaign, user: User, tier: str, computed_segments: Sequence[str]
) -> ShownCampaign | None:
    content = campaign.content(campaign.gate.arm_of(user.id) if campaign.gate else None)
    coupon = coupons.variables(campaign.promotion)
    try:
        values = personalising.variables(user, tier, campaign.offer, computed_segments)
        filled = personalising.fill(content, values | {"coupon": coupon})
    except personalising.BadTemplate:
        logs.warning("campaign cannot be shown to a user", campaign=str(campaign.id))
        return None
    view = ShownCampaign.model_validate(campaign).model_copy(update=filled._asdict())
    view.status = OutreachStatus.ACTIVE
    return view
