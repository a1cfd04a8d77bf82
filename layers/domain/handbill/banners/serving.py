"""Fills a page's banner slots for one visitor, and counts what is shown against its caps."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from handbill.audience import segment_cache
from handbill.banners import caps, tracking_token
from handbill.banners.slot_fill import Candidate, Cap, PageSoFar, Slot, fill
from handbill.kit import clock
from handbill.kit.errors import Unavailable
from handbill.kit.http.request import Request, Viewer
from handbill.targeting.rules import Visitor
from handbill.targeting.visitor import describe, with_segments


@dataclass(frozen=True)
class SnapshotSettings:
    banner_serve_cache_ttl_seconds: int = 60


def serve(
    request: Request,
    viewer: Viewer,
    hints: Mapping[str, str],
    slots: Sequence[Slot],
    contexts: Sequence[Visitor],
    segment_replies: segment_cache.Replies,
) -> list[list[dict[str, object]]]:
    """The banners of each slot. `hints` may have `referrer` and `newVisitor`.

    `contexts` has each slot's categories and keywords.
    `segment_replies` are Redis's replies to `segment_cache.fetch_commands`.
    """
    visitor = describe(request.headers, hints, viewer, clock.local(request.now))
    if viewer.user_id and any(slot.has_segment_rule for slot in slots):
        try:
            stored = segment_cache.current(viewer.user_id, segment_replies, request.now)
            visitor = with_segments(visitor, stored)
        except Unavailable:
            slots = [*map(_without_segment_exclusions, slots)]
    cap_key = caps.key_for(viewer.user_id, request.headers.get("x-device-id"))
    visitors = [{**visitor, **context} for context in contexts]
    filled = _fill_within_caps(slots, visitors, cap_key, request.now)
    return [
        [_with_tracking_token(candidate, slot, request.now) for candidate in chosen]
        for slot, chosen in zip(slots, filled, strict=True)
    ]


def _without_segment_exclusions(slot: Slot) -> Slot:
    """A token can show that a visitor is in a segment, but not that they are outside it."""
    kept = (c for c in slot.candidates if not any(rule.negative for rule in c.segment_rules))
    return replace(slot, candidates=tuple(kept))


def _fill_within_caps(
    slots: Sequence[Slot], visitors: Sequence[Visitor], cap_key: str | None, now: datetime
) -> list[list[Candidate]]:
    """Fill the page as if no cap were reached. If Redis says that one is, fill it again.

    So a page that shows no capped banner costs no round trip, and stores nothing of the visitor.
    """
    local_time = clock.local(now).time()
    known_left: dict[Cap, int] = {}
    while True:
        page = PageSoFar(lambda cap: known_left.get(cap, cap.impressions))
        filled = []
        for slot, visitor in zip(slots, visitors, strict=True):
            filled.append(fill(slot, visitor, now, local_time, page))
            page.add(filled[-1])
        if not page.caps_used:
            return filled
        wanted = Counter(page.caps_used)
        if known_left:  # Ask about every cap, or each one that is reached would cost a round trip.
            wanted.update({each.cap: 0 for slot in slots for each in slot.candidates if each.cap})
        left = caps.count_if_all_allow(cap_key, wanted, now)
        if all(left[cap] >= count for cap, count in wanted.items()):
            return filled
        # Each round lowers what some cap has left, and raises none, so the loop ends.
        known_left.update({cap: min(n, known_left.get(cap, n)) for cap, n in left.items()})


def _with_tracking_token(candidate: Candidate, slot: Slot, now: datetime) -> dict[str, object]:
    campaign_id = candidate.shown["campaignPublicId"]
    token = tracking_token.issue(candidate.banner_id, slot.shown["publicId"], campaign_id, now)
    return {**candidate.shown, "trackingToken": token}
