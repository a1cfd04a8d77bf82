"""Sets aside the events that a user reports for a campaign that could not have reached them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import orjson
from sqlalchemy import text

from handbill.audience.tables import FREE_TIER
from handbill.experiments.assignment import Arm, arm_of
from handbill.experiments.gates import MARKETED
from handbill.kit.db.work import Work
from handbill.outreach import targeting
from handbill.outreach.events import OutreachEvent
from handbill.outreach.lifecycle import CHANNELS, OutreachStatus

NOT_REACHED = "not_reached"

# When a campaign's status changed is not stored. Its last change is the latest that it can be.
_FACTS = text(f"""
SELECT pair.user_id, CAST(campaign.id AS text) AS campaign_id, type, status, target_audience,
  greatest(campaign.created_at, scheduled_from) AS shown_from,
  least(
    scheduled_until,
    campaign.deleted_at,
    CASE WHEN status IN ('PAUSED', 'COMPLETED', 'CANCELLED') THEN campaign.updated_at END
  ) AS shown_until,
  campaign.updated_at,
  coalesce(tier, '{FREE_TIER}') AS tier, country,
  users.segments || ARRAY(
    SELECT name FROM segment_members JOIN segments USING (filling) WHERE user_id = pair.user_id
  ) AS segments,
  EXISTS (
    SELECT FROM deliveries
    WHERE user_id = pair.user_id COLLATE "C" AND source_id = campaign.id
      AND status IN ('SENDING', 'SENT', 'UNKNOWN') OFFSET 0
  ) OR EXISTS (
    SELECT FROM outreach_events
    WHERE user_id = pair.user_id AND campaign_id = campaign.id AND invalid_reason = '' OFFSET 0
  ) AS was_reached,
  (SELECT coalesce(json_agg(json_build_object(
      'id', id, 'arms', arms, 'has_started', started_at IS NOT NULL,
      'reaches', CASE WHEN is_holdout THEN ARRAY['{MARKETED}'] ELSE experiment_arms END)), '[]')
    FROM experiments WHERE id = experiment_id
      OR (is_holdout AND experiments.status = 'RUNNING' AND NOT ignores_holdout)
  ) AS experiments
FROM json_to_recordset(CAST(:pairs AS json)) AS pair (user_id text, campaign_id uuid)
JOIN outreach_campaigns AS campaign ON campaign.id = pair.campaign_id
LEFT JOIN users ON users.id = pair.user_id
""")
_PERIODS = text("""
SELECT user_id, tier, start_date, end_date FROM subscriptions
WHERE user_id = ANY(CAST(:users AS text[]))
  AND status IN ('ACTIVE', 'EXPIRED', 'REPLACED', 'CANCELLED')
  AND start_date IS NOT NULL AND end_date IS NOT NULL
ORDER BY start_date
""")


class _Facts(NamedTuple):
    """What is known of one user and one campaign."""

    user_id: str
    campaign_id: str
    type: str
    status: str
    target_audience: dict[str, list[str]]
    shown_from: datetime
    shown_until: datetime | None
    updated_at: datetime
    tier: str
    country: str | None
    segments: list[str]
    was_reached: bool
    experiments: list[dict[str, Any]]
    """Its own and the global holdout, each with the arms that the campaign reaches."""


class _Period(NamedTuple):
    tier: str
    start: datetime
    end: datetime


def set_aside_unreached(work: Work, events: Sequence[OutreachEvent]) -> list[OutreachEvent]:
    """Return the events, with `NOT_REACHED` as the invalid reason of those that must not count."""
    if not (own := [event for event in events if _is_users_own(event)]):
        return list(events)
    pairs = {(event["user_id"], event["campaign_id"]) for event in own}
    as_json = orjson.dumps([{"user_id": user, "campaign_id": id} for user, id in pairs]).decode()
    found = map(_Facts._make, work.session.execute(_FACTS, {"pairs": as_json}))
    facts = {(each.user_id, each.campaign_id): each for each in found}
    periods = defaultdict(list)
    users = list({event["user_id"] for event in own})
    for user_id, *period in work.session.execute(_PERIODS, {"users": users}):
        periods[user_id].append(_Period(*period))

    def judged(event: OutreachEvent) -> OutreachEvent:
        known = facts.get((event["user_id"], event["campaign_id"]))
        if not (known and _is_users_own(event)) or known.was_reached:
            return event
        at = datetime.fromisoformat(event["at"])
        if _could_be_shown(known, periods[known.user_id], event["token_segments"], at):
            return event
        return event | {"invalid_reason": NOT_REACHED}

    return list(map(judged, events))


def _is_users_own(event: OutreachEvent) -> bool:
    return "token_segments" in event and not event["invalid_reason"]


def _could_be_shown(
    known: _Facts, periods: Sequence[_Period], token_segments: Collection[str], at: datetime
) -> bool:
    until = min(at, known.shown_until or at)
    if known.type in CHANNELS or known.status == OutreachStatus.DRAFT or until < known.shown_from:
        return False
    if known.status == OutreachStatus.CANCELLED and at > known.updated_at:
        return False  # It may never have been shown.
    if not all(_is_in_reached_arm(each, known.user_id) for each in known.experiments):
        return False
    segments = {*known.segments, *token_segments}
    # A conversion is reported once the upgrade is paid for, so an earlier tier is enough.
    return any(
        targeting.matches_audience(known.target_audience, tier, known.country, segments)
        for tier in _tiers_between(known.shown_from, until, periods, known.tier)
    )


def _is_in_reached_arm(experiment: dict[str, Any], user_id: str) -> bool:
    """One that has stopped still counts, since an event may be reported after the stop."""
    arm = arm_of(experiment["id"], [Arm(**each) for each in experiment["arms"]], user_id)
    return bool(experiment["has_started"]) and arm in experiment["reaches"]


def _tiers_between(
    start: datetime, end: datetime, periods: Sequence[_Period], unpaid_tier: str
) -> set[str]:
    """Return every tier that a user had from `start` to `end`. `periods` is in order of start."""
    tiers, paid_until = set(), start
    for period in periods:
        if period.start <= end and period.end > start:
            tiers.add(period.tier)
            if period.start <= paid_until:
                paid_until = max(paid_until, period.end)
    return tiers if paid_until > end else tiers | {unpaid_tier}
