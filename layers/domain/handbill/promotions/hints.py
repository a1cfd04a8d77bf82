"""Tells the customer what is nearly earned, and only where earning it would save them more."""

from collections.abc import Callable, Sequence
from uuid import UUID

from handbill.promotions.best_offer import shipping_saving
from handbill.promotions.cart_summary import CartSummary
from handbill.promotions.eligibility import Candidate
from handbill.promotions.next_steps import Step, next_steps
from handbill.promotions.outcomes import Hint

# Trying a step prices the cart again, with every promotion that is within reach. To keep that
# quick, steps times promotions times lines stays under this, and the cheapest steps go first.
_MOST_WORK = 20_000
# A small cart is not much quicker to price than one of this many lines.
_FEWEST_LINES = 20

SavingOn = Callable[[CartSummary, Sequence[Candidate]], int]


def on_goods(
    within_reach: Sequence[Candidate], cart: CartSummary, saving_on: SavingOn
) -> list[Hint]:
    """At most one for each promotion, the nearest first."""
    steps = [step for candidate in within_reach for step in next_steps(candidate, cart)]
    if not steps:
        return []
    steps.sort(key=lambda step: (step.cost, step.hint.candidate.terms.seq))
    tries = max(_MOST_WORK // (len(within_reach) * max(len(cart.lines), _FEWEST_LINES)), 1)
    hints: dict[UUID, Hint] = {}
    for step in steps:
        promotion_id = step.hint.candidate.terms.id
        if tries and promotion_id not in hints:
            tries -= 1
            if _saves_more(step, within_reach, cart, saving_on):
                hints[promotion_id] = step.hint
    return list(hints.values())


def on_shipping(
    within_reach: Sequence[Candidate], cart: CartSummary, goods_left: int, saved: int
) -> list[Hint]:
    """A missing amount is of goods after their discounts, as the minimum is."""
    hints = []
    for candidate in within_reach:
        terms = candidate.terms
        saving = shipping_saving(candidate, cart)
        amount = max((terms.min_cart_value or 0) - goods_left, 0)
        units = max((terms.min_quantity or 0) - cart.units_of(cart.eligible(terms)), 0)
        if saving > saved and candidate.can_afford(saving) and bool(amount) != bool(units):
            hints.append(Hint(candidate, amount or None, units or None))
    return sorted(hints, key=lambda hint: (hint.missing_amount or 0, hint.candidate.terms.seq))


def _saves_more(
    step: Step, within_reach: Sequence[Candidate], cart: CartSummary, saving_on: SavingOn
) -> bool:
    """Compare the larger cart with and without what the step earns."""
    larger = CartSummary(cart.contents._replace(lines=step.lines))
    candidate = step.hint.candidate
    without = [each for each in within_reach if each.terms.id != candidate.terms.id]
    if step.earned:
        without.append(candidate._replace(terms=candidate.terms.model_copy(update=step.earned)))
    return saving_on(larger, within_reach) > saving_on(larger, without)
