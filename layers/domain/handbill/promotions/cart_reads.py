"""Reads all that pricing a stored cart needs, in one round trip, and takes its locks there too."""

from datetime import datetime
from typing import NamedTuple
from uuid import UUID

import orjson
from pydantic import BaseModel, TypeAdapter

from handbill.kit import typed_codes
from handbill.kit.db.work import Work
from handbill.kit.errors import NotFound
from handbill.promotions import automatic, experiment_entries, facts, queries
from handbill.promotions.cart_contents import Customer
from handbill.promotions.cart_tables import Cart
from handbill.promotions.eligibility import Candidate
from handbill.promotions.stored_carts import StoredCart
from handbill.promotions.terms import Terms


class Request(NamedTuple):
    """Which cart to read, and what is about to happen to it."""

    cart_id: str
    owner: str | None = None
    """If the cart is not this customer's, it is not found."""
    code: str | None = None
    keep_codes: bool = True
    replacement: StoredCart | None = None
    order_id: str | None = None


class Renewals(BaseModel):
    """The customer's last hold on a coupon that has a usage limit."""

    held_until: datetime
    renewals_end_at: datetime


class CodeUsage(BaseModel):
    """How much of a code and of its promotion is redeemed or held.

    `held`, `held_by_customer` and `code_held_by` leave out this cart's own hold.
    """

    code: str
    promotion_id: UUID
    is_entered: bool
    single_use: bool
    expires_at: datetime | None
    budget_left: int | None
    redeemed: int
    redeemed_by_customer: int = 0
    held: int
    held_by_customer: int
    code_is_redeemed: bool
    code_held_by: list[str | None]
    held_until: datetime | None
    """The expiry of this cart's own hold."""
    holder: Renewals | None

    def is_held(self, now: datetime) -> bool:
        return self.held_until is not None and now < self.held_until


class CartSnapshot(NamedTuple):
    """A cart and all that pricing it needs, as one round trip read them.

    `code_usages` and `terms` are by stored code. A code that this customer cannot use is missing
    from `code_usages`.
    """

    cart: StoredCart | None
    code_usages: dict[str, CodeUsage]
    terms: dict[str, Terms]
    automatic: list[Candidate]
    products: dict[str, facts.ProductFacts]
    customer: Customer
    entrant: experiment_entries.Entrant

    @property
    def entered(self) -> CodeUsage | None:
        return next((each for each in self.code_usages.values() if each.is_entered), None)


_CODE_USAGES = TypeAdapter(list[CodeUsage])
_TERMS_BY_CODE = TypeAdapter(dict[str, Terms])

_FACTS = (facts.PRODUCTS, facts.CUSTOMER, automatic.STATEMENT, experiment_entries.STATEMENT)
_LOCK_CART = (queries.LOCK_CART_AND_CUSTOMER, queries.LOCK_SINGLE_USE_CODES)


def peek(work: Work, request: Request) -> CartSnapshot:
    """Lock nothing. The terms are left out unless the cart's codes are kept."""
    terms = [queries.TERMS_BY_CODE] if request.keep_codes else []
    counts = (queries.CUSTOMERS_USES_BY_CODE, queries.USAGE_OF_CODES)
    return _read(work, request, queries.CART, *_FACTS, *terms, *counts)[0]


def lock_cart(work: Work, id: str) -> None:
    """Lock a cart and its customer, and read nothing. Without the cart, it is not found."""
    if not work.run(queries.LOCK_CART_AND_CUSTOMER, cart_id=id, owner=None, customer_id=None):
        raise NotFound(Cart.noun)


def lock(work: Work, request: Request) -> CartSnapshot:
    """Lock the cart, its customer and its single-use codes, but no promotion."""
    # The terms come before the counts, so a limit that they have has been counted for.
    codes = (queries.TERMS_BY_CODE, queries.CUSTOMERS_USES_BY_CODE, queries.USAGE_OF_CODES)
    return _read(work, request, *_LOCK_CART, *_FACTS, *codes)[0]


def lock_to_hold(work: Work, request: Request) -> CartSnapshot:
    """As `lock`, and the entered code's promotion too, so that the cart can hold a use of it."""
    while True:
        found, answers = _read(
            work,
            request,
            *_LOCK_CART,
            *_FACTS,
            queries.CUSTOMERS_USES_BY_CODE,
            queries.LOCK_ENTERED_IF_LIMITED,
            queries.BLOCK_EDITS_OF_ENTERED,
            queries.TERMS_BY_CODE,
            queries.USAGE_OF_CODES,
        )
        if (entered := found.entered) is None:
            return found
        # An edit between two of the statements may have set a limit, or moved the code.
        terms = found.terms.get(entered.code)
        is_limited = terms and terms.usage_limit
        needed = queries.LOCK_ENTERED_IF_LIMITED if is_limited else queries.BLOCK_EDITS_OF_ENTERED
        if answers[needed] == str(entered.promotion_id):
            return found


def parse_terms(text: str | None) -> dict[str, Terms]:
    return _TERMS_BY_CODE.validate_json(text or "{}")


def parse_code_usages(text: str | None, customers_uses: str | None) -> dict[str, CodeUsage]:
    code_usages = _CODE_USAGES.validate_json(text or "[]")
    uses_by_code = orjson.loads(customers_uses or "{}")
    for usage in code_usages:
        usage.redeemed_by_customer = uses_by_code.get(usage.code, 0)
    return {usage.code: usage for usage in code_usages}


def _read(
    work: Work, request: Request, *statements: str
) -> tuple[CartSnapshot, dict[str, str | None]]:
    """The first statement selects the cart. Also gives what each statement selected."""
    asked_at, new = work.now, request.replacement
    known = automatic.known(asked_at)
    _, *texts = work.run_together(
        queries.KEEP_PLANS,
        *statements,
        cart_id=request.cart_id,
        owner=request.owner,
        code=request.code,
        folded=request.code and typed_codes.fold(request.code),
        keep_codes=request.keep_codes,
        order_id=request.order_id,
        customer_id=new and new.customer_id,
        product_ids=new and [product_id for product_id, _, _ in new.lines],
        automatic_tag=known.tag,
        now=asked_at,
    )
    work.refresh_now()  # A hold may have expired during the wait for the locks.
    answers = dict(zip(statements, texts, strict=True))
    customer = facts.parse_customer(answers[facts.CUSTOMER])
    found = CartSnapshot(
        cart=StoredCart.model_validate_json(texts[0]) if texts[0] else None,
        code_usages=parse_code_usages(
            answers[queries.USAGE_OF_CODES], answers[queries.CUSTOMERS_USES_BY_CODE]
        ),
        terms=parse_terms(answers.get(queries.TERMS_BY_CODE)),
        automatic=automatic.parse(answers[automatic.STATEMENT], known, asked_at),
        products=facts.parse_products(answers[facts.PRODUCTS]),
        customer=customer,
        entrant=experiment_entries.parse(answers[experiment_entries.STATEMENT], customer, work.now),
    )
    return found, answers
