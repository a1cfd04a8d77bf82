"""Trying a code on a cart, putting it on and taking it off, for the host and for a customer."""

from typing import Any, Self

from pydantic import BaseModel, Field

from handbill.kit import typed_codes
from handbill.kit.api.fields import Flag, UpperCaseName
from handbill.kit.api.models import Input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.promotions import caches, cart_reads, experiment_entries, holds, quotes, stored_terms
from handbill.promotions.cart_reads import CartSnapshot, CodeUsage, Request
from handbill.promotions.eligibility import Reason
from handbill.promotions.priced_cart import PricedCart
from handbill.promotions.quotes import NotApplicable, Quote
from handbill.promotions.stored_carts import StoredCart, still_open
from handbill.promotions.tables import Promotion
from handbill.promotions.terms import DiscountType, Terms

MOST_CODES = 5


class CouponBody(Input):
    code: UpperCaseName
    add: Flag = Field(False, description="True keeps the cart's other codes. It takes up to 5.")


class CodeToRemove(Input):
    code: UpperCaseName | None = Field(None, description="By default, all of the cart's codes.")


class _CachedTerms(BaseModel):
    """A code's entry in Redis: its discount's type and value, and its other terms."""

    discount: tuple[DiscountType, int | None]
    others: dict[str, Any]

    @classmethod
    def of(cls, terms: Terms) -> Self:
        others = terms.model_dump(mode="json")
        discount = others.pop("discount_type"), others.pop("value_times_100")
        return cls(discount=discount, others=others)

    def terms(self) -> Terms:
        return Terms(
            discount_type=self.discount[0], value_times_100=self.discount[1], **self.others
        )


def preview(work: Work, cart_id: str, body: CouponBody, *, owner: str | None) -> PricedCart:
    """Price as `apply` would, with no lock. The terms may be cached, but the counts never are."""
    found = cart_reads.peek(work, Request(cart_id, owner, body.code, keep_codes=body.add))
    cart, entered = _cart_and_entered(found)
    experiment_entries.enter(work, found.entrant, has_locked_cart=False)

    def read_terms() -> _CachedTerms:
        return _CachedTerms.of(stored_terms.read(work, entered.promotion_id))

    cached = caches.cached(work, caches.BY_CODE, entered.code, _CachedTerms, read_terms)
    found.terms[entered.code] = cached.terms()
    quote = _quote_with(work, cart, entered, found, add=body.add)
    if reason := quote.refused.get(entered.code):
        raise NotApplicable(entered.code, reason)
    return quote.view().model_copy(update={"hold_expires_at": None})


def apply(work: Work, cart_id: str, body: CouponBody, *, owner: str | None = None) -> PricedCart:
    request = Request(cart_id, owner, body.code, keep_codes=body.add)
    # Holds are counted with the time from before the wait for the locks, and one may have expired
    # since. So they are counted a second time before they refuse the code.
    is_recount = False
    while True:
        found = cart_reads.lock_to_hold(work, request)
        cart, entered = _cart_and_entered(found)
        experiment_entries.enter(work, found.entrant, has_locked_cart=True)
        quote = _quote_with(work, cart, entered, found, add=body.add)
        if (reason := quote.refused.get(entered.code)) is None:
            return holds.store_and_hold(work, quote, entered.code)
        is_held_by_others = reason is Reason.USAGE_LIMIT and (entered.held or entered.code_held_by)
        if is_recount or not is_held_by_others:
            raise NotApplicable(entered.code, reason)
        is_recount = True


def remove(work: Work, cart_id: str, code: str | None, *, owner: str | None = None) -> PricedCart:
    """Take one code off, or all of them. A code that is not on the cart takes nothing off."""
    found = cart_reads.lock(work, Request(cart_id, owner, keep_codes=code is not None))
    cart = still_open(found.cart)
    experiment_entries.enter(work, found.entrant, has_locked_cart=True)
    dropped = cart.codes if code is None else _codes_matching(code, cart.codes)
    kept = {each: id for each, id in cart.promotion_by_code.items() if each not in dropped}
    return holds.store(work, quotes.quote(cart.with_codes(kept), found, work.now))


def _codes_matching(typed: str, codes: list[str]) -> list[str]:
    if typed in codes:
        return [typed]
    return [code for code in codes if typed_codes.fold(code) == typed_codes.fold(typed)]


def _cart_and_entered(found: CartSnapshot) -> tuple[StoredCart, CodeUsage]:
    cart = still_open(found.cart)
    if found.entered is None:
        raise NotFound(Promotion.noun)
    return cart, found.entered


def _quote_with(
    work: Work, cart: StoredCart, new: CodeUsage, found: CartSnapshot, *, add: bool
) -> Quote:
    """A promotion applies once, so the new code replaces any other of the same promotion."""
    codes = {
        code: id
        for code, id in cart.promotion_by_code.items()
        if add and (id != new.promotion_id or code == new.code)
    }
    codes[new.code] = new.promotion_id
    quote = quotes.quote(cart.with_codes(codes), found, work.now, taking_over=[new.code])
    if len(quote.cart.codes) > MOST_CODES:
        raise Invalid({"code": f"cannot be added: a cart takes at most {MOST_CODES} codes"})
    return quote
