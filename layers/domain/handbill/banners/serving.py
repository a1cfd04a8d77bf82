"""Fills a page's banner slots for one visitor, enters them in experiments, and counts caps."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any
from uuid import UUID

from handbill.audience import segment_cache
from handbill.banners import caps, entering, tracking_token
from handbill.banners.slot_fill import (
    Candidate,
    Cap,
    PageSoFar,
    Reach,
    Slot,
    fill,
    is_eligible,
    with_order_drawn,
)
from handbill.experiments.gates import is_held_out
from handbill.kit import cache, clock
from handbill.kit.errors import Unavailable
from handbill.kit.http.request import Request, Viewer
from handbill.targeting.rules import Visitor
from handbill.targeting.visitor import describe, with_segments


@dataclass(frozen=True)
class BannerSnapshotSettings:
    banner_serve_cache_ttl_seconds: int = 60


@dataclass(frozen=True, slots=True)
class _Page:
    """The slots that one request fills, each with the visitor as that slot sees them."""

    slots: Sequence[Slot]
    visitors: Sequence[Visitor]
    cap_key: str | None
    now: datetime

    @property
    def caps(self) -> set[Cap]:
        return {each.cap for slot in self.slots for each in slot.candidates if each.cap}

    def fill(
        self, reaches: Reach, known_left: Mapping[Cap, int]
    ) -> tuple[list[list[Candidate]], list[Cap]]:
        """Each slot's banners, and the caps that they use. An unknown cap is taken as unused."""
        so_far = PageSoFar(lambda cap: known_left.get(cap, cap.impressions))
        local_time = clock.local(self.now).time()
        filled = []
        for slot, visitor in zip(self.slots, self.visitors, strict=True):
            filled.append(fill(slot, visitor, self.now, local_time, so_far, reaches))
            so_far.add(filled[-1])
        return filled, so_far.caps_used


def fetch_commands(user_id: str | None) -> tuple[cache.Command, ...]:
    """What `serve` needs to know of a visitor. Send it with the request's other commands."""
    if not user_id:
        return ()
    return entering.fetch_command(user_id), *segment_cache.fetch_commands(user_id)


def serve(
    request: Request,
    viewer: Viewer,
    hints: Mapping[str, str],
    slots: Sequence[Slot],
    contexts: Sequence[Visitor],
    replies: Sequence[Any],
) -> list[list[dict[str, object]]]:
    """The banners of each slot. `hints` may have `referrer` and `newVisitor`.

    `contexts` has each slot's categories and keywords.
    `replies` are Redis's replies to `fetch_commands`.
    """
    user_id = viewer.user_id
    visitor = describe(request.headers, hints, viewer, clock.local(request.now))
    if user_id and any(slot.has_segment_rule for slot in slots):
        try:
            stored = segment_cache.current(user_id, replies[1:], request.now)
            visitor = with_segments(visitor, stored)
        except Unavailable:
            slots = [*map(_without_segment_exclusions, slots)]
    cap_key = caps.key_for(user_id, request.headers.get("x-device-id"))
    page = _Page(slots, [{**visitor, **context} for context in contexts], cap_key, request.now)
    withheld: set[UUID] = set()
    if user_id and (unentered := _unentered(slots, entering.marked(replies[0]))):
        page = replace(page, slots=[*map(with_order_drawn, slots)])
        try:
            _enter(page, user_id, unentered)
        except Unavailable:
            # Someone who saw a banner before they entered would differ from the control.
            withheld = unentered
    filled = _fill_within_caps(
        page, lambda candidate: candidate.reaches(user_id) and not candidate.is_under(withheld)
    )
    return [
        [_with_tracking_token(candidate, slot, request.now) for candidate in chosen]
        for slot, chosen in zip(slots, filled, strict=True)
    ]


def _without_segment_exclusions(slot: Slot) -> Slot:
    """The slot without the banners that exclude a segment, for when membership cannot be read.

    The visitor's token can still show that they are in a segment, but not that they are outside it.
    """
    kept = (c for c in slot.candidates if not any(rule.negative for rule in c.segment_rules))
    return replace(slot, candidates=tuple(kept))


def _unentered(slots: Sequence[Slot], entered: set[UUID]) -> set[UUID]:
    return {id for slot in slots for id in slot.running_experiments} - entered


def _enter(page: _Page, user_id: str, experiment_ids: set[UUID]) -> None:
    """Enter the visitor in each experiment that the page would show if its arms were ignored.

    This comes before the page is counted against any cap, and never looks at the visitor's arm in
    the experiment, so every arm is entered alike.
    """
    known_left: dict[Cap, int] = {}

    def would_show(experiment_id: UUID) -> bool:
        def reaches(candidate: Candidate) -> bool:
            if candidate.is_under({experiment_id}):
                return not is_held_out(candidate.holdout, user_id)
            return candidate.reaches(user_id)

        filled, caps_used = page.fill(reaches, known_left)
        if caps_used and not known_left and _has_eligible(page, experiment_id, reaches):
            known_left.update(caps.impressions_left(page.cap_key, page.caps, page.now))
            filled, _ = page.fill(reaches, known_left)
        return any(each.is_under({experiment_id}) for chosen in filled for each in chosen)

    if due := [id for id in experiment_ids if would_show(id)]:
        entering.enter(user_id, due, page.now)


def _has_eligible(page: _Page, experiment_id: UUID, reaches: Reach) -> bool:
    """Someone whom the experiment does not target needs no round trip to read their caps."""
    local_time = clock.local(page.now).time()
    return any(
        is_eligible(each, visitor, page.now, local_time) and reaches(each)
        for slot, visitor in zip(page.slots, page.visitors, strict=True)
        for each in slot.candidates
        if each.is_under({experiment_id})
    )


def _fill_within_caps(page: _Page, reaches: Reach) -> list[list[Candidate]]:
    """Fill the page as if no cap were reached. If Redis says that one is, fill it again.

    So a page that shows no capped banner costs no round trip, and stores no count of the visitor.
    """
    known_left: dict[Cap, int] = {}
    while True:
        filled, caps_used = page.fill(reaches, known_left)
        if not caps_used:
            return filled
        wanted = Counter(caps_used)
        if known_left:  # Ask about every cap, or each one that is reached would cost a round trip.
            wanted.update(dict.fromkeys(page.caps, 0))
        left = caps.count_if_all_allow(page.cap_key, wanted, page.now)
        if all(left[cap] >= count for cap, count in wanted.items()):
            return filled
        # Each round lowers what some cap has left, and raises none, so the loop ends.
        known_left.update({cap: min(n, known_left.get(cap, n)) for cap, n in left.items()})


def _with_tracking_token(candidate: Candidate, slot: Slot, now: datetime) -> dict[str, object]:
    campaign_id = candidate.shown["campaignPublicId"]
    token = tracking_token.issue(candidate.banner_id, slot.shown["publicId"], campaign_id, now)
    return {**candidate.shown, "trackingToken": token}
