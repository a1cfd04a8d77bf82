"""Charges a batch's new events to their campaigns' budgets, in the transaction that counts them.

A batch with something to charge takes the lock that edits share. So no other writer spends the
same budget meanwhile, and no price or budget changes. Other batches take no lock.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from operator import itemgetter
from typing import Any
from uuid import UUID

from sqlalchemy import select, text

from handbill.banners import edits, spend
from handbill.banners.budget import Budget, why_held_back
from handbill.banners.event_message import EventMessage
from handbill.banners.tables import Campaign, DailySpend
from handbill.kit import clock
from handbill.kit.db.batch import Batch
from handbill.kit.db.work import Work

_CHARGES = Batch(
    own={"token_id": "text", "occurred_at": "timestamptz", "thousandths": "bigint"},
    shared={
        "kind": "text",
        "banner_public_id": "uuid",
        "placement_public_id": "uuid",
        "campaign_public_id": "uuid",
        "day": "date",
    },
)
_COLUMNS = """token_id, kind, banner_public_id, placement_public_id, campaign_public_id,
  thousandths, occurred_at, day"""
_STORE = text(f"""
WITH charged AS (
  INSERT INTO banner_charges ({_COLUMNS}) SELECT {_COLUMNS} FROM {_CHARGES.rows} RETURNING *
)
INSERT INTO banner_daily_spend AS stored (campaign_public_id, day, thousandths, budget_daily_paisa)
SELECT public_id, day, sum(thousandths), budget_daily_paisa
FROM charged JOIN banner_campaigns ON public_id = campaign_public_id
WHERE thousandths > 0 GROUP BY public_id, day
ON CONFLICT (campaign_public_id, day) DO UPDATE SET
  thousandths = stored.thousandths + excluded.thousandths,
  budget_daily_paisa = excluded.budget_daily_paisa""")
_CHARGED_BEFORE = text(
    "SELECT token_id, kind FROM banner_charges WHERE token_id = ANY(CAST(:tokens AS text[]))"
)
_PRICED = text("""
SELECT CAST(public_id AS text) FROM banner_campaigns
WHERE public_id = ANY(CAST(:ids AS uuid[])) AND (cpm_paisa > 0 OR cpc_paisa > 0)""")


def lock_if_chargeable(work: Work, events: list[EventMessage]) -> list[EventMessage]:
    """The valid events with a fresh token and a priced campaign.

    Call this before storing any event. A writer that waited for the lock with events stored could
    deadlock with the lock's holder, who may have the same events.
    """
    with_token = [each for each in events if "token_id" in each and not each["invalid_reason"]]
    if not with_token:
        return []
    ids = list({each["campaign_public_id"] for each in with_token})
    priced = set(work.session.scalars(_PRICED, {"ids": ids}))
    if not priced:
        return []
    edits.lock(work)
    return [each for each in with_token if each["campaign_public_id"] in priced]


def charge(work: Work, events: list[EventMessage]) -> None:
    """`events` are those of `lock_if_chargeable` that were not repeats, oldest first."""
    groups: dict[tuple[str, str], list[EventMessage]] = defaultdict(list)
    for event in _first_for_each_token(work, events):
        groups[event["campaign_public_id"], event["day"]].append(event)
    held_back = set()
    for (campaign_id, day), group in groups.items():
        budget = _charge_one_day(work, UUID(campaign_id), date.fromisoformat(day), group)
        # After a late event, `budget` has an earlier day's spend, which says nothing of today's.
        if budget and (budget.day != clock.day_of(work.now) or why_held_back(budget, work.now)):
            held_back.add(UUID(campaign_id))
    edits.publish(work, campaigns=held_back)


def _first_for_each_token(work: Work, events: list[EventMessage]) -> Iterable[EventMessage]:
    key_of = itemgetter("token_id", "kind")
    tokens = [each["token_id"] for each in events]
    seen = set(map(tuple, work.session.execute(_CHARGED_BEFORE, {"tokens": tokens})))
    for event in events:
        if key_of(event) not in seen:
            seen.add(key_of(event))
            yield event


def _charge_one_day(
    work: Work, campaign_id: UUID, day: date, events: list[EventMessage]
) -> Budget | None:
    """Gives the budget as it is afterwards, or None if nothing was spent."""
    budget = before = _read_budget(work, campaign_id, day)
    charges: list[dict[str, Any]] = []
    for event in events:
        # An event that came too late for the budget is stored at no cost, so that it stays free.
        if budget.price_of(event["kind"]):
            cost = budget.cost_of(event["kind"])
            charges.append({**event, "thousandths": cost})
            budget = budget.after(cost)
    if charges:
        work.session.execute(_STORE, _CHARGES.parameters(charges))
    if budget == before:
        return None
    for which, left in budget.left().items():
        if not left:
            work.emit("banner_campaign.budget_spent", campaign_id, budget=which, day=str(day))
    return budget


def _read_budget(work: Work, campaign_id: UUID, day: date) -> Budget:
    campaign = work.session.scalars(select(Campaign).filter_by(public_id=campaign_id)).one()
    days = spend.thousandths_by_day(work, DailySpend.campaign_public_id == campaign_id)
    return Budget(
        cpm_paisa=campaign.cpm_paisa,
        cpc_paisa=campaign.cpc_paisa,
        total_paisa=campaign.budget_total_paisa,
        daily_paisa=campaign.budget_daily_paisa,
        pacing=campaign.pacing,
        ends_at=campaign.ends_at,
        spent=sum(days.values()),
        day=day,
        spent_on_day=days.get(day, 0),
    )
