"""Bills clicks, within their campaigns' budgets.

The caller holds the writers' lock, so what is read here about earlier clicks stays true. Unique
indexes and check constraints stand behind it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

import orjson
from sqlalchemy import select

from handbill.kit.db.work import Work
from handbill.sponsored import bids, reservation
from handbill.sponsored.click_rules import ClickFacts, FreeReason, why_free
from handbill.sponsored.lifecycle import HOLDING_CREDITS
from handbill.sponsored.tables import SponsoredCampaign

# For each click: whether it is stored, and whether its bid or its user was billed before.
_EARLIER_CLICKS = """
SELECT id,
  (SELECT true FROM sponsored_events WHERE kind = 'click' AND id = click.id),
  (SELECT true FROM sponsored_events WHERE nonce = click.nonce AND billed_milli > 0),
  (SELECT true FROM sponsored_events WHERE user_id = click.user_id
     AND product_id = click.product_id AND day = click.day AND billed_milli > 0)
FROM jsonb_to_recordset(CAST(:clicks AS jsonb))
  AS click (id text, nonce text, user_id text, product_id text, day date)"""

# A click may wait in the queue past midnight, so the campaign's own figure for today is not enough.
_SPENT_BY_DAY = """
SELECT campaign_id, day, (
  SELECT CAST(coalesce(sum(spend_milli), 0) AS bigint) FROM sponsored_daily_counts
  WHERE campaign_id = wanted.campaign_id AND day = wanted.day)
FROM (
  SELECT DISTINCT * FROM jsonb_to_recordset(CAST(:clicks AS jsonb))
    AS click (campaign_id uuid, day date)
) AS wanted"""


@dataclass
class ReceivedEvent:
    """An impression or a click on its way to be stored. `bill` sets the last three fields."""

    kind: str
    id: str
    campaign_id: UUID
    product_id: str
    nonce: str
    user_id: str | None
    price_milli: int
    auctioned_at: datetime
    occurred_at: datetime
    received_at: datetime
    day: date
    billed_milli: int = 0
    free_reason: str = ""
    daily_budget_milli: int | None = None


def bill(work: Work, clicks: Sequence[ReceivedEvent]) -> list[ReceivedEvent]:
    """Bill the clicks that are not yet stored, and return them for the caller to store."""
    by_id: dict[str, ReceivedEvent] = {}
    for click in sorted(clicks, key=lambda click: click.received_at):
        by_id.setdefault(click.id, click)
    as_json = orjson.dumps(list(by_id.values())).decode()
    billed_bids, billed_users = set(), set()
    for id, is_stored, bid_was_billed, user_was_billed in work.run(_EARLIER_CLICKS, clicks=as_json):
        if bid_was_billed:
            billed_bids.add(by_id[id].nonce)
        if user_was_billed:
            billed_users.add(_user_product_day(by_id[id]))
        if is_stored:
            del by_id[id]
    if not by_id:
        return []

    campaigns = _lock_campaigns(work, {click.campaign_id for click in by_id.values()})
    spent = Counter(
        {(id, day): milli for id, day, milli in work.run(_SPENT_BY_DAY, clicks=as_json)}
    )
    charged: dict[UUID, SponsoredCampaign] = {}
    for click in by_id.values():
        if (campaign := campaigns.get(click.campaign_id)) is None:
            click.free_reason = FreeReason.CAMPAIGN_ENDED
            continue
        daily_budget, spent_that_day = campaign.daily_budget_milli, spent[campaign.id, click.day]
        facts = ClickFacts(
            price=click.price_milli,
            age=click.received_at - click.auctioned_at,
            bid_was_billed=click.nonce in billed_bids,
            user_was_billed=_user_product_day(click) in billed_users,
            campaign_has_ended=_has_ended(campaign, click.received_at),
            left_in_total=campaign.total_budget_milli - campaign.spent_milli,
            left_that_day=None if daily_budget is None else daily_budget - spent_that_day,
        )
        if reason := why_free(facts):
            click.free_reason = reason
            continue
        click.billed_milli, click.daily_budget_milli = click.price_milli, daily_budget
        billed_bids.add(click.nonce)
        billed_users.add(_user_product_day(click))
        spent[campaign.id, click.day] += click.price_milli
        _add_spend(campaign, click, spent_that_day)
        charged[campaign.id] = campaign

    reservation.consume(work, charged.values())
    bids.changed(work, list(charged))
    return list(by_id.values())


def _add_spend(campaign: SponsoredCampaign, click: ReceivedEvent, spent_that_day: int) -> None:
    """A campaign holds its latest day's spend, so an earlier day's click adds only to the total."""
    campaign.spent_milli += click.price_milli
    if campaign.spent_day is None or click.day >= campaign.spent_day:
        campaign.spent_day = click.day
        campaign.spent_today_milli = spent_that_day + click.price_milli


def _user_product_day(click: ReceivedEvent) -> tuple[str | None, str, date]:
    return click.user_id, click.product_id, click.day


def _has_ended(campaign: SponsoredCampaign, at: datetime) -> bool:
    """A paused campaign still pays for the auctions that it won before the pause."""
    return campaign.is_past_end(at) or campaign.status not in HOLDING_CREDITS


def _lock_campaigns(work: Work, ids: set[UUID]) -> dict[UUID, SponsoredCampaign]:
    locked = (
        select(SponsoredCampaign)
        .where(SponsoredCampaign.id.in_(ids))
        .order_by(SponsoredCampaign.id)
        .with_for_update(of=SponsoredCampaign)
        .execution_options(populate_existing=True)
    )
    return {campaign.id: campaign for campaign in work.session.scalars(locked)}
