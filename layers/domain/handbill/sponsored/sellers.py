"""A seller's sponsored campaigns, from draft to end."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import func, select

from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page
from handbill.kit.auth.access import EMPLOYERS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.kit.states import in_words
from handbill.sponsored import bids, inputs, moves, products, reservation, views
from handbill.sponsored.inputs import NewSponsoredCampaign, SponsoredCampaignChanges
from handbill.sponsored.lifecycle import HOLDING_CREDITS, LIFECYCLE, EndCause, SponsoredStatus
from handbill.sponsored.tables import MILLI, SponsoredCampaign
from handbill.sponsored.views import SponsoredCampaignQuery, SponsoredCampaignView, view_of

_AMOUNTS = ("bid", "daily_budget", "total_budget")


@allow(EMPLOYERS)
def create(work: Work, body: NewSponsoredCampaign) -> SponsoredCampaignView:
    """Make a sponsored campaign, as a draft."""
    _check_end(work, body.starts_at, body.ends_at)
    products.check_own_and_in_stock(work, body.product_ids)
    owner = {"company_id": work.actor.company, "status": SponsoredStatus.DRAFT}
    campaign = records.add(work, SponsoredCampaign, **_columns(body.values()), **owner)
    products.replace(work, campaign, body.product_ids)
    return view_of(work, campaign)


@allow(EMPLOYERS)
def search(work: Work, query: SponsoredCampaignQuery) -> Page[SponsoredCampaignView]:
    """List your company's sponsored campaigns, newest first."""
    own = SponsoredCampaign.company_id == work.actor.company
    return views.search_page(work, query, own, SponsoredCampaign.deleted_at.is_(None))


@allow(EMPLOYERS)
def read(work: Work, id: UUID) -> SponsoredCampaignView:
    """Read one of your sponsored campaigns."""
    return view_of(work, records.fetch_own(work, SponsoredCampaign, id))


@allow(EMPLOYERS)
def update(work: Work, id: UUID, body: SponsoredCampaignChanges) -> SponsoredCampaignView:
    """Change a sponsored campaign. Once it is started, a new total moves the difference."""
    campaign = records.fetch_own(work, SponsoredCampaign, id, lock=True)
    if campaign.status is SponsoredStatus.ENDED or _has_run_out(work, campaign):
        raise Conflict("CAMPAIGN_NOT_EDITABLE", "The campaign has ended, so it cannot change.")
    before = {name: getattr(campaign, name) for name in SponsoredCampaignChanges.model_fields}
    changes = {name: value for name, value in body.changes().items() if value != before[name]}
    after = before | changes
    if changes.keys() & {"starts_at", "ends_at"}:
        _check_end(work, after["starts_at"], after["ends_at"])
    if "product_ids" in changes:
        # A product that sold out after it was chosen may stay, and bids again once it is back.
        added = [each for each in body.product_ids if each not in before["product_ids"]]
        products.check_own_and_in_stock(work, added)
        products.replace(work, campaign, body.product_ids)
    if "total_budget" in changes and campaign.status in HOLDING_CREDITS:
        _check_covers_spend(campaign, body.total_budget)
        reservation.resize(work, campaign, body.total_budget)
    records.change(work, campaign, **_columns(changes))
    if campaign.history:  # It shows the amounts in credits, and the products.
        campaign.history.emit_changes(work, campaign, before, after)
    if changes and campaign.status in HOLDING_CREDITS:
        bids.changed(work, [id])
    return view_of(work, campaign)


@allow(EMPLOYERS)
def remove(work: Work, id: UUID) -> None:
    """Delete a sponsored campaign that is a draft or has ended."""
    campaign = records.fetch_own(work, SponsoredCampaign, id, lock=True)
    if campaign.status in HOLDING_CREDITS:
        message = f"The campaign is {in_words(campaign.status)}. End it before deleting it."
        raise Conflict("CAMPAIGN_NOT_EDITABLE", message)
    records.soft_delete(work, campaign)


@allow(EMPLOYERS)
def start(work: Work, id: UUID) -> SponsoredCampaignView:
    """Start a draft, which reserves its total budget, or resume a paused campaign."""
    campaign = records.fetch_own(work, SponsoredCampaign, id, lock=True)
    LIFECYCLE.check(campaign.status, SponsoredStatus.ACTIVE)
    if _has_run_out(work, campaign):
        raise LIFECYCLE.refusal(campaign.status, SponsoredStatus.ACTIVE, "its end has passed")
    if campaign.status is SponsoredStatus.DRAFT:
        _check_end(work, campaign.starts_at, campaign.ends_at)
        products.check_own_and_in_stock(work, campaign.product_ids)
        reservation.reserve(work, campaign)
        _check_room_for_another(work)
    moves.move(work, campaign, SponsoredStatus.ACTIVE, started_at=campaign.started_at or work.now)
    return view_of(work, campaign)


@allow(EMPLOYERS)
def pause(work: Work, id: UUID) -> SponsoredCampaignView:
    """Take a sponsored campaign out of the auctions. Its credits stay reserved."""
    campaign = records.fetch_own(work, SponsoredCampaign, id, lock=True)
    moves.move(work, campaign, SponsoredStatus.PAUSED)
    return view_of(work, campaign)


@allow(EMPLOYERS)
def end(work: Work, id: UUID) -> SponsoredCampaignView:
    """End a sponsored campaign for good, and release what it has not spent."""
    campaign = records.fetch_own(work, SponsoredCampaign, id, lock=True)
    moves.end(work, campaign, EndCause.SELLER)
    return view_of(work, campaign)


def _columns(fields: dict[str, Any]) -> dict[str, Any]:
    """The campaign's own columns for these fields of the API."""
    columns = {name: value for name, value in fields.items() if name != "product_ids"}
    for name in columns.keys() & _AMOUNTS:
        credits = columns.pop(name)
        columns[f"{name}_milli"] = None if credits is None else int(credits * MILLI)
    return columns


def _has_run_out(work: Work, campaign: SponsoredCampaign) -> bool:
    """A started campaign is over at its end, although the job may not have ended it yet."""
    return campaign.is_past_end(work.now) and campaign.status in HOLDING_CREDITS


def _check_end(work: Work, starts_at: datetime | None, ends_at: datetime | None) -> None:
    if ends_at and starts_at and ends_at <= starts_at:
        raise Invalid({"endsAt": "must be after the start"})
    if ends_at and ends_at <= work.now:
        raise Invalid({"endsAt": "must be in the future"})


def _check_covers_spend(campaign: SponsoredCampaign, total_budget: int) -> None:
    if total_budget < (least := campaign.spent_rounded_up):
        raise Invalid({"totalBudget": f"must be at least {least:,}, to cover what is spent"})


def _check_room_for_another(work: Work) -> None:
    """The caller holds the lock of the company's balance, so starts are counted one at a time."""
    started = select(func.count()).where(
        SponsoredCampaign.company_id == work.actor.company,
        SponsoredCampaign.status.in_(HOLDING_CREDITS),
    )
    most = inputs.MOST_STARTED_CAMPAIGNS
    if work.session.scalars(started).one() >= most:
        message = f"At most {most:,} campaigns can be active or paused at once. End one first."
        raise Conflict("TOO_MANY_CAMPAIGNS", message, limit=most)
