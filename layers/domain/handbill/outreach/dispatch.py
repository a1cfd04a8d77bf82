"""Writes a delivery for each of a campaign's recipients, and queues the waiting ones.

A delivery is the row that tracks one message to one user. A round is one dispatch of a campaign:
the first is round 1, and each redispatch adds one.
"""

from collections import Counter
from collections.abc import Iterable
from uuid import UUID

from sqlalchemy import ColumnElement, exists, func, insert, literal, or_, select, update

from handbill.audience import membership
from handbill.audience.tables import User
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.messaging.rendering import composing
from handbill.messaging.sending import overdue, tickets
from handbill.messaging.tables import UNDER_WAY, Delivery, DeliveryStatus
from handbill.outreach import holds, rounds, targeting, variants
from handbill.outreach.lifecycle import CHANNELS, OutreachStatus
from handbill.outreach.tables import OutreachCampaign, Repeat

USERS_AT_A_TIME = 20_000
_STEP_SECONDS = 8  # Another step begins only if this much time is left.


_STATUSES_NOT_REPEATED = {
    Repeat.NOBODY: (*UNDER_WAY, DeliveryStatus.SENT, DeliveryStatus.UNKNOWN),
    Repeat.UNKNOWN: (*UNDER_WAY, DeliveryStatus.SENT),
    Repeat.EVERYONE: UNDER_WAY,
}


def due_campaigns(work: Work) -> Iterable[UUID]:
    """List the campaigns that need starting, writing or finishing, highest priority first."""
    campaign = OutreachCampaign
    unfinished = or_(campaign.round == 0, campaign.written_through.is_not(None))
    to_start = or_(
        campaign.status == OutreachStatus.SCHEDULED,
        campaign.type.in_(CHANNELS) & unfinished,
        variants.WAITS_TO_START,
    )
    under_way = exists().where(Delivery.source_id == campaign.id, Delivery.status.in_(UNDER_WAY))
    to_finish = or_(func.cardinality(campaign.open_rounds) > 0, under_way)
    found = select(campaign.id).where(or_(campaign.is_live(work.now) & to_start, to_finish))
    return work.session.scalars(found.order_by(campaign.priority.desc(), campaign.seq))


def advance(work: Work, campaign_id: UUID) -> Counter[str]:
    """Do the job's work for one campaign: close stale deliveries, start it, and queue its sends."""
    done = _close_stale_deliveries(work, campaign_id)
    campaign = _lock(work, campaign_id)
    rounds.close_settled(work, campaign)
    if not is_live(work, campaign_id):
        return done
    if campaign.status is OutreachStatus.SCHEDULED:
        records.change(work, campaign, status=OutreachStatus.ACTIVE)
        done["campaigns_started"] += 1
    variants.start_experiment(work, campaign)
    if campaign.type in CHANNELS and holds.why_not_dispatched(work, campaign):
        done["campaigns_held"] += 1
    elif campaign.type in CHANNELS:
        # `connect` may fetch a secret over the network, so this commits first to release the lock.
        work.checkpoint()
        composing.connect(campaign.draft())
        campaign = _lock(work, campaign_id)
        if campaign.round == 0 and campaign.type in CHANNELS and is_live(work, campaign_id):
            begin_round(work, campaign, Repeat.NOBODY)
        done["deliveries_queued"] = write_and_queue(work, campaign_id)
    return done


def is_live(work: Work, campaign_id: UUID) -> bool:
    live = exists().where(OutreachCampaign.id == campaign_id, OutreachCampaign.is_live(work.now))
    return bool(work.session.scalar(select(live)))


def begin_round(work: Work, campaign: OutreachCampaign, repeats: Repeat) -> None:
    records.change(
        work,
        campaign,
        round=campaign.round + 1,
        open_rounds=[*campaign.open_rounds, campaign.round + 1],
        repeats=repeats,
        written_through="",
        last_dispatched_at=work.now,
        last_dispatch_count=0,
    )


def is_passed_over(campaign: OutreachCampaign, repeats: Repeat) -> ColumnElement[bool]:
    """SQL for whether a new round leaves a user out, because of a delivery that they have."""
    counts: ColumnElement[bool] = Delivery.status.in_(_STATUSES_NOT_REPEATED[repeats])
    if repeats is Repeat.UNKNOWN:  # The provider's report settles the doubt.
        counts |= (Delivery.status == DeliveryStatus.UNKNOWN) & Delivery.delivered_at.is_not(None)
    return targeting.has_delivery(campaign, counts)


def write_and_queue(work: Work, campaign_id: UUID) -> int:
    """Write the round's remaining deliveries, queue those that are due, and return their number.

    A large audience may outlast the function. Each step is committed, so the job's next run carries
    on from the last one.
    """
    while work.seconds_left() > _STEP_SECONDS and _write_next_deliveries(work, campaign_id):
        work.checkpoint()
    waiting = work.session.execute(
        select(func.count()).where(Delivery.source_id == campaign_id, Delivery.is_due(work.now))
    ).scalar_one()
    work.after_commit(lambda: tickets.issue(campaign_id, waiting))
    return waiting


def _write_next_deliveries(work: Work, campaign_id: UUID) -> bool:
    """Write deliveries for the next users, in order of id. Return whether more users remain."""
    campaign = _lock(work, campaign_id)
    if campaign.written_through is None or not is_live(work, campaign_id):
        return False
    if holds.awaiting_segments(work, [campaign]):
        return False  # Its audience, or a segment's rule, was edited after the round began.
    last = _last_id_of_step(work, campaign)
    step = targeting.IdRange(campaign.written_through, last)
    conditions = targeting.in_audience(campaign, work.now, step)
    if campaign.round > 1:
        conditions.append(~is_passed_over(campaign, campaign.repeats))
    rows = select(User.id, literal(campaign_id), literal(campaign.round)).where(*conditions)
    work.session.execute(insert(Delivery).from_select(["user_id", "source_id", "round"], rows))
    campaign.written_through = last
    if last is None:  # The round may be for nobody, or all sent while it was being written.
        rounds.close_settled(work, campaign)
    return last is not None


def _last_id_of_step(work: Work, campaign: OutreachCampaign) -> str | None:
    """Return where the next step ends, or None if it can take all of the users who remain."""
    segments = campaign.target_audience.get("userSegments")
    if segments and campaign.written_through == "":
        # Small segments are read from their indexes in one step, however many users there are.
        one_too_many = membership.ids_in_any(segments).offset(USERS_AT_A_TIME).limit(1)
        if work.session.scalar(one_too_many) is None:
            return None
    remaining = select(User.id).where(User.id > campaign.written_through).order_by(User.id)
    return work.session.scalar(remaining.offset(USERS_AT_A_TIME - 1).limit(1))


def _close_stale_deliveries(work: Work, campaign_id: UUID) -> Counter[str]:
    """Close the deliveries whose sender died, and those still waiting when the campaign ended."""

    def close(status: DeliveryStatus, detail: str, *where: ColumnElement[bool]) -> int:
        """Close a limited number, since a whole audience would outlast the statement timeout."""
        step = select(Delivery.id).where(Delivery.source_id == campaign_id, *where)
        listed = Delivery.is_among_unlocked(step, USERS_AT_A_TIME)
        closed = update(Delivery).where(listed).values(status=status, detail=detail)
        return work.session.connection().execute(closed).rowcount

    abandoned = Delivery.attempted_at < work.now - overdue.ABANDONED_AFTER
    sending = Delivery.status == DeliveryStatus.SENDING
    waiting = Delivery.status == DeliveryStatus.WAITING
    done = Counter(
        deliveries_unknown=close(DeliveryStatus.UNKNOWN, overdue.SENDER_DIED, sending, abandoned)
    )
    while work.seconds_left() > _STEP_SECONDS and rounds.has_ended(work, _lock(work, campaign_id)):
        if not (skipped := close(DeliveryStatus.SKIPPED, "The campaign ended", waiting)):
            break
        done["deliveries_skipped"] += skipped
        work.checkpoint()
    return done


def _lock(work: Work, campaign_id: UUID) -> OutreachCampaign:
    return records.fetch(work, OutreachCampaign, campaign_id, lock=True, deleted=True)
