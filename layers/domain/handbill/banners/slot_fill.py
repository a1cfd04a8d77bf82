"""Which banners win a placement's slots: filter the candidates, then choose among them."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from enum import StrEnum
from math import inf
from random import expovariate
from typing import Any, NamedTuple
from uuid import UUID

from handbill.banners.budget import Budget, why_held_back
from handbill.banners.lifecycle import Flight, why_not_running
from handbill.banners.refusals import Refusal
from handbill.banners.schedule import Schedule, why_not_live
from handbill.experiments.gates import Gate, is_held_out
from handbill.targeting.rules import Rule, RuleType, Visitor, first_failed_rule


class Rotation(StrEnum):
    ORDERED = "ordered"
    WEIGHTED = "weighted"


class Cap(NamedTuple):
    """A visitor sees a campaign at most `impressions` times in any stretch of `hours`."""

    campaign_id: str
    impressions: int
    hours: int


@dataclass(frozen=True, slots=True)
class Ranking:
    """What decides the order of candidates. `seq` rises with each assignment that is made."""

    is_fallback: bool
    fallback_priority: int
    display_order: int
    weight: int
    campaign_priority: int
    seq: int


@dataclass(frozen=True, slots=True)
class Candidate:
    """A banner, as one campaign assigns it to the placement. `shown` is what the API gives."""

    banner_id: str
    ranking: Ranking
    flight: Flight
    schedule: Schedule
    rules: tuple[Rule, ...]
    shown: Mapping[str, Any]
    cap: Cap | None = None
    budget: Budget | None = None
    gate: Gate | None = None
    holdout: Gate | None = None
    """The global holdout, unless the candidate is a fallback or its campaign ignores it."""

    def reaches(self, user_id: str | None) -> bool:
        if is_held_out(self.holdout, user_id):
            return False
        return self.gate is None or self.gate.admits(user_id)

    def is_under(self, experiment_ids: Container[UUID]) -> bool:
        return self.gate is not None and self.gate.experiment_id in experiment_ids

    @property
    def campaign_id(self) -> str:
        return str(self.shown["campaignPublicId"])

    @property
    def segment_rules(self) -> list[Rule]:
        return [rule for rule in self.rules if rule.type == RuleType.USER_SEGMENT]


@dataclass(frozen=True, slots=True)
class Slot:
    """A placement as it is served. Its `candidates` are in the order that `ranked` gives."""

    shown: Mapping[str, Any]
    max_banners: int
    allow_partial_render: bool
    candidates: tuple[Candidate, ...]
    rotation: Rotation = Rotation.ORDERED
    has_segment_rule: bool = False
    running_experiments: frozenset[UUID] = frozenset()


Reach = Callable[[Candidate], bool]
"""Whether experiments and the holdout let a candidate reach the visitor."""


@dataclass(slots=True)
class PageSoFar:
    """What a page's earlier slots show. `impressions_left` tells what a cap still allows."""

    impressions_left: Callable[[Cap], int] = lambda cap: cap.impressions
    banner_ids: set[str] = field(default_factory=set)
    caps_used: list[Cap] = field(default_factory=list)

    def why_not(self, candidate: Candidate, same_slot: Iterable[Candidate]) -> Refusal | None:
        if candidate.banner_id in self.banner_ids:
            return Refusal.ALREADY_ON_PAGE
        if cap := candidate.cap:
            used = self.caps_used.count(cap) + sum(other.cap == cap for other in same_slot)
            return Refusal.FREQUENCY_CAP if used >= self.impressions_left(cap) else None
        return None

    def add(self, chosen: Iterable[Candidate]) -> None:
        for candidate in chosen:
            self.banner_ids.add(candidate.banner_id)
            if candidate.cap:
                self.caps_used.append(candidate.cap)


def fill(
    slot: Slot,
    visitor: Visitor,
    now: datetime,
    local_time: time,
    page: PageSoFar | None = None,
    reaches: Reach = lambda candidate: candidate.reaches(None),
) -> list[Candidate]:
    eligible = (
        each
        for each in slot.candidates
        if is_eligible(each, visitor, now, local_time) and reaches(each)
    )
    in_order = shuffled_by_weight(eligible) if slot.rotation is Rotation.WEIGHTED else eligible
    return choose(slot, in_order, page or PageSoFar())


def is_eligible(candidate: Candidate, visitor: Visitor, now: datetime, local_time: time) -> bool:
    return not (
        first_failed_rule(candidate.rules, visitor)
        or why_not_running(candidate.flight, now)
        or why_not_live(candidate.schedule, now, local_time)
        or why_held_back(candidate.budget, now)
    )


def choose(slot: Slot, eligible: Iterable[Candidate], page: PageSoFar) -> list[Candidate]:
    """The first distinct banners. Without partial rendering, primaries fill it or nothing shows."""
    chosen: dict[str, Candidate] = {}
    for candidate in eligible:
        if page.why_not(candidate, chosen.values()):
            continue
        if candidate.ranking.is_fallback and not slot.allow_partial_render:
            break
        chosen.setdefault(candidate.banner_id, candidate)
        if len(chosen) == slot.max_banners:
            return list(chosen.values())
    return list(chosen.values()) if slot.allow_partial_render else []


def ranked(candidates: Iterable[Candidate]) -> tuple[Candidate, ...]:
    def rank(candidate: Candidate) -> tuple[int, ...]:
        ranking = candidate.ranking
        return (
            ranking.is_fallback,
            ranking.fallback_priority if ranking.is_fallback else 0,
            ranking.display_order,
            -ranking.weight,
            -ranking.campaign_priority,
            ranking.seq,
        )

    return tuple(sorted(candidates, key=rank))


def with_order_drawn(slot: Slot) -> Slot:
    """The slot with its weighted order drawn now, so that filling it twice gives the same order."""
    if slot.rotation is Rotation.ORDERED:
        return slot
    in_order = tuple(shuffled_by_weight(slot.candidates))
    return replace(slot, candidates=in_order, rotation=Rotation.ORDERED)


def shuffled_by_weight(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Each primary comes next with a chance in proportion to its weight. Fallbacks stay last."""

    def random_rank(candidate: Candidate) -> tuple[bool, float]:
        ranking = candidate.ranking
        is_drawn = ranking.weight and not ranking.is_fallback
        return ranking.is_fallback, expovariate(ranking.weight) if is_drawn else inf

    return sorted(candidates, key=random_rank)
