"""One call that fills a page: each slot gets a paid ad, or else house banners, or else nothing."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from typing_extensions import TypedDict

from handbill.ads import serving as ads
from handbill.ads.routes.serving import ServedAd
from handbill.ads.snapshot import SNAPSHOTS as AD_SNAPSHOTS
from handbill.ads.snapshot import Ad
from handbill.banners import serving as banners
from handbill.banners.routes.serving import ServedBanner
from handbill.banners.slot_fill import Slot
from handbill.banners.snapshot import SNAPSHOTS as BANNER_SNAPSHOTS
from handbill.decisions import page_request
from handbill.kit import cache, process, rate_limit, settings
from handbill.kit.errors import Unavailable
from handbill.kit.http import json_body
from handbill.kit.http.request import Request, Viewer
from handbill.kit.http.routes import Media, Reply, Route, json_reply
from handbill.kit.snapshots import Content, Snapshots
from handbill.kit.text import SLUG

Kind = Literal["paid", "house", "none"]

_SCRIPT = {
    "content-type": "text/javascript; charset=utf-8",
    "cache-control": "public, max-age=3600",
}


@dataclass(frozen=True)
class DecisionSettings:
    decision_slot_rate_limit: int = 1200


class Decision(TypedDict):
    key: str
    kind: Kind
    items: list[ServedAd] | list[ServedBanner]


class Decisions(TypedDict):
    decisions: list[Decision]


def decide(request: Request) -> Reply:
    page = page_request.read(request.body(page_request.LARGEST_BODY))
    if device_id := page.device_id or request.headers.get("x-device-id"):
        request.headers["x-device-id"] = json_body.checked_id("x-device-id", device_id)
    viewer = request.viewer()
    booked_ads, banner_slots, visitor_replies = _fetch(request, viewer, page.keys)
    decisions: list[dict[str, Any]] = [
        {"key": key, "kind": "none", "items": []} for key in page.keys
    ]
    # An ad whose impression no store can take is not shown, and its slot counts as unsold.
    with suppress(Unavailable):
        booked = [booked_ads.get(key, ()) for key in page.keys]
        ad_slots = zip(page.keys, booked, page.contexts, strict=True)
        paid = ads.serve(request, viewer, page.hints, ad_slots)
        for decision, ad in zip(decisions, paid, strict=True):
            if ad:
                decision.update(kind="paid", items=[ad])
    unsold = [
        at for at, key in enumerate(page.keys) if not decisions[at]["items"] and key in banner_slots
    ]
    slots = [banner_slots[page.keys[at]] for at in unsold]
    contexts = [page.contexts[at] for at in unsold]
    house = banners.serve(request, viewer, page.hints, slots, contexts, visitor_replies)
    for at, items in zip(unsold, house, strict=True):
        if items:
            decisions[at].update(kind="house", items=items)
    return json_reply(200, {"decisions": decisions})


def _fetch(
    request: Request, viewer: Viewer, keys: Sequence[str]
) -> tuple[dict[str, tuple[Ad, ...]], dict[str, Slot], Sequence[Any]]:
    """Each key's ads and banners, and what is kept of the visitor, in the rate limit's trip."""
    names = list(filter(SLUG.fullmatch, dict.fromkeys(keys)))
    limit = settings.load(DecisionSettings).decision_slot_rate_limit
    counting = request.rate_limit_commands(viewer, "decision", limit, cost=len(keys))
    replies = iter(
        cache.run(
            *map(AD_SNAPSHOTS.fetch_command, names),
            *map(BANNER_SNAPSHOTS.fetch_command, names),
            *counting,
            *banners.fetch_commands(viewer.user_id),
        )
    )
    ad_replies = {name: next(replies) for name in names}
    banner_replies = {name: next(replies) for name in names}
    if counting:
        rate_limit.enforce(next(replies))

    ad_age = settings.load(ads.AdSnapshotSettings).ad_serve_cache_ttl_seconds
    banner_age = settings.load(banners.BannerSnapshotSettings).banner_serve_cache_ttl_seconds
    return (
        _current(AD_SNAPSHOTS, ad_replies, request.now, ad_age),
        _current(BANNER_SNAPSHOTS, banner_replies, request.now, banner_age),
        tuple(replies),
    )


def _current(
    snapshots: Snapshots[Content], replies: Mapping[str, Any], now: datetime, max_age: int
) -> dict[str, Content]:
    """A key that cannot be looked up just now is left out, so that the others are still filled."""
    found = {}
    for name, reply in replies.items():
        with suppress(Unavailable):
            if content := snapshots.current(name, reply, now, max_age, even_during_outage=False):
                found[name] = content
    return found


def tag(_request: Request) -> Reply:
    return Reply(200, _tag_source(), _SCRIPT)


@process.once
def _tag_source() -> str:
    return Path(__file__).with_name("tag.js").read_text("utf-8")


ROUTES = [
    Route(
        "POST",
        "/decisions",
        decide,
        "Fill up to 20 of a page's slots.",
        replies={200: Decisions},
        body=page_request.PageBody,
    ),
    Route(
        "GET",
        "/tag.js",
        tag,
        "Get the script that fills a page's slots.",
        replies={200: Media("text/javascript")},
    ),
]
