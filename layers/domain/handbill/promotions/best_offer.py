"""Chooses among eligible promotions: the best offer on the goods, and the best on shipping."""

from collections.abc import Sequence
from typing import NamedTuple

from handbill.promotions import buy_x_get_y, line_balances, stacking
from handbill.promotions.cart_summary import CartSummary
from handbill.promotions.discounts import discount_of
from handbill.promotions.eligibility import Candidate, Reason
from handbill.promotions.outcomes import Applied, NotApplied
from handbill.promotions.terms import DiscountType, Stacking

_Rank = tuple[int, bool, int, int]


class Choice(NamedTuple):
    applied: list[Applied]
    not_applied: list[NotApplied]

    @property
    def saving(self) -> int:
        return sum(each.amount for each in self.applied)


class _Offer(NamedTuple):
    """A candidate, and what it would save."""

    candidate: Candidate
    amount: int

    @property
    def can_apply(self) -> bool:
        """A customer is not told that a valid code is wrong just because it saves nothing yet."""
        is_wanted = self.amount > 0 or self.candidate.code is not None
        return is_wanted and self.candidate.can_afford(self.amount)

    @property
    def rank(self) -> _Rank:
        return _rank(self.amount, self.candidate)


def on_goods(candidates: Sequence[Candidate], cart: CartSummary) -> Choice:
    """The largest saving among each exclusive promotion alone, and the stackable ones together."""
    if not candidates:
        return Choice([], [])
    stack = stacking.run([each for each in candidates if _is_stackable(each)], cart)
    in_stack = {each.candidate.terms.id for each in stack.applied}
    balances = line_balances.before_discounts(cart)
    others = [
        _Offer(each, stacking.saving_of(each.terms, cart, balances).amount)
        for each in candidates
        if each.terms.id not in in_stack
    ]
    exclusive = [each for each in others if not _is_stackable(each.candidate)]
    # A code that would save nothing even alone has not been beaten by the rest of its stack.
    unbeaten = {each.candidate.terms.id for each in others if each.can_apply and not each.amount}
    applied = stack.applied + [
        _applied_with_no_saving(each, cart)
        for each in stack.saved_nothing
        if each.terms.id in unbeaten
    ]
    best = _best(exclusive)
    if best and (not applied or best.rank > _rank_of_stack(applied)):
        winner = best.candidate
        applied = stacking.run([winner], cart).applied or [_applied_with_no_saving(winner, cart)]
        others += [_Offer(each.candidate, each.amount) for each in stack.applied]
    over_budget = stack.over_budget + _over_budget(exclusive)
    return Choice(applied, _losers(others, applied, over_budget, cart))


def on_shipping(candidates: Sequence[Candidate], cart: CartSummary) -> Choice:
    offers = [_Offer(each, shipping_saving(each, cart)) for each in candidates]
    best = _best(offers)
    applied = [Applied(best.candidate, best.amount, [0] * len(cart.lines))] if best else []
    return Choice(applied, _losers(offers, applied, _over_budget(offers), cart))


def shipping_saving(candidate: Candidate, cart: CartSummary) -> int:
    return discount_of(candidate.terms).off(cart.contents.shipping)


def _is_stackable(candidate: Candidate) -> bool:
    return candidate.terms.stacking is Stacking.STACKABLE


def _rank(saving: int, candidate: Candidate) -> _Rank:
    """A tie goes to a typed code, then to priority, then to the oldest."""
    return saving, candidate.code is not None, candidate.terms.priority, -candidate.terms.seq


def _rank_of_stack(applied: list[Applied]) -> _Rank:
    saving = sum(each.amount for each in applied)
    return max(_rank(saving, each.candidate) for each in applied)


def _best(offers: list[_Offer]) -> _Offer | None:
    return max((each for each in offers if each.can_apply), key=lambda o: o.rank, default=None)


def _over_budget(offers: list[_Offer]) -> list[Candidate]:
    return [each.candidate for each in offers if not each.candidate.can_afford(each.amount)]


def _applied_with_no_saving(candidate: Candidate, cart: CartSummary) -> Applied:
    free_units = 0 if candidate.terms.discount_type is DiscountType.BUY_X_GET_Y else None
    return Applied(candidate, 0, [0] * len(cart.lines), free_units)


def _losers(
    offers: list[_Offer], applied: list[Applied], over_budget: list[Candidate], cart: CartSummary
) -> list[NotApplied]:
    winners = {each.candidate.terms.id for each in applied}
    unaffordable = {each.terms.id for each in over_budget}
    return [
        NotApplied(
            each.candidate,
            Reason.BUDGET if each.candidate.terms.id in unaffordable else _why_lost(each, cart),
        )
        for each in offers
        if each.candidate.terms.id not in winners
    ]


def _why_lost(offer: _Offer, cart: CartSummary) -> Reason:
    if offer.amount or offer.can_apply:
        return Reason.BETTER_OFFER_APPLIED
    terms = offer.candidate.terms
    is_buy_x_get_y = terms.discount_type is DiscountType.BUY_X_GET_Y
    if is_buy_x_get_y and not buy_x_get_y.supply_of(terms, cart).applications(terms):
        return Reason.MIN_QUANTITY
    return Reason.NO_ELIGIBLE_ITEMS
