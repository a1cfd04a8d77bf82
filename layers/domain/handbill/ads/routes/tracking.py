"""Accepts views and redirects clicks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NotRequired
from uuid import UUID, uuid4

from typing_extensions import TypedDict

from handbill.ads import click_link, events
from handbill.ads.events import AdEvent
from handbill.kit import cache, clicks, rate_limit, settings
from handbill.kit.errors import NotFound
from handbill.kit.http.request import Request
from handbill.kit.http.routes import ACCEPTED, Accepted, Reply, Route, json_reply, redirect
from handbill.kit.traffic import InvalidTraffic

if TYPE_CHECKING:
    from handbill.kit.db.work import Work

MOST_KEPT_PAST_LIMIT = 600
"""How many of an address's clicks past its rate limit are stored in a minute."""


@dataclass(frozen=True)
class AdTrackSettings:
    ad_event_rate_limit: int = 600


class ClickQuery(TypedDict):
    ad: NotRequired[str]
    to: NotRequired[str]
    proof: NotRequired[str]


def view(request: Request, impression_id: str) -> Reply:
    rate_limit.enforce(_count(request, "ad_event", _rate_limit()))
    impression = _impression(impression_id)
    events.send(events.from_request(request, "view", str(uuid4()), str(impression)))
    return json_reply(202, ACCEPTED)


def click(request: Request, impression_id: str) -> Reply:
    """Record a click, and redirect to the advertiser.

    Past the rate limit, a click is stored as invalid. After `MOST_KEPT_PAST_LIMIT` of those, it is
    redirected without being stored.
    """
    is_limited = bool(_count(request, "ad_event", _rate_limit()))
    flood_wait_ms = _count(request, "ad_click_flood", MOST_KEPT_PAST_LIMIT) if is_limited else None
    impression, query = _impression(impression_id), request.query()
    proven_ad = click_link.proven_ad(impression, query.get("proof", ""))
    target = click_link.signed_target(query.get("to", ""), proven_ad)
    if target is None:
        rate_limit.enforce(flood_wait_ms)  # Each made-up link would cost a look-up.
        target = click_link.look_up(impression, _uuid(query.get("ad", "")))
    if target is None:
        raise NotFound("Impression")
    if flood_wait_ms:
        return redirect(target.destination)

    event = events.from_request(request, "click", str(uuid4()), str(impression), target.booking_id)
    event["unsigned"] = proven_ad != target.booking_id
    if is_limited:
        event["invalid_reason"] = event["invalid_reason"] or InvalidTraffic.RATE_LIMITED.value
    clicks.record(event, send=events.send, write=_write, log_fields={"impression": str(impression)})
    return redirect(target.destination)


def _rate_limit() -> int:
    return settings.load(AdTrackSettings).ad_event_rate_limit


def _count(request: Request, bucket: str, limit: int) -> int | None:
    """Count the request. If its address is past the limit, gives the milliseconds to wait."""
    replies = cache.run(*request.rate_limit_commands(request.viewer(), bucket, limit))
    return next(iter(replies), None)


def _impression(impression_id: str) -> UUID:
    if (impression := _uuid(impression_id)) is None:
        raise NotFound("Impression")
    return impression


def _write(work: "Work", batch: list[AdEvent]) -> None:
    """The writer is imported late, so that this function starts without SQLAlchemy."""
    from handbill.ads.event_writer import write

    write(work, batch)


def _uuid(text: str) -> UUID | None:
    try:
        return UUID(text)
    except ValueError:
        return None


ROUTES = [
    *(
        Route(
            method,
            "/marketplace/ads/impressions/<impression_id>/viewed",
            view,
            "Report that a served ad came into view. The first report stands.",
            replies={202: Accepted},
            parameters={"impression_id": UUID},
        )
        for method in ("PATCH", "POST")
    ),
    Route(
        "GET",
        "/marketplace/ads/clicks/<impression_id>",
        click,
        "Count a click, and redirect to the advertiser.",
        replies={302: None},
        query=ClickQuery,
        parameters={"impression_id": UUID},
    ),
]
