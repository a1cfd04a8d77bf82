"""Why a campaign does not take part in an auction. Amounts are whole thousandths of a credit."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple

from handbill.kit import clock, pacing


class LosingCause(StrEnum):
    NOT_ACTIVE = "NOT_ACTIVE"
    NOT_STARTED = "NOT_STARTED"
    ENDED = "ENDED"
    BID_UNDER_FLOOR = "BID_UNDER_FLOOR"
    TOTAL_BUDGET = "TOTAL_BUDGET"
    DAILY_BUDGET = "DAILY_BUDGET"
    PACED = "PACED"
    NOT_IN_CAMPAIGN = "NOT_IN_CAMPAIGN"
    NOT_IN_CATALOG = "NOT_IN_CATALOG"
    OUT_OF_STOCK = "OUT_OF_STOCK"
    NOT_IN_CATEGORY = "NOT_IN_CATEGORY"
    NO_KEYWORD_MATCH = "NO_KEYWORD_MATCH"
    OWN_OTHER_CAMPAIGN = "OWN_OTHER_CAMPAIGN"
    OUTRANKED = "OUTRANKED"
    TIED = "TIED"


@dataclass(frozen=True, slots=True)
class Bidder:
    """What an auction needs to know of an active campaign."""

    id: str
    company_id: str
    bid: int
    daily_budget: int | None
    total_left: int
    spent_day: date | None
    spent_on_that_day: int
    starts_at: datetime | None
    ends_at: datetime | None
    keywords: tuple[str, ...]
    products: tuple[str, ...]
    """Only those that are the company's own, and in stock."""
    categories: tuple[tuple[str, ...], ...]
    """For each of `products`, its categories and their ancestors."""


class Moment(NamedTuple):
    """What the rules need of the clock, worked out once for all bidders."""

    now: datetime
    today: date
    paced_share: float

    @classmethod
    def at(cls, now: datetime) -> "Moment":
        return cls(now, clock.day_of(now), pacing.allowed_share(now))


def why_not_running(bidder: Bidder, now: datetime) -> LosingCause | None:
    if bidder.starts_at and now < bidder.starts_at:
        return LosingCause.NOT_STARTED
    if bidder.ends_at and now >= bidder.ends_at:
        return LosingCause.ENDED
    return None


def why_cannot_pay(bidder: Bidder, price: int, moment: Moment) -> LosingCause | None:
    """The price counts, not the bid, so a bid may exceed a budget."""
    if price > bidder.total_left:
        return LosingCause.TOTAL_BUDGET
    if (budget := bidder.daily_budget) is None:
        return None
    spent = _spent_today(bidder, moment)
    if price > budget - spent:
        return LosingCause.DAILY_BUDGET
    if spent and pacing.is_ahead(spent=spent, budget=budget, price=price, share=moment.paced_share):
        return LosingCause.PACED
    return None


def can_pay_any_price(bidder: Bidder, moment: Moment) -> bool:
    """If this is true, `why_cannot_pay` finds nothing at any price up to the bid."""
    if why_cannot_pay(bidder, bidder.bid, moment):
        return False
    return bidder.daily_budget is None or pacing.is_behind_at_any_price(
        spent=_spent_today(bidder, moment),
        budget=bidder.daily_budget,
        highest_price=bidder.bid,
        share=moment.paced_share,
    )


def _spent_today(bidder: Bidder, moment: Moment) -> int:
    return bidder.spent_on_that_day if bidder.spent_day == moment.today else 0
