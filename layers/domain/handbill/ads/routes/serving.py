"""Serving: the next ad in a placement's rotation, and one row for its impression."""

from dataclasses import dataclass
from datetime import datetime
from time import monotonic
from typing import NotRequired

from typing_extensions import TypedDict

from handbill.ads import rotation, serving
from handbill.ads.snapshot import SNAPSHOTS, Ad
from handbill.kit import cache, process, rate_limit, settings
from handbill.kit.errors import NotFound
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, Route, json_reply
from handbill.kit.text import SLUG
from handbill.targeting import page_context


@dataclass(frozen=True)
class AdServeSettings:
    ad_serve_rate_limit: int = 300


class AdServeQuery(TypedDict):
    deviceType: NotRequired[str]
    category: NotRequired[str]
    keyword: NotRequired[str]


class ServedAd(TypedDict):
    id: str
    impressionId: str
    headline: str
    description: str | None
    imageUrl: str
    width: int
    height: int
    clickUrl: str
    viewUrl: str


class _Flood:
    """Until when some caller is over its rate limit, as far as this process has seen."""

    until = 0.0


process.on_reset(lambda: setattr(_Flood, "until", 0.0))


def serve(request: Request, key: str) -> Reply:
    """One Redis round trip fetches the snapshot, counts the request and takes the next turn."""
    if not SLUG.fullmatch(key):
        raise NotFound("Placement")
    query, context = request.query(), page_context.of_request(request)
    now, viewer, use_turn = request.now, request.viewer(), serving.uses_turn(request)
    limit = settings.load(AdServeSettings).ad_serve_rate_limit
    max_age = settings.load(serving.AdSnapshotSettings).ad_serve_cache_ttl_seconds

    stamp, copied_ads = _ads_for_early_turn(key, now, max_age)
    known_ads = serving.matching(copied_ads, request, query, context)
    commands = [SNAPSHOTS.fetch_command(key)]
    commands += request.rate_limit_commands(viewer, "ad_serve", limit)
    if known_ads:
        commands += [rotation.next_turn_command(key, known_ads, use_turn=use_turn, if_stamp=stamp)]
    snapshot_reply, *replies = cache.run(*commands)
    turn = rotation.read_turn(replies.pop(), known_ads) if known_ads else None
    _enforce_rate_limit(key, turn, *replies)

    if turn:
        ad = turn.ad
        if use_turn:
            rotation.note_shown(ad)
    else:
        booked = SNAPSHOTS.current(key, snapshot_reply, now, max_age)
        if booked is None:
            raise NotFound("Placement")
        if not (matching := serving.matching(booked, request, query, context)):
            return Reply(204)
        ad = rotation.next_ad(key, matching, use_turn=use_turn)
    return json_reply(200, *serving.record_impressions(request, viewer, [ad]))


def _ads_for_early_turn(key: str, now: datetime, max_age: int) -> tuple[bytes, tuple[Ad, ...]]:
    """The stamp and the ads of this process's copy, if a turn may be taken among them.

    A refused request gives its turn back, which fails if that ad has had another turn meanwhile.
    So during a flood of requests, the turn waits for the rate limit's answer.
    """
    copy = SNAPSHOTS.own_copy(key)
    if copy is None or copy.is_expired(now, max_age) or monotonic() <= _Flood.until:
        return b"", ()
    return copy.stamp, copy.content or ()


def _enforce_rate_limit(key: str, turn: rotation.Turn | None, wait_ms: int | None = None) -> None:
    if wait_ms:
        _Flood.until = monotonic() + wait_ms / 1000
        if turn:
            rotation.give_back(key, turn)
        rate_limit.enforce(wait_ms)


ROUTES = [
    Route(
        "GET",
        "/marketplace/ads/campaign_placements/<key>",
        serve,
        "Serve the next ad in a placement, and count its impression.",
        replies={200: ServedAd, 204: None},
        parameters={"key": str},
        query=AdServeQuery,
    )
]
