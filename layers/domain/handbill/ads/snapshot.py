"""A placement's snapshot: its approved ads that are not paused, least recently served first."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from handbill.ads import click_link, targeting
from handbill.kit.snapshots import Snapshots
from handbill.targeting.category_tree import descendants_sql
from handbill.targeting.rules import Rule

_DESCENDANTS = descendants_sql("SELECT jsonb_array_elements_text(b.targeting -> 'categories')")

# `{which}` is a condition on the bookings, since the explainer reads others than serving does.
# An inactive placement takes no new bookings, but what is booked there still runs.
QUERY_TEMPLATE = f"""
SELECT array_to_json(ARRAY(
  SELECT json_build_object(
    'seq', b.seq, 'start', b.start_time, 'end', b.end_time,
    'destination', b.destination_url, 'assetKey', c.asset_key,
    'targeting', b.targeting, 'descendants', {_DESCENDANTS},
    'shown', json_build_object(
      'id', b.id, 'headline', b.headline, 'description', b.description,
      'width', c.width, 'height', c.height))
  FROM ad_bookings b JOIN ad_creatives c ON c.id = b.creative_id
  WHERE b.placement_id = p.id AND {{which}}
  ORDER BY (
    SELECT max(created_at) FROM ad_impressions WHERE booking_id = b.id AND invalid_reason = ''
  ) NULLS FIRST, b.seq))
FROM ad_placements p WHERE p.key = :name AND p.deleted_at IS NULL
"""
QUERY = QUERY_TEMPLATE.format(
    which="""b.status IN ('scheduled', 'active')
    AND (SELECT paused_at FROM ad_campaigns WHERE id = b.campaign_id) IS NULL"""
)


@dataclass(frozen=True, slots=True)
class Ad:
    id: str
    short_id: bytes
    start: datetime
    end: datetime
    asset_key: str
    click_query: str
    shown: dict[str, object]
    rules: tuple[Rule, ...]


def ads_of(documents: list[dict[str, Any]]) -> tuple[Ad, ...]:
    return tuple(
        Ad(
            id=ad["shown"]["id"],
            short_id=b"%d" % ad["seq"],
            start=datetime.fromisoformat(ad["start"]),
            end=datetime.fromisoformat(ad["end"]),
            asset_key=ad["assetKey"],
            click_query=click_link.query_for(ad["shown"]["id"], ad["destination"]),
            shown=ad["shown"],
            rules=rules_in(ad),
        )
        for ad in documents
    )


def rules_in(document: dict[str, Any]) -> tuple[Rule, ...]:
    """An ad's targeting rules. It has none in a snapshot that the previous release built."""
    return targeting.rules_of(document.get("targeting") or {}, document.get("descendants", {}))


SNAPSHOTS = Snapshots("ads:serve:", QUERY, ads_of)
