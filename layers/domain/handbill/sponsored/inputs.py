"""What a seller may say of a sponsored campaign, and the limits on it."""

from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, Field, Strict

from handbill.kit.api.fields import HostId, Name, Number, distinct
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.times import End, Start
from handbill.targeting import rule_values

MOST_PRODUCTS = 500
MOST_KEYWORDS = 100
HIGHEST_BID = 1_000_000
LARGEST_BUDGET = 1_000_000_000
MOST_STARTED_CAMPAIGNS = 1000
"""How many of one company's campaigns may be active or paused at once."""


def _bid(credits: Decimal) -> Decimal:
    if not 0 < credits <= HIGHEST_BID:
        raise ValueError(f"must be from 0.001 to {HIGHEST_BID:,}")
    if credits != round(credits, 3):
        raise ValueError("must have at most 3 decimals")
    return credits


def _keyword(text: str) -> str:
    """It is checked as a banner rule's keyword is, and kept as the seller spelt it."""
    rule_values.keyword(text)
    return text.strip()


Bid = Annotated[Number, AfterValidator(_bid)]
Budget = Annotated[int, Strict(), Field(ge=1, le=LARGEST_BUDGET)]
ProductIds = Annotated[
    list[HostId], Field(min_length=1, max_length=MOST_PRODUCTS), AfterValidator(distinct)
]
Keywords = Annotated[
    list[Annotated[Name, AfterValidator(_keyword)]],
    Field(max_length=MOST_KEYWORDS),
    AfterValidator(distinct),
]


class SponsoredCampaignChanges(Input):
    name: Name = optional_not_null()
    product_ids: ProductIds = optional_not_null()
    keywords: Keywords = Field(default_factory=list)
    bid: Bid = optional_not_null()
    daily_budget: Budget | None = None
    total_budget: Budget = optional_not_null()
    starts_at: Start | None = None
    ends_at: End | None = None


class NewSponsoredCampaign(SponsoredCampaignChanges):
    name: Name
    product_ids: ProductIds
    bid: Bid
    total_budget: Budget
