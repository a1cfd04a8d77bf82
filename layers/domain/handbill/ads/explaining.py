"""Every reason why each of a placement's ads does not show, by the rules that serve them."""

from datetime import datetime
from typing import NamedTuple
from uuid import UUID

import orjson
from sqlalchemy import select

from handbill.ads import flight, rotation, snapshot
from handbill.ads.lifecycle import AdCampaignStatus
from handbill.ads.snapshot import Ad
from handbill.ads.states import AD_STATE, AdState
from handbill.ads.tables import AdCampaign, AdPlacement, Booking
from handbill.kit.db.work import Work
from handbill.targeting.rules import Rule, Visitor, failed_rules, first_failed_rule

_MOST_EXPLAINED = 500
_BY_IDS = snapshot.QUERY_TEMPLATE.format(which="b.id = ANY(CAST(:ids AS uuid[]))")
_THESE_ADS = f"SELECT CAST(({_BY_IDS}) AS text)"


class Verdict(NamedTuple):
    booking: Booking
    reasons: list[str]
    failed_rules: list[Rule]


class Explanation(NamedTuple):
    chosen: Ad | None
    verdicts: list[Verdict]


def explain(work: Work, key: str, visitor: Visitor, now: datetime) -> Explanation:
    placement = select(AdPlacement.id).filter_by(key=key, deleted_at=None).scalar_subquery()
    # Serving's snapshot has forgotten the ads that are over, which ran at an earlier instant.
    in_slot = select(Booking.id).where(Booking.placement_id == placement)
    active = set(work.session.scalars(in_slot.where(AD_STATE.filter(AdState.ACTIVE, now))))
    booked = (
        select(Booking, AdCampaign.status, AD_STATE.filter(AdState.PAUSED, now))
        .join(AdCampaign, Booking.campaign_id == AdCampaign.id)
        .where(Booking.placement_id == placement, Booking.deleted_at.is_(None))
        .order_by((Booking.end_time > now).desc().nulls_last(), Booking.seq.desc())
    )
    rows = work.session.execute(booked.limit(_MOST_EXPLAINED)).all()
    targeted = {booking.id for booking, _, _ in rows if booking.targeting}
    ((text,),) = work.run(_THESE_ADS, name=key, ids=[str(id) for id in active | targeted])
    documents = {UUID(each["shown"]["id"]): each for each in orjson.loads(text or "[]")}
    live = snapshot.ads_of([each for id, each in documents.items() if id in active])
    matching = [ad for ad in live if not first_failed_rule(ad.rules, visitor)]
    chosen = rotation.next_ad(key, matching, use_turn=False) if matching else None
    verdicts = []
    for booking, status, is_paused in rows:
        reasons: list[str] = []
        if is_paused:
            reasons.append(flight.Refusal.PAUSED)
        elif status is not AdCampaignStatus.APPROVED and booking.id not in active:
            reasons.append(f"CAMPAIGN_{status.upper()}")
        if booking.start_time and booking.end_time:
            not_running = flight.why_not_running(booking.start_time, booking.end_time, now)
            reasons += [not_running] if not_running else []
        if not reasons and booking.id not in active:
            reasons.append(flight.Refusal.ENDED)
        rules = snapshot.rules_in(documents.get(booking.id, {}))
        failed = failed_rules(rules, visitor)
        reasons += [rule.refusal for rule in failed]
        if not reasons and not (chosen and chosen.id == str(booking.id)):
            reasons.append(flight.Refusal.NOT_ITS_TURN)
        verdicts.append(Verdict(booking, reasons, failed))
    return Explanation(chosen, verdicts)
