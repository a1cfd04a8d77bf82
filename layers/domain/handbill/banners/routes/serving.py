"""Serving: one Redis round trip, and no SQL while what Redis holds is fresh."""

from dataclasses import dataclass
from datetime import datetime
from typing import NotRequired

from typing_extensions import TypedDict

from handbill.banners import serving
from handbill.banners.snapshot import SNAPSHOTS
from handbill.kit import cache, rate_limit, settings
from handbill.kit.errors import NotFound
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, Route, json_reply
from handbill.kit.text import SLUG
from handbill.targeting import page_context


@dataclass(frozen=True)
class ServeSettings:
    banner_serve_rate_limit: int = 300


# These describe the route in the OpenAPI file. Models would cost an import of pydantic.
class ServeQuery(TypedDict):
    newVisitor: NotRequired[bool]
    referrer: NotRequired[str]
    deviceType: NotRequired[str]
    category: NotRequired[str]
    keyword: NotRequired[str]


class ServedPlacement(TypedDict):
    publicId: str
    slug: str
    name: str
    layoutType: str
    maxBanners: int
    allowPartialRender: bool


class ServedBanner(TypedDict):
    publicId: str
    title: str
    subtitle: str | None
    imageUrl: str
    mobileImageUrl: str | None
    altText: str | None
    linkUrl: str
    ctaLabel: str | None
    campaignPublicId: str
    isFallback: bool
    trackingToken: str


class Served(TypedDict):
    placement: ServedPlacement
    banners: list[ServedBanner]
    servedAt: datetime


def serve(request: Request, slug: str) -> Reply:
    if not SLUG.fullmatch(slug):
        raise NotFound("Placement")
    context = page_context.of_request(request)
    viewer = request.viewer()
    limit = settings.load(ServeSettings).banner_serve_rate_limit
    counting = request.rate_limit_commands(viewer, "banner_serve", limit)
    snapshot_reply, *replies = cache.run(
        SNAPSHOTS.fetch_command(slug), *counting, *serving.fetch_commands(viewer.user_id)
    )
    limit_replies, visitor_replies = replies[: len(counting)], replies[len(counting) :]
    rate_limit.enforce(*limit_replies)

    max_age = settings.load(serving.BannerSnapshotSettings).banner_serve_cache_ttl_seconds
    slot = SNAPSHOTS.current(slug, snapshot_reply, request.now, max_age)
    if slot is None:
        raise NotFound("Placement")
    (banners,) = serving.serve(request, viewer, request.query(), [slot], [context], visitor_replies)
    return json_reply(200, {"placement": slot.shown, "banners": banners, "servedAt": request.now})


ROUTES = [
    Route(
        "GET",
        "/banners/serve/<slug>",
        serve,
        "Choose the banners that this visitor sees in a placement.",
        replies={200: Served},
        query=ServeQuery,
        parameters={"slug": str},
    )
]
