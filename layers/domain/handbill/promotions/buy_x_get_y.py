"""Which units take part in a buy-X-get-Y. Units are counted by line, and never listed."""

from collections.abc import Sequence
from typing import NamedTuple

from handbill.promotions.cart_summary import CartSummary
from handbill.promotions.line_balances import LineBalance
from handbill.promotions.terms import Terms


class Supply(NamedTuple):
    """A unit that is in both scopes counts in `to_buy` and in `to_get`, and once in `in_all`."""

    to_buy: int
    to_get: int
    in_all: int

    def applications(self, terms: Terms) -> int:
        buy, get = quantities(terms)
        most = min(self.to_buy // buy, self.to_get // get, self.in_all // (buy + get))
        return most if terms.max_applications is None else min(most, terms.max_applications)

    def missing_for(self, terms: Terms, applications: int) -> tuple[int, int]:
        """The fewest units to add to the buy scope, and to the get scope."""
        buy, get = quantities(terms)
        to_get = max(applications * get - self.to_get, 0)
        in_all = applications * (buy + get) - self.in_all
        return max(applications * buy - self.to_buy, in_all - to_get, 0), to_get


class Units(NamedTuple):
    """Numbers of units, by the position of their line. `taking_part` includes `rewarded`."""

    rewarded: dict[int, int]
    taking_part: dict[int, int]


def quantities(terms: Terms) -> tuple[int, int]:
    return terms.buy_quantity or 1, terms.get_quantity or 1


def supply_of(terms: Terms, cart: CartSummary) -> Supply:
    """The units that the promotion could use if it were alone."""
    to_buy, to_get = cart.eligible(terms), cart.rewardable(terms)
    return Supply(*map(cart.units_of, (to_buy, to_get, list({*to_buy, *to_get}))))


def choose_units(terms: Terms, cart: CartSummary, balances: Sequence[LineBalance]) -> Units:
    """Apply it as often as can be. Reward the cheapest units, and count the dearest as bought."""
    to_buy = _cheapest_first(cart.eligible(terms), balances)
    to_get = _cheapest_first(cart.rewardable(terms), balances)
    supply = Supply(sum(to_buy.values()), sum(to_get.values()), sum((to_buy | to_get).values()))
    applications = supply.applications(terms)
    buy, get = quantities(terms)

    rewarded = {}
    wanted = applications * get
    # Rewarding a unit that is in both scopes leaves one fewer to count as bought.
    surplus = supply.to_buy - applications * buy
    for position, spare in to_get.items():
        units = min(wanted, spare)
        if position in to_buy:
            units = min(units, surplus)
            surplus -= units
        if units:
            rewarded[position] = units
            wanted -= units

    taking_part = dict(rewarded)
    wanted = applications * buy
    for position, spare in reversed(to_buy.items()):
        if units := min(wanted, spare - rewarded.get(position, 0)):
            taking_part[position] = rewarded.get(position, 0) + units
            wanted -= units
    return Units(rewarded, taking_part)


def _cheapest_first(positions: list[int], balances: Sequence[LineBalance]) -> dict[int, int]:
    """Each line's spare units. Lines of one price stay in the order that they came in."""
    with_units = [position for position in positions if balances[position].spare_units]
    with_units.sort(key=lambda position: balances[position].spare_unit_price)
    return {position: balances[position].spare_units for position in with_units}
