"""Runs promotions on the goods one after another, each on what the earlier ones left."""

from collections.abc import Sequence
from typing import NamedTuple

from handbill.kit import money
from handbill.promotions import buy_x_get_y, line_balances
from handbill.promotions.cart_summary import CartSummary
from handbill.promotions.discounts import discount_of
from handbill.promotions.eligibility import Candidate
from handbill.promotions.line_balances import LineBalance
from handbill.promotions.outcomes import Applied
from handbill.promotions.terms import DiscountType, Terms

_ORDER_OF_KINDS = {
    DiscountType.BUY_X_GET_Y: 0,
    DiscountType.PERCENTAGE: 1,
    DiscountType.TIERED: 1,
    DiscountType.FIXED: 2,
}


class Saving(NamedTuple):
    """`weights` has the part of each line that shares the amount, by the line's position."""

    amount: int
    weights: dict[int, int]
    units: buy_x_get_y.Units | None = None


class Stack(NamedTuple):
    applied: list[Applied]
    over_budget: list[Candidate]
    saved_nothing: list[Candidate]


def saving_of(terms: Terms, cart: CartSummary, balances: Sequence[LineBalance]) -> Saving:
    if terms.discount_type is DiscountType.BUY_X_GET_Y:
        units = buy_x_get_y.choose_units(terms, cart, balances)
        rewards = sum(balances[line].worth(count) for line, count in units.rewarded.items())
        weights = {line: balances[line].worth(count) for line, count in units.taking_part.items()}
        return Saving(discount_of(terms).off(rewards), weights, units)
    eligible = cart.eligible(terms)
    weights = {line: balances[line].amount for line in eligible}
    discount = discount_of(terms, cart.total_of(eligible))
    return Saving(discount.off(sum(weights.values())), weights)


def run(candidates: Sequence[Candidate], cart: CartSummary) -> Stack:
    """Those that would save nothing, or more than their budget has left, are passed over."""
    # A promotion alone gives an odd unit to the later line. In a stack, that line may be in the
    # next promotion's scope, so the order of the lines could change the total.
    order = cart.by_product if len(candidates) > 1 else range(len(cart.lines))
    balances = line_balances.before_discounts(cart)
    stack = Stack([], [], [])
    for candidate in sorted(candidates, key=_place_in_stack):
        saving = saving_of(candidate.terms, cart, balances)
        if not candidate.can_afford(saving.amount):
            stack.over_budget.append(candidate)
        elif not saving.amount:
            stack.saved_nothing.append(candidate)
        else:
            shares = _share_out(saving, order, balances)
            free_units = sum(saving.units.rewarded.values()) if saving.units else None
            stack.applied.append(Applied(candidate, saving.amount, shares, free_units))
    if len(stack.applied) == 1 and len(candidates) > 1:
        # The only one that applied is alone after all, so it is shared out in the cart's order.
        return stack._replace(applied=run([stack.applied[0].candidate], cart).applied)
    return stack


def _place_in_stack(candidate: Candidate) -> tuple[int, int, int]:
    terms = candidate.terms
    return -terms.priority, _ORDER_OF_KINDS[terms.discount_type], terms.seq


def _share_out(saving: Saving, order: Sequence[int], balances: list[LineBalance]) -> list[int]:
    """Take the saving off the balances, and give each line's share."""
    lines = [line for line in order if line in saving.weights]
    allocated = money.allocate(saving.amount, [saving.weights[line] for line in lines])
    shares = [0] * len(balances)
    for line, share in zip(lines, allocated, strict=True):
        shares[line] = share
        if saving.units:
            balances[line].use_spare_units(saving.units.taking_part[line], share)
        elif share:
            balances[line].discount_all_units(share)
    return shares
