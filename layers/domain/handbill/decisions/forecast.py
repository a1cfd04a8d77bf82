"""Will a banner campaign's banners show? The explainer is asked, for visitors who fit it."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import cache, partial
from typing import Any, NamedTuple
from uuid import UUID

import orjson
from sqlalchemy import select

from handbill.ads import serving as ad_serving
from handbill.ads import snapshot as ad_snapshot
from handbill.banners import explaining, snapshot
from handbill.banners.explaining import Contenders, Explanation
from handbill.banners.lifecycle import CampaignStatus
from handbill.banners.refusals import Refusal
from handbill.banners.schedule import ScheduleStatus, reasons_not_live
from handbill.banners.slot_fill import Candidate, PageSoFar, Rotation
from handbill.banners.tables import Assignment, Placement
from handbill.decisions.explainer import PAID_AD_WINS
from handbill.experiments.gates import Gate
from handbill.kit import clock
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import staff
from handbill.kit.db.work import Work
from handbill.targeting.fitting import TIME_RULES, fitting_visitors, is_covered_by_rivals
from handbill.targeting.rules import Operator, RuleType, Visitor, first_failed_rule, read_rule
from handbill.targeting.visitor import time_values

NOBODY_FITS = "NOBODY_FITS"
NO_TIME_FITS = "NO_TIME_FITS"
FALLBACK_UNUSED = "FALLBACK_UNUSED"
EXPERIMENT_NOT_RUNNING = "EXPERIMENT_NOT_RUNNING"

_SIGNED_IN = read_rule(RuleType.LOGIN_STATE, Operator.EQUALS, "logged_in")


class Hindrance(NamedTuple):
    """Why one banner does not show in one placement, at the first moment when it could."""

    slug: str
    placement: str
    banner_id: UUID
    title: str
    at: datetime
    reasons: list[str]
    winners: list[str]
    """The titles of the banners that show instead."""


class Forecast(NamedTuple):
    assigned: int
    hindrances: list[Hindrance]


@allow(staff("Placements_READ"))
def forecast(work: Work, campaign_id: UUID) -> Forecast:
    """The campaign is taken to be active, and the visitor to have an id that caps can count by."""
    used = select(Assignment.placement_public_id).filter_by(campaign_public_id=campaign_id)
    slugs = list(work.session.scalars(select(Placement.slug).where(Placement.public_id.in_(used))))
    paid = _documents(work, ad_snapshot.QUERY, slugs)
    assigned, hindrances = 0, list[Hindrance]()
    for slug, document in _documents(work, snapshot.EVERYTHING_QUERY, slugs).items():
        contenders = explaining.contenders_of(document)
        will_run = {
            each.campaign_id
            for each in contenders.candidates
            if each.flight.status is CampaignStatus.SCHEDULED
        }
        contenders = contenders.as_if_running({*will_run, str(campaign_id)}, ())
        own = [each for each in contenders.candidates if each.campaign_id == str(campaign_id)]
        assigned += len(own)
        ads = ad_snapshot.ads_of(paid[slug] or [])
        hindrances += _hindrances(contenders, own, ads, work.now)
    return Forecast(assigned, hindrances)


def _documents(work: Work, query: str, slugs: Collection[str]) -> dict[str, Any]:
    """Run a snapshot's query for all of these slugs in one statement."""
    rows = work.run(
        f"SELECT wanted.slug, CAST(({query.replace(':name', 'wanted.slug')}) AS text) "
        "FROM unnest(CAST(:slugs AS text[])) AS wanted(slug) ORDER BY wanted.slug",
        slugs=slugs,
    )
    return {slug: orjson.loads(text or "null") for slug, text in rows}


def _hindrances(
    contenders: Contenders,
    own: list[Candidate],
    ads: Sequence[ad_snapshot.Ad],
    now: datetime,
) -> Iterator[Hindrance]:
    if not own:
        return
    gate = own[0].gate
    visitors = fitting_visitors([*own[0].rules, _SIGNED_IN] if gate else own[0].rules)
    reaches = partial(_reaches_all_of, gate)

    @cache
    def explained(nth_visitor: int, at: datetime) -> Explanation:
        visitor: Visitor = {**visitors[nth_visitor], **time_values(clock.local(at))}
        return explaining.explain_among(contenders, visitor, reaches, PageSoFar(), at)

    @cache
    def is_sold(at: datetime) -> bool:
        """Whether paid ads take the slot for every visitor whom the campaign targets."""
        return is_covered_by_rivals(own[0].rules, [ad.rules for ad in ad_serving.running(ads, at)])

    def why_not(candidate: Candidate, at: datetime) -> tuple[list[str], list[Candidate]]:
        answers = (explained(nth, at) for nth in range(len(visitors)))
        if not all(_faults(contenders, candidate, answer) for answer in answers):
            return [], []
        return _faults(contenders, candidate, explained(0, at)), explained(0, at).chosen

    for candidate in own:
        at = _first_chance(candidate, now)
        reasons, winners = [NO_TIME_FITS if visitors else NOBODY_FITS], list[Candidate]()
        if visitors and at:
            reasons, winners = why_not(candidate, at)
            reasons += [PAID_AD_WINS] if is_sold(at) else []
        if gate and not gate.is_running:
            reasons.append(EXPERIMENT_NOT_RUNNING)
        if reasons:
            yield Hindrance(
                contenders.slot.shown["slug"],
                contenders.slot.shown["name"],
                UUID(candidate.banner_id),
                candidate.shown["title"],
                at or now,
                reasons,
                [each.shown["title"] for each in winners],
            )


def _reaches_all_of(gate: Gate | None, rival: Candidate) -> bool:
    """Whether the rival's experiment lets it reach everyone whom a campaign's `gate` admits."""
    theirs = rival.gate
    if theirs is None:
        return True
    if gate and gate.experiment_id == theirs.experiment_id:
        return gate.reaches <= theirs.reaches
    return False


def _faults(contenders: Contenders, candidate: Candidate, answer: Explanation) -> list[str]:
    """The explainer's reasons that deserve a warning.

    Losing one draw does not. Nor does being a fallback that is not needed, or a pause for pacing.
    """
    slot, ranking = contenders.slot, candidate.ranking
    if ranking.is_fallback and not slot.allow_partial_render:
        return [FALLBACK_UNUSED]
    reasons = next(each.reasons for each in answer.verdicts if each.candidate is candidate)
    reasons = [reason for reason in reasons if reason != Refusal.AHEAD_OF_PACE]
    if ranking.is_fallback or (slot.rotation is Rotation.WEIGHTED and ranking.weight):
        lost = (Refusal.SLOTS_FULL, Refusal.NOT_DRAWN, Refusal.ALREADY_ON_PAGE)
        return [reason for reason in reasons if reason not in lost]
    return reasons


def _first_chance(candidate: Candidate, now: datetime) -> datetime | None:
    """The first moment that its starts, its daily hours and its rules on time all allow."""
    schedule = candidate.schedule
    published = schedule.schedule_status is not ScheduleStatus.EVERGREEN and schedule.publish_at
    earliest = max(now, candidate.flight.starts_at or now, published or now)
    rules = [rule for rule in candidate.rules if rule.type in TIME_RULES]
    local = clock.local(earliest)
    hours = sorted({*map(time, range(24)), schedule.recurrence_start or time.min})
    later = (
        datetime.combine(local.date() + timedelta(days=days), hour, local.tzinfo)
        for days in range(8)
        for hour in hours
    )
    for moment in (local, *(each for each in later if each > local)):
        not_live = reasons_not_live(schedule, moment, moment.time())
        is_in_hours = Refusal.OUTSIDE_WINDOW not in not_live
        if is_in_hours and not first_failed_rule(rules, time_values(moment)):
            return moment
    return None
