"""Accepts impressions and clicks. It needs only the queue, so it works with both stores down."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, get_args
from uuid import UUID

from pydantic import BeforeValidator, StringConstraints

from handbill.banners import tracking_token
from handbill.banners.event_message import EventMessage, Kind
from handbill.banners.tracking_token import Token, Tracked
from handbill.kit import cache, clock, queue, rate_limit, settings, traffic
from handbill.kit.api.fields import number_as_text
from handbill.kit.api.models import Input, read_body
from handbill.kit.errors import Invalid
from handbill.kit.http.request import Request
from handbill.kit.http.routes import ACCEPTED, Accepted, Reply, Route, json_reply

_LARGEST_BODY = 16 * 1024
_ID_FIELDS = ("bannerPublicId", "placementPublicId", "campaignPublicId")

_ShortText = Annotated[str, StringConstraints(min_length=1, max_length=128)]


@dataclass(frozen=True)
class TrackSettings:
    banner_events_queue_url: str
    banner_event_rate_limit: int = 600


class BannerEvent(Input):
    """Either a tracking token, or a correlation id and all three public ids."""

    correlation_id: Annotated[_ShortText, BeforeValidator(number_as_text)] | None = None
    tracking_token: _ShortText | None = None
    banner_public_id: UUID | None = None
    placement_public_id: UUID | None = None
    campaign_public_id: UUID | None = None


def track(kind: Kind, request: Request) -> Reply:
    config = settings.load(TrackSettings)
    viewer = request.viewer()
    counted = request.rate_limit_commands(viewer, "banner_event", config.banner_event_rate_limit)
    rate_limit.enforce(*cache.run(*counted))
    event = read_body(BannerEvent, request.body(_LARGEST_BODY))
    token = tracking_token.read(event.tracking_token) if event.tracking_token else None
    tracked = _tracked_ids(event, token)
    correlation_id = event.correlation_id or event.tracking_token
    if not correlation_id:
        raise Invalid({"correlationId": "is required without a trackingToken"})
    message = EventMessage(
        v=1,
        kind=kind,
        correlation_id=correlation_id,
        banner_public_id=str(tracked.banner),
        placement_public_id=str(tracked.placement),
        campaign_public_id=str(tracked.campaign),
        user_id=viewer.user_id,
        invalid_reason=traffic.why_invalid(request.method, request.headers) or "",
        occurred_at=request.now.isoformat(),
        day=clock.day_of(request.now).isoformat(),
        user_agent=traffic.agent_of(request.headers),
        has_token=bool(event.tracking_token),
    )
    if token and token.may_spend(request.now):
        message["token_id"] = token.id
    queue.send(config.banner_events_queue_url, message)
    return json_reply(202, ACCEPTED)


def _tracked_ids(event: BannerEvent, token: Token | None) -> Tracked:
    named = (event.banner_public_id, event.placement_public_id, event.campaign_public_id)
    given = dict(zip(_ID_FIELDS, named, strict=True))
    if not event.tracking_token:
        if missing := [field for field, id in given.items() if id is None]:
            raise Invalid(dict.fromkeys(missing, "is required without a trackingToken"))
        return Tracked(*filter(None, named))
    if token is None:
        raise Invalid({"trackingToken": "is not a token that came with a served banner"})
    for (field, id), signed in zip(given.items(), token.tracked, strict=True):
        if id not in (None, signed):
            raise Invalid({field: "differs from the one in the trackingToken"})
    return token.tracked


ROUTES = [
    Route(
        "POST",
        f"/banners/events/{kind}",
        partial(track, kind),
        f"Count a banner's {kind}, once for each correlation id.",
        replies={202: Accepted},
        body=BannerEvent,
    )
    for kind in get_args(Kind)
]
