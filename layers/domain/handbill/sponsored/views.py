"""How sponsored campaigns look, to their seller and to the team alike."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import selectinload

from handbill.kit import clock
from handbill.kit.api.fields import Number
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.api.views import SoftDeletedView
from handbill.kit.db.work import Work
from handbill.sponsored.lifecycle import HOLDING_CREDITS, EndCause, SponsoredStatus
from handbill.sponsored.states import SPONSORED_STATE, SponsoredState
from handbill.sponsored.tables import SponsoredCampaign, in_credits


class SponsoredCampaignView(SoftDeletedView):
    id: UUID
    company_id: str
    company_name: str | None
    name: str
    status: SponsoredStatus
    state: SponsoredState
    product_ids: list[str]
    keywords: list[str]
    bid: Number
    daily_budget: int | None
    total_budget: int
    starts_at: Instant | None
    ends_at: Instant | None
    spent: Number = Field(description="What its clicks have cost, in credits.")
    spent_today: Number = Field(description="What today's clicks have cost, in credits.")
    credits_reserved: int = Field(description="What the ledger still holds for it.")
    credits_consumed: int = Field(description="Its spend, rounded up to whole credits.")
    started_at: Instant | None = Field(description="When it was first started.")
    ended_at: Instant | None = Field(description="When it was ended.")
    end_cause: EndCause | None
    stop_reason: str | None = Field(description="Why the team stopped it, if they said.")


class SponsoredCampaignQuery(SearchQuery):
    status: SponsoredStatus | None = Field(default=None, description="Only this stored status.")
    state: SponsoredState | None = Field(default=None, description="Only those now in this state.")


def view_of(work: Work, campaign: SponsoredCampaign) -> SponsoredCampaignView:
    return _views(work, [campaign])[0]


def search_page(
    work: Work, query: SponsoredCampaignQuery, *where: ColumnElement[bool]
) -> Page[SponsoredCampaignView]:
    found = (
        select(SponsoredCampaign)
        .where(
            *where,
            query.search_filter(SponsoredCampaign.name),
            *query.equality_filters(SponsoredCampaign, "status"),
            SPONSORED_STATE.filter(query.state, work.now),
        )
        .options(selectinload(SponsoredCampaign.products))
        .order_by(SponsoredCampaign.seq.desc())
    )
    page: Page[Any] = page_of(work, found, query, lambda row: row)
    return Page(data=_views(work, page.data), meta=page.meta)


def _views(work: Work, campaigns: Sequence[SponsoredCampaign]) -> list[SponsoredCampaignView]:
    states = SPONSORED_STATE.of(work, [campaign.id for campaign in campaigns])
    return [_view(work, campaign, states[campaign.id]) for campaign in campaigns]


def _view(work: Work, campaign: SponsoredCampaign, state: SponsoredState) -> SponsoredCampaignView:
    is_today = campaign.spent_day == clock.day_of(work.now)
    unconsumed = campaign.total_budget - campaign.credits_consumed
    derived = {
        "state": state,
        "spent": in_credits(campaign.spent_milli),
        "spent_today": in_credits(campaign.spent_today_milli if is_today else 0),
        "credits_reserved": unconsumed if campaign.status in HOLDING_CREDITS else 0,
    }
    stored = SponsoredCampaignView.model_fields.keys() - derived.keys()
    return SponsoredCampaignView.model_validate(
        {name: getattr(campaign, name) for name in stored} | derived
    )
