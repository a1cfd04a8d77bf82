"""What the auctions' workload asked for, and how the bills, the ledger and the sales must agree."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from handbill_tools.drills.scene import Scene

MILLI = 1000
SALE = 2450
"""What every order comes to, in minor units."""
REPORTS_READ = 20

_CAMPAIGNS = "sponsored_campaigns AS campaign WHERE company_id LIKE 'seller-%'"
_OURS = "product_id LIKE 'seller-%'"
_LEDGER = "credit_ledger WHERE book = 'ad_credits' AND owner_id LIKE 'seller-%'"
_STORED = {
    "sellers' grants": f"SELECT note, credits FROM {_LEDGER} AND kind = 'grant'",
    "sponsored campaigns": f"SELECT name FROM {_CAMPAIGNS}",
    "sponsored campaigns started": f"SELECT id FROM {_CAMPAIGNS} AND started_at IS NOT NULL",
    "ended by sellers": f"SELECT id FROM {_CAMPAIGNS} AND end_cause = 'SELLER'",
    "sponsored events": f"SELECT kind, id FROM sponsored_events WHERE {_OURS}",
    "sponsored sales": f"SELECT order_id, campaign_id FROM sponsored_sales WHERE {_OURS}",
}
_BILLS = f"""
SELECT id, billed_milli, free_reason, day::text FROM sponsored_events
WHERE kind = 'click' AND {_OURS}"""
_STARTED = f"""
SELECT id::text, total_budget_milli / 1000, spent_milli, status = 'ENDED'
FROM {_CAMPAIGNS} AND started_at IS NOT NULL"""
_MOVED = f"SELECT reference, kind, sum(credits)::int FROM {_LEDGER} GROUP BY 1, 2"
_GRANTED = f"SELECT coalesce(sum(credits), 0)::int FROM {_LEDGER} AND kind = 'grant'"
_SALES = f"SELECT campaign_id::text FROM sponsored_sales WHERE {_OURS}"


@dataclass
class Campaign:
    id: str
    seller: str
    bids: set[int]
    """Each that it may have had, in thousandths of a credit."""
    totals: set[int]
    """Each total budget that it may have had, in credits."""
    daily: int | None
    clock_jumped: bool = False
    """If it jumped between an auction and its click, the click may have expired."""


class Click(NamedTuple):
    campaign: str
    bid_id: str
    price: int


def check_auctions(
    scene: Scene, campaigns: Mapping[str, Campaign], clicks: Mapping[str, Click]
) -> None:
    for kind, query in _STORED.items():
        scene.compare(kind, query)
    spent = _check_bills(scene, campaigns, clicks)
    _check_ledger(scene, campaigns, spent)
    sales = Counter(id for (id,) in scene.rows(_SALES))
    for id, orders in sales.most_common(REPORTS_READ):
        report = scene.guide.call("GET", f"/team/sponsored/campaigns/{id}/analytics")
        figures = (round(report["spend"] * MILLI), report["orders"], report["revenue"])
        scene.record.equal("sponsored report", id, figures, (spent[id], orders, orders * SALE))


def _check_bills(
    scene: Scene, campaigns: Mapping[str, Campaign], clicks: Mapping[str, Click]
) -> Counter[str]:
    """A click costs its auction's price, or is free for a true reason. Gives campaigns' spend."""
    record, bills = scene.record, scene.rows(_BILLS)
    ended = {id for id, *_, has_ended in scene.rows(_STARTED) if has_ended}
    spent: Counter[str] = Counter()
    spent_on: Counter[tuple[str, str]] = Counter()
    times_billed: Counter[str] = Counter()
    for id, billed, _, day in bills:
        spent[clicks[id].campaign] += billed
        spent_on[clicks[id].campaign, day] += billed
        times_billed[clicks[id].bid_id] += bool(billed)
    for id, billed, reason, day in bills:
        click, campaign = clicks[id], campaigns[clicks[id].campaign]
        record.compared[f"clicks that were free: {reason}" if reason else "billed clicks"] += 1
        record.equal("click prices", id, billed, 0 if reason else click.price)
        record.at_most("bills for one winner", id, times_billed[click.bid_id], 1)
        in_all, that_day = spent[campaign.id], spent_on[campaign.id, day]
        is_true = {
            "": True,
            "expired": campaign.clock_jumped,
            "repeated_bid": times_billed[click.bid_id] > 0,
            "campaign_ended": campaign.id in ended,
            "total_budget": in_all + click.price > min(campaign.totals) * MILLI,
            "daily_budget": campaign.daily and that_day + click.price > campaign.daily * MILLI,
        }
        record.equal("free clicks", f"{id} as {reason}", bool(is_true.get(reason)), True)
    for (id, day), milli in spent_on.items():
        if daily := campaigns[id].daily:
            record.at_most("sponsored budget", f"{id} on {day}", milli, daily * MILLI)
    return spent


def _check_ledger(scene: Scene, campaigns: Mapping[str, Campaign], spent: Counter[str]) -> None:
    record = scene.record
    moved = Counter({(id, kind): credits for id, kind, credits in scene.rows(_MOVED)})
    taken: Counter[str] = Counter()
    for id, total, spent_milli, has_ended in scene.rows(_STARTED):
        record.equal("sponsored total", f"{id} of {total}", total in campaigns[id].totals, True)
        record.at_most("sponsored budget", id, spent[id], total * MILLI)
        record.equal("sponsored spend", id, spent_milli, spent[id])
        consumed, kept = ceil(spent[id] / MILLI), moved[id, "reserve"] - moved[id, "release"]
        record.equal("sellers' ledger", f"consumed by {id}", moved[id, "consume"], consumed)
        record.equal("sellers' ledger", f"kept by {id}", kept, consumed if has_ended else total)
        taken[campaigns[id].seller] += kept
    for seller in taken:
        [[granted]] = scene.rows(f"{_GRANTED} AND owner_id = '{seller}'")
        record.at_most("sellers' credits", seller, taken[seller], granted)
