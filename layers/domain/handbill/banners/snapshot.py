"""A placement's snapshot: every banner that could show there, with its schedule and rules."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from functools import lru_cache
from typing import Any, TypeVar

from handbill.banners.budget import Budget, Pacing
from handbill.banners.lifecycle import CampaignStatus, Flight
from handbill.banners.schedule import Schedule, ScheduleStatus
from handbill.banners.slot_fill import Candidate, Cap, Ranking, Rotation, Slot, ranked
from handbill.experiments.gates import MARKETED, Gate
from handbill.kit import logs
from handbill.kit.snapshots import Snapshots
from handbill.targeting.category_tree import Descendants, descendants_sql, with_descendants
from handbill.targeting.rules import Operator, Rule, RuleType, read_rule

Part = TypeVar("Part", Rule, Flight, Schedule, Gate)

# What switches a candidate off, whatever the time and the visitor.
_SWITCHED_OFF_IF = {
    "PLACEMENT_DELETED": "p.deleted_at IS NOT NULL",
    "PLACEMENT_INACTIVE": "NOT p.is_active",
    "CAMPAIGN_DELETED": "c.deleted_at IS NOT NULL",
    "CAMPAIGN_NOT_ACTIVE": "c.status <> 'active'",
    "CAMPAIGN_OFF_IN_PLACEMENT": "NOT l.is_active",
    "ASSIGNMENT_INACTIVE": "NOT a.is_active",
    "BANNER_DELETED": "b.deleted_at IS NOT NULL",
    "BANNER_INACTIVE": "NOT b.is_active",
    "EXPIRED": "b.schedule_status = 'expired'",
}
_REASONS = ", ".join(
    f"CASE WHEN {test} THEN '{reason}' END" for reason, test in _SWITCHED_OFF_IF.items()
)

# A rule's value is one id or a list of them, and the lax path `$[*]` reads both.
_DESCENDANTS = descendants_sql("""
  SELECT jsonb_path_query(r.value, '$[*]') ->> 0
  FROM banner_placement_links l JOIN banner_targeting_rules r USING (campaign_public_id)
  WHERE l.placement_public_id = p.public_id AND r.is_active AND r.rule_type = 'category'
""")

# This is what `Gate.from_json` reads, for the experiment `e`.
_GATE = """json_build_object(
  'id', e.id, 'reaches', {reaches}, 'running', e.status = 'RUNNING',
  'arms', ARRAY(
    SELECT json_build_array(arm -> 'key', arm -> 'weight')
    FROM jsonb_array_elements(e.arms) WITH ORDINALITY AS listed (arm, place) ORDER BY place))"""
_SHARED_PARTS = {
    "descendants": _DESCENDANTS,
    "gate": _GATE.format(reaches="c.experiment_arms"),
    "holdout": _GATE.format(reaches=f"ARRAY['{MARKETED}']"),
}

# A release that knows no experiments may read this during a deploy, and would show any of the
# `candidates` to everybody. So those under test are listed apart, where it does not look.
_QUERY_TEMPLATE = """
SELECT json_build_object(
  'shown', json_build_object(
    'publicId', p.public_id, 'slug', p.slug, 'name', p.name, 'layoutType', p.layout_type,
    'maxBanners', p.max_banners, 'allowPartialRender', p.allow_partial_render),
  'rotation', p.rotation,
  'descendants', {descendants},
  'holdout', (SELECT {holdout} FROM experiments e WHERE e.is_holdout AND e.status = 'RUNNING'),
  'candidates', found.untested,
  'tested', found.tested)
FROM banner_placements p, LATERAL (
  SELECT coalesce(json_agg(document) FILTER (WHERE NOT is_tested), '[]') AS untested,
    coalesce(json_agg(document) FILTER (WHERE is_tested), '[]') AS tested
  FROM (
    SELECT json_build_object(
      'shown', json_build_object(
        'publicId', b.public_id, 'title', b.title, 'subtitle', b.subtitle,
        'imageUrl', b.image_url, 'mobileImageUrl', b.mobile_image_url, 'altText', b.alt_text,
        'linkUrl', b.link_url, 'ctaLabel', b.cta_label,
        'campaignPublicId', c.public_id, 'isFallback', a.is_fallback),
      'standing', json_build_array(
        a.is_fallback, a.fallback_priority, a.display_order, a.weight, c.priority, a.seq),
      'flight', json_build_array(c.status, c.starts_at, c.ends_at),
      'schedule', json_build_array(
        b.schedule_status, b.publish_at, b.expires_at, b.recurrence_start, b.recurrence_end),
      'ignores_holdout', c.ignores_holdout,
      'gate', (SELECT {gate} FROM experiments e WHERE e.id = c.experiment_id),
      'cap', c.frequency_cap, {off}
      'budget', CASE WHEN c.cpm_paisa > 0 OR c.cpc_paisa > 0 THEN (
        SELECT json_build_object(
          'cpm_paisa', c.cpm_paisa, 'cpc_paisa', c.cpc_paisa, 'pacing', c.pacing,
          'total_paisa', c.budget_total_paisa, 'daily_paisa', c.budget_daily_paisa,
          'spent', coalesce(sum(s.thousandths), 0), 'last_day', max(s.day),
          'spent_on_last_day', coalesce((array_agg(s.thousandths ORDER BY s.day DESC))[1], 0))
        FROM banner_daily_spend s WHERE s.campaign_public_id = c.public_id) END,
      'rules', ARRAY(
        SELECT json_build_array(r.rule_type, r.operator, r.value)
        FROM banner_targeting_rules r
        WHERE r.campaign_public_id = c.public_id AND r.is_active ORDER BY r.seq)) AS document,
      c.experiment_id IS NOT NULL AS is_tested
    FROM banner_placement_links l
    JOIN banner_campaigns c ON c.public_id = l.campaign_public_id
    JOIN banner_assignments a USING (campaign_public_id, placement_public_id)
    JOIN banners b ON b.public_id = a.banner_public_id
    WHERE l.placement_public_id = p.public_id {candidates}) AS candidate) AS found
WHERE p.slug = :name {placement}
"""
# Only what cannot change by the passing of time is left out here. The rest is decided for each
# request, so a campaign stops at its end and not when the snapshot is next built.
_QUERY = _QUERY_TEMPLATE.format(
    **_SHARED_PARTS,
    off="",
    candidates=f"AND NOT ({' OR '.join(_SWITCHED_OFF_IF.values())})",
    placement="AND p.is_active AND p.deleted_at IS NULL",
)
EVERYTHING_QUERY = _QUERY_TEMPLATE.format(
    **_SHARED_PARTS,
    off=f"'off', array_remove(ARRAY[{_REASONS}], NULL),",
    candidates="",
    placement="",
)
"""For the explainer: also what is switched off, and why."""


def slot_of(placement: dict[str, Any], candidates: Iterable[Candidate]) -> Slot:
    shown = placement["shown"]
    rotation = Rotation(placement.get("rotation", Rotation.ORDERED))
    in_order = ranked(candidates)
    return Slot(
        shown,
        shown["maxBanners"],
        shown["allowPartialRender"],
        in_order,
        rotation,
        has_segment_rule=any(each.segment_rules for each in in_order),
        running_experiments=frozenset(
            each.gate.experiment_id for each in in_order if each.gate and each.gate.is_running
        ),
    )


def _parse(placement: dict[str, Any]) -> Slot:
    return slot_of(placement, candidates_of(placement))


def candidates_of(placement: dict[str, Any]) -> list[Candidate]:
    """An earlier release's snapshot has no `descendants` and no `holdout`."""
    descendants = placement.get("descendants", {})
    holdout = _gate(placement.get("holdout"))
    return [_candidate(each, descendants, holdout) for each in candidate_documents(placement)]


def candidate_documents(placement: dict[str, Any]) -> list[dict[str, Any]]:
    return [*placement["candidates"], *placement.get("tested", ())]


def _candidate(
    document: dict[str, Any], descendants: Descendants, holdout: Gate | None
) -> Candidate:
    """The document's keys and arrays are a released format, which waits in Redis over a deploy."""
    shown, cap = document["shown"], document.get("cap")
    campaign_id = shown["campaignPublicId"]
    campaign_status, starts_at, ends_at = document["flight"]
    status, publish_at, expires_at, window_start, window_end = document["schedule"]
    rules = (_rule(campaign_id, *rule) for rule in document["rules"])
    return Candidate(
        banner_id=shown["publicId"],
        ranking=Ranking(*document["standing"]),
        flight=_interned(
            Flight(CampaignStatus(campaign_status), _instant(starts_at), _instant(ends_at))
        ),
        schedule=_interned(
            Schedule(
                ScheduleStatus(status),
                _instant(publish_at),
                _instant(expires_at),
                window_start and time.fromisoformat(window_start),
                window_end and time.fromisoformat(window_end),
            )
        ),
        rules=tuple(_interned(with_descendants(rule, descendants)) for rule in rules if rule),
        shown=shown,
        cap=cap and Cap(campaign_id, cap["impressions"], cap["per_hours"]),
        budget=_budget(document.get("budget"), _instant(ends_at)),
        gate=_gate(document.get("gate")),
        holdout=None if shown["isFallback"] or document.get("ignores_holdout") else holdout,
    )


def _gate(document: dict[str, Any] | None) -> Gate | None:
    return _interned(Gate.from_json(document)) if document else None


def _budget(document: dict[str, Any] | None, ends_at: datetime | None) -> Budget | None:
    if document is None:
        return None
    return Budget(
        cpm_paisa=document["cpm_paisa"],
        cpc_paisa=document["cpc_paisa"],
        total_paisa=document["total_paisa"],
        daily_paisa=document["daily_paisa"],
        pacing=Pacing(document["pacing"]),
        ends_at=ends_at,
        spent=document["spent"],
        day=document["last_day"] and date.fromisoformat(document["last_day"]),
        spent_on_day=document["spent_on_last_day"],
    )


def _rule(campaign_id: str, rule_type: str, operator: str, value: Any) -> Rule | None:
    """A rule that cannot be read passes. Only an edit from outside this release can store one."""
    try:
        return read_rule(RuleType(rule_type), Operator(operator), value)
    except ValueError as error:
        logs.warning("targeting rule ignored", campaign=campaign_id, error=error)
        return None


@lru_cache(maxsize=4096)
def _interned(part: Part) -> Part:
    """Rules and dates repeat, and copies would take much memory, so equal ones share an object."""
    return part


def _instant(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text).astimezone(UTC) if text else None


SNAPSHOTS = Snapshots("banners:serve:", _QUERY, _parse)
