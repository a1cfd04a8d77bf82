"""Prices of carts that are not stored. Only entries in experiments are written."""

from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from pydantic import Field

from handbill.kit.api.fields import HostId, UpperCaseName
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.times import Start
from handbill.kit.auth.access import ADMINS, HOST
from handbill.kit.db.work import Work
from handbill.kit.errors import NotFound
from handbill.promotions import experiment_entries, price_reads
from handbill.promotions.cart_codes import MOST_CODES
from handbill.promotions.cart_contents import CartContents, Line
from handbill.promotions.carts import CartBody
from handbill.promotions.eligibility import Candidate, Reason
from handbill.promotions.outcomes import Applied
from handbill.promotions.price_reads import PricingInputs, UnstoredCart
from handbill.promotions.priced_cart import CartPrice, price_view
from handbill.promotions.pricing import price
from handbill.promotions.quotes import NotApplicable
from handbill.promotions.tables import Promotion

MOST_EXPLAINED = 1000
NotEntered = Literal["CODE_NOT_ENTERED"]
CODE_NOT_ENTERED: NotEntered = "CODE_NOT_ENTERED"


class PricesBody(CartBody):
    customer_id: HostId | None = None  # type: ignore[assignment]
    codes: list[UpperCaseName] = Field(default_factory=list, max_length=MOST_CODES)


class ExplainBody(PricesBody):
    at: Start | None = None


class Outcome(View):
    """What one promotion gave, or the `reason` why it gave nothing."""

    id: UUID
    name: str | None
    code: str | None
    """The code that was entered for it, or else its own."""
    is_automatic: bool
    amount: int = 0
    free_units: int | None = None
    reason: Reason | NotEntered | None = None
    amount_alone: int | None = None
    """What it would give by itself, if it lost to a better offer or its code was not entered."""


class Explanation(View):
    price: CartPrice
    outcomes: list[Outcome]
    """Those that applied come first, in the order that they ran. The rest are newest first."""
    unknown_codes: list[str]
    left_out: int
    """How many older promotions there are beyond `MOST_EXPLAINED`."""


@allow(HOST.or_holding("Orders_READ", "Promotions_READ"))
def quote(work: Work, body: PricesBody) -> CartPrice:
    """Price some lines without storing a cart. A code that does not apply is refused."""
    found, entrant = price_reads.with_automatic(work, _unstored_cart(body), work.now)
    if found.unknown_codes:
        raise NotFound(Promotion.noun, code=found.unknown_codes[0])
    experiment_entries.enter(work, entrant, has_locked_cart=False)
    priced = price(found.cart, found.customer, [*found.entered, *found.others], work.now)
    reasons = {candidate.code: reason for candidate, reason in priced.not_applied if candidate.code}
    codes = [candidate.code for candidate in found.entered if candidate.code]
    for code in codes:
        if code in reasons:
            raise NotApplicable(code, reasons[code])
    return price_view(found.cart, priced, codes)


@allow(ADMINS.or_holding("Promotions_READ"))
def explain(work: Work, body: ExplainBody) -> Explanation:
    """Price a cart, and say of every promotion what it gave or why it gave nothing.

    `at` moves the promotions' dates and the holds. Uses, budgets and the customer are as now.
    """
    now = body.at or work.now
    found, left_out = price_reads.with_every_promotion(
        work, _unstored_cart(body), now, MOST_EXPLAINED
    )
    automatic = [each for each in found.others if each.terms.is_automatic]
    priced = price(found.cart, found.customer, [*found.entered, *automatic], now)
    reasons = {candidate.terms.id: reason for candidate, reason in priced.not_applied}
    gave = {applied.candidate.terms.id for applied in priced.applied}
    rest = [each for each in (*found.entered, *found.others) if each.terms.id not in gave]
    rest.sort(key=lambda candidate: candidate.terms.seq, reverse=True)
    codes = [each.code for each in found.entered if each.code and each.terms.id in gave]
    return Explanation(
        price=price_view(found.cart, priced, codes),
        outcomes=[
            *map(_given, priced.applied),
            *(_not_given(each, reasons.get(each.terms.id), found, now) for each in rest),
        ],
        unknown_codes=found.unknown_codes,
        left_out=left_out,
    )


def _unstored_cart(body: PricesBody) -> UnstoredCart:
    lines = [
        Line(line.product_id, line.quantity, line.unit_price, line.line_id) for line in body.lines
    ]
    cart = CartContents(lines, body.shipping, body.cart_type, body.payment_method)
    return UnstoredCart(cart, body.customer_id, body.codes)


def _given(applied: Applied) -> Outcome:
    return _outcome(applied.candidate, amount=applied.amount, free_units=applied.free_units)


def _not_given(
    candidate: Candidate, reason: Reason | None, found: PricingInputs, now: datetime
) -> Outcome:
    """One that took no part has no `reason` yet, and is tried by itself to find one."""
    if reason and reason is not Reason.BETTER_OFFER_APPLIED:
        return _outcome(candidate, reason=reason)
    alone = price(found.cart, found.customer, [candidate], now)
    if alone.not_applied:
        return _outcome(candidate, reason=reason or alone.not_applied[0].reason)
    amount = alone.applied[0].amount
    return _outcome(candidate, reason=reason or CODE_NOT_ENTERED, amount_alone=amount)


def _outcome(candidate: Candidate, **result: Any) -> Outcome:
    terms = candidate.terms
    return Outcome(
        id=terms.id, name=terms.name, code=candidate.code, is_automatic=terms.is_automatic, **result
    )
