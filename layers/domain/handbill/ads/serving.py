"""Gives a page's ad slots their next ads, and stores the impressions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import uuid4

import orjson

from handbill.ads import click_link, events, flight, rotation
from handbill.ads.counting import store_impressions_sql
from handbill.ads.snapshot import Ad
from handbill.kit import public_url, traffic
from handbill.kit.db import driver
from handbill.kit.errors import Unavailable
from handbill.kit.http.request import Request, Viewer
from handbill.targeting.rules import Visitor, first_failed_rule
from handbill.targeting.visitor import device_and_country

_STORE_IMPRESSIONS = store_impressions_sql(
    """SELECT * FROM json_to_recordset(CAST(:impressions AS json)) AS impression (
      id uuid, booking_id uuid, viewer_id text, invalid_reason text, at timestamptz, day date,
      user_agent text)""",
    screen_later=True,
)


@dataclass(frozen=True)
class AdSnapshotSettings:
    ad_serve_cache_ttl_seconds: int = 60


def serve(
    request: Request,
    viewer: Viewer,
    hints: Mapping[str, str],
    slots: Iterable[tuple[str, Sequence[Ad], Visitor]],
) -> list[dict[str, object] | None]:
    """For each key, snapshot and context, a matching ad that is not on the page yet, or None."""
    on_page: dict[str, Ad] = {}
    chosen = []
    for key, ads, context in slots:
        matches = matching(ads, request, hints, context) if ads else []
        eligible = [ad for ad in matches if ad.id not in on_page]
        ad = rotation.next_ad(key, eligible, use_turn=uses_turn(request)) if eligible else None
        if ad:
            on_page[ad.id] = ad
        chosen.append(ad)
    items = iter(record_impressions(request, viewer, list(on_page.values())))
    return [next(items) if ad else None for ad in chosen]


def matching(
    ads: Sequence[Ad], request: Request, hints: Mapping[str, str], context: Visitor
) -> list[Ad]:
    """The running ads that this visitor may see on this page. `hints` may have `deviceType`."""
    if any(ad.rules for ad in ads):
        visitor = {**device_and_country(request.headers, hints), **context}
        ads = [ad for ad in ads if not first_failed_rule(ad.rules, visitor)]
    return running(ads, request.now)


def running(ads: Sequence[Ad], now: datetime) -> list[Ad]:
    return [ad for ad in ads if not flight.why_not_running(ad.start, ad.end, now)]


def uses_turn(request: Request) -> bool:
    """A crawler is shown the next ad, but does not use up that ad's turn."""
    return traffic.why_invalid(request.method, request.headers) is None


def record_impressions(
    request: Request, viewer: Viewer, ads: Sequence[Ad]
) -> list[dict[str, object]]:
    """Store an impression of each ad. Gives each as the API shows it, with its tracking links."""
    if not ads:
        return []
    ids = [str(uuid4()) for _ in ads]
    impressions = [
        events.from_request(request, "impression", id, id, ad.id, viewer.user_id)
        for ad, id in zip(ads, ids, strict=True)
    ]
    try:
        driver.run(_STORE_IMPRESSIONS, {"impressions": orjson.dumps(impressions).decode()})
    except Unavailable:
        events.send(*impressions, page_waits=True)
    return list(map(_item, ads, ids))


def _item(ad: Ad, impression_id: str) -> dict[str, object]:
    base = public_url.base()
    click_query = f"{ad.click_query}&proof={click_link.proof_for(impression_id, ad.id)}"
    return ad.shown | {
        "impressionId": impression_id,
        "imageUrl": f"{base}/{ad.asset_key}",
        "clickUrl": f"{base}/marketplace/ads/clicks/{impression_id}?{click_query}",
        "viewUrl": f"{base}/marketplace/ads/impressions/{impression_id}/viewed",
    }
