"""Finds the events whose banner, placement and campaign never went together."""

from operator import itemgetter

from sqlalchemy import text

from handbill.banners.event_message import EventMessage
from handbill.kit.db.work import Work
from handbill.kit.traffic import InvalidTraffic

_ids_of = itemgetter("banner_public_id", "placement_public_id", "campaign_public_id")

_NEVER_ASSIGNED = text("""
SELECT banner, placement, campaign FROM unnest(
  CAST(:banners AS text[]), CAST(:placements AS text[]), CAST(:campaigns AS text[])
) AS named (banner, placement, campaign)
WHERE NOT EXISTS (
  SELECT FROM banner_assignment_history WHERE banner_public_id = CAST(banner AS uuid)
    AND placement_public_id = CAST(placement AS uuid)
    AND campaign_public_id = CAST(campaign AS uuid))""")


def set_aside(work: Work, events: list[EventMessage]) -> None:
    """Mark such events as invalid. A tracking token proves its ids, so it needs no look-up."""
    unproven = [each for each in events if not (each["invalid_reason"] or each.get("has_token"))]
    if not unproven:
        return
    banners, placements, campaigns = map(list, zip(*set(map(_ids_of, unproven)), strict=True))
    named = {"banners": banners, "placements": placements, "campaigns": campaigns}
    never_assigned = set(map(tuple, work.session.execute(_NEVER_ASSIGNED, named)))
    for event in unproven:
        if _ids_of(event) in never_assigned:
            event["invalid_reason"] = InvalidTraffic.NOT_SERVED.value
