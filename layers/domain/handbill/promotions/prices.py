"""Prices of carts that are not stored. Nothing is written, held or locked."""

from typing import Literal
from uuid import UUID

from pydantic import Field

from handbill.kit.api.fields import HostId, UpperCaseName
from handbill.kit.api.models import View
from handbill.kit.api.times import Start
from handbill.kit.db.work import Work
from handbill.promotions.carts import CartBody
from handbill.promotions.eligibility import Reason
from handbill.promotions.priced_cart import CartPrice

MOST_EXPLAINED = 1000
CODE_NOT_ENTERED = "CODE_NOT_ENTERED"


class PricesBody(CartBody):
    customer_id: HostId | None = None
    codes: list[UpperCaseName] = Field(default_factory=list, max_length=5)


class ExplainBody(PricesBody):
    at: Start | None = None


class Outcome(View):
    """What one promotion gave, or the `reason` why it gave nothing."""

    id: UUID
    name: str | None
    code: str | None
    """The code that was entered for it, or else its own."""
    is_automatic: bool
    amount: int
    free_units: int | None
    reason: Reason | Literal["CODE_NOT_ENTERED"] | None
    amount_alone: int | None
    """What it would give by itself, if it lost to a better offer or its code was not entered."""


class Explanation(View):
    price: CartPrice
    outcomes: list[Outcome]
    """Those that applied come first, in the order that they ran. The rest are newest first."""
    unknown_codes: list[str]
    left_out: int
    """How many older promotions there are beyond `MOST_EXPLAINED`."""


def explain(work: Work, body: ExplainBody) -> Explanation:
    """Price a cart, and say of every promotion what it gave or why it gave nothing."""
