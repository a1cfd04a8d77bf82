"""What a customer could add to earn more of a promotion, and the cart that they would then have."""

from collections.abc import Iterator
from typing import NamedTuple

from handbill.promotions import buy_x_get_y
from handbill.promotions.cart_contents import Line
from handbill.promotions.cart_summary import CartSummary
from handbill.promotions.eligibility import Candidate
from handbill.promotions.outcomes import Hint
from handbill.promotions.terms import DiscountType, Terms


class Step(NamedTuple):
    """`cost` is the price of what is added, and `lines` are the cart's lines with it."""

    hint: Hint
    cost: int
    lines: list[Line]
    # The changes that would keep the terms to what is earned already, or None if nothing is.
    earned: dict[str, object] | None = None


def next_steps(candidate: Candidate, cart: CartSummary) -> Iterator[Step]:
    """A cart that lacks both money and units has none, since no one number would be true."""
    terms = candidate.terms
    eligible = cart.eligible(terms)
    subtotal = cart.total_of(eligible)
    reached = tuple(tier for tier in terms.tiers if tier.min_subtotal <= subtotal)
    missing_amount = max((terms.min_cart_value or 0) - cart.subtotal, 0)
    missing_units = max((terms.min_quantity or 0) - cart.units_of(eligible), 0)

    if not missing_units:
        earned: dict[str, object] | None = None
        if not missing_amount:
            earned = {"tiers": reached} if reached else None
        elif reached or not terms.tiers:
            yield _add_amount(candidate, cart, missing_amount, None)
        for tier in terms.tiers[len(reached) :]:
            yield _add_amount(
                candidate, cart, max(tier.min_subtotal - subtotal, missing_amount), earned
            )
    if missing_amount or (terms.tiers and not reached):
        return
    added = [_cheapest(cart, eligible)._replace(quantity=missing_units)] if missing_units else []
    if terms.discount_type is DiscountType.BUY_X_GET_Y:
        yield from _next_application(candidate, cart, added)
    elif added:
        yield _add_units(candidate, cart, added, None)


def _next_application(candidate: Candidate, cart: CartSummary, added: list[Line]) -> Iterator[Step]:
    """`added` has the units that the minimum quantity asks for, if any."""
    terms = candidate.terms
    larger = CartSummary(cart.contents._replace(lines=[*cart.lines, *added])) if added else cart
    supply = buy_x_get_y.supply_of(terms, larger)
    applications = supply.applications(terms)
    if added and applications:
        yield _add_units(candidate, cart, added, None)
        return
    to_buy, to_get = supply.missing_for(terms, applications + 1)
    is_begun = to_buy + to_get < sum(buy_x_get_y.quantities(terms))
    if not is_begun or applications == terms.max_applications:
        return
    bought = _cheapest(cart, cart.eligible(terms))
    rewardable = cart.rewardable(terms)
    reward = _cheapest(cart, rewardable) if rewardable else _imagined_reward(terms, bought)
    added = [*added, bought._replace(quantity=to_buy), reward._replace(quantity=to_get)]
    earned: dict[str, object] = {"max_applications": applications}
    yield _add_units(candidate, cart, added, earned if applications else None)


def _add_amount(
    candidate: Candidate, cart: CartSummary, amount: int, earned: dict[str, object] | None
) -> Step:
    """One unit is made dearer, since a further unit could set off a promotion that counts them."""
    position = max(cart.eligible(candidate.terms), key=lambda each: cart.lines[each].unit_price)
    lines = list(cart.lines)
    line = lines.pop(position)
    lines.append(line._replace(quantity=1, unit_price=line.unit_price + amount))
    if line.quantity > 1:
        lines.append(line._replace(quantity=line.quantity - 1))
    return Step(Hint(candidate, missing_amount=amount), amount, lines, earned)


def _add_units(
    candidate: Candidate, cart: CartSummary, added: list[Line], earned: dict[str, object] | None
) -> Step:
    hint = Hint(candidate, missing_quantity=sum(line.quantity for line in added))
    lines = [*cart.lines, *(line for line in added if line.quantity)]
    return Step(hint, sum(line.total for line in added), lines, earned)


def _cheapest(cart: CartSummary, positions: list[int]) -> Line:
    return min((cart.lines[each] for each in positions), key=lambda line: line.unit_price)


def _imagined_reward(terms: Terms, bought: Line) -> Line:
    """The cart has nothing of the get scope, so its price is taken to be that of what is bought."""
    scope, excluded = terms.get_scope, terms.excluded
    return Line(
        product_id=min(scope.product_ids - excluded.product_ids, default=""),
        quantity=1,
        unit_price=bought.unit_price,
        category_ids=scope.category_ids - excluded.category_ids,
        tag_ids=scope.tag_ids - excluded.tag_ids,
        brand_id=min(scope.brand_ids, default=None),
    )
