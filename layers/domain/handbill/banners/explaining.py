"""Every reason why each of a placement's banners does not show, by the rules that serve them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple, Self
from uuid import UUID

import orjson

from handbill.banners import caps, snapshot
from handbill.banners.budget import why_held_back
from handbill.banners.lifecycle import CampaignStatus, reasons_not_running
from handbill.banners.refusals import Refusal
from handbill.banners.schedule import ScheduleStatus, reasons_not_live
from handbill.banners.slot_fill import Candidate, PageSoFar, Reach, Rotation, Slot, fill
from handbill.banners.states import (
    BANNER_CAMPAIGN_STATE,
    BANNER_STATE,
    BannerCampaignState,
    BannerState,
)
from handbill.kit import clock
from handbill.kit.db.work import Work
from handbill.targeting.rules import Rule, Visitor, failed_rules


class Verdict(NamedTuple):
    candidate: Candidate
    reasons: list[str]
    failed_rules: list[Rule]


class Explanation(NamedTuple):
    chosen: list[Candidate]
    verdicts: list[Verdict]
    only_for_partial_render: bool


class Contenders(NamedTuple):
    """Every banner that is assigned to a placement, even those that are switched off."""

    slot: Slot
    switched_off: Mapping[int, list[str]]
    """What switches each candidate off, by its `ranking.seq`."""

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.slot.candidates

    def as_if_running(self, campaign_ids: Collection[str], banner_ids: Collection[str]) -> Self:
        """As if these campaigns were active and these banners not expired. Dates still count."""
        candidates, switched_off = [], {}
        for each in self.candidates:
            flight, schedule = each.flight, each.schedule
            off = self.switched_off[each.ranking.seq]
            if each.campaign_id in campaign_ids:
                flight = replace(flight, status=CampaignStatus.ACTIVE)
                off = [reason for reason in off if reason != Refusal.CAMPAIGN_NOT_ACTIVE]
            if each.banner_id in banner_ids and Refusal.EXPIRED in off:
                schedule = replace(schedule, schedule_status=ScheduleStatus.ACTIVE)
                off = [reason for reason in off if reason != Refusal.EXPIRED]
            candidates.append(replace(each, flight=flight, schedule=schedule))
            switched_off[each.ranking.seq] = off
        return type(self)(replace(self.slot, candidates=tuple(candidates)), switched_off)


def contenders_of(document: dict[str, Any]) -> Contenders:
    candidates = snapshot.candidates_of(document)
    stored = zip(candidates, snapshot.candidate_documents(document), strict=True)
    switched_off = {candidate.ranking.seq: each["off"] for candidate, each in stored}
    return Contenders(snapshot.slot_of(document, candidates), switched_off)


def explain(
    work: Work, slug: str, visitor: Visitor, user_id: str | None, cap_key: str | None, at: datetime
) -> Explanation:
    rows = work.run(f"SELECT CAST(({snapshot.EVERYTHING_QUERY}) AS text)", name=slug)
    if (document := orjson.loads(rows[0][0] or "null")) is None:
        return Explanation([], [], only_for_partial_render=False)
    contenders = contenders_of(document)
    if at != work.now:
        contenders = _as_dates_decide(work, contenders, at)
    left = caps.impressions_left(cap_key, {c.cap for c in contenders.candidates if c.cap}, at)
    page = PageSoFar(left.__getitem__)
    return explain_among(
        contenders, visitor, lambda each: each.reaches(user_id), page, at, has_id=bool(cap_key)
    )


def _as_dates_decide(work: Work, contenders: Contenders, at: datetime) -> Contenders:
    """Do or undo what the schedule job does between now and then."""
    found = contenders.candidates
    campaigns = BANNER_CAMPAIGN_STATE.of(work, {UUID(each.campaign_id) for each in found}, at)
    banners = BANNER_STATE.of(work, {UUID(each.banner_id) for each in found}, at)
    running = (
        BannerCampaignState.ACTIVE,
        BannerCampaignState.STARTING,
        BannerCampaignState.BUDGET_SPENT,
        BannerCampaignState.HELD,
    )
    gone = (BannerState.EXPIRED, BannerState.DELETED)
    return contenders.as_if_running(
        {str(id) for id, state in campaigns.items() if state in running},
        {str(id) for id, state in banners.items() if state not in gone},
    )


def explain_among(
    contenders: Contenders,
    visitor: Visitor,
    reaches: Reach,
    page: PageSoFar,
    at: datetime,
    *,
    has_id: bool = True,
) -> Explanation:
    local_time, off = clock.local(at).time(), contenders.switched_off
    switched_on = tuple(each for each in contenders.candidates if not off[each.ranking.seq])
    slot = replace(contenders.slot, candidates=switched_on)
    chosen = fill(slot, visitor, at, local_time, page, reaches)

    def verdict(candidate: Candidate) -> Verdict:
        if candidate in chosen:
            return Verdict(candidate, [], [])
        failed = failed_rules(candidate.rules, visitor)
        found = [
            *off[candidate.ranking.seq],
            *reasons_not_running(candidate.flight, at),
            *reasons_not_live(candidate.schedule, at, local_time),
            *(rule.refusal for rule in failed),
        ]
        if held_back := why_held_back(candidate.budget, at):
            found.append(held_back)
        if not reaches(candidate):
            found.append(Refusal.EXPERIMENT_ARM)
        if page.why_not(candidate, chosen):
            found.append(Refusal.FREQUENCY_CAP if has_id else Refusal.CAP_NEEDS_VISITOR_ID)
        reasons = list(dict.fromkeys(found)) or [_why_not_chosen(candidate, slot, chosen)]
        return Verdict(candidate, reasons, failed)

    partial = not chosen and fill(
        replace(slot, allow_partial_render=True), visitor, at, local_time, page, reaches
    )
    return Explanation(chosen, [*map(verdict, contenders.candidates)], bool(partial))


def _why_not_chosen(candidate: Candidate, slot: Slot, chosen: list[Candidate]) -> Refusal:
    """The candidate is eligible, so the reason lies in the choice among the eligible."""
    if any(other.banner_id == candidate.banner_id for other in chosen):
        return Refusal.ALREADY_ON_PAGE
    if not chosen:
        return Refusal.PARTIAL_RENDER_OFF
    if slot.rotation is Rotation.WEIGHTED and not candidate.ranking.is_fallback:
        return Refusal.NOT_DRAWN
    return Refusal.SLOTS_FULL
