"""Whether a click is billed. Amounts are thousandths of a credit."""

from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum

BILLABLE_FOR = timedelta(hours=2)


class FreeReason(StrEnum):
    """Why a click was not billed. The first that applies is given."""

    EXPIRED = "expired"
    REPEATED_BID = "repeated_bid"
    REPEATED_USER = "repeated_user"
    CAMPAIGN_ENDED = "campaign_ended"
    TOTAL_BUDGET = "total_budget"
    DAILY_BUDGET = "daily_budget"


@dataclass(frozen=True)
class ClickFacts:
    price: int
    age: timedelta
    """From the auction until Handbill received the click. The host's own times have no say."""
    bid_was_billed: bool
    user_was_billed: bool
    """For this product, on the day of receipt."""
    campaign_has_ended: bool
    left_in_total: int
    left_that_day: int | None


def why_free(click: ClickFacts) -> FreeReason | None:
    if click.age > BILLABLE_FOR:
        return FreeReason.EXPIRED
    if click.bid_was_billed:
        return FreeReason.REPEATED_BID
    if click.user_was_billed:
        return FreeReason.REPEATED_USER
    if click.campaign_has_ended:
        return FreeReason.CAMPAIGN_ENDED
    if click.price > click.left_in_total:
        return FreeReason.TOTAL_BUDGET
    if click.left_that_day is not None and click.price > click.left_that_day:
        return FreeReason.DAILY_BUDGET
    return None
