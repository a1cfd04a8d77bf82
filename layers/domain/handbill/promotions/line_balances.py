"""What is left of a line while a stack of promotions works on it."""

from dataclasses import dataclass
from fractions import Fraction

from handbill.promotions.cart_summary import CartSummary


@dataclass(slots=True)
class LineBalance:
    """A spare unit has taken part in no buy-X-get-Y, so it has had no share of such a saving."""

    amount: int
    spare_units: int
    spare_amount: int

    @property
    def spare_unit_price(self) -> int | Fraction:
        whole, rest = divmod(self.spare_amount, self.spare_units)
        return Fraction(self.spare_amount, self.spare_units) if rest else whole

    def worth(self, units: int) -> int:
        """What is left of so many spare units, with a half rounded up."""
        return (2 * self.spare_amount * units + self.spare_units) // (2 * self.spare_units)

    def discount_all_units(self, discount: int) -> None:
        self.spare_amount = self.spare_amount * (self.amount - discount) // self.amount
        self.amount -= discount

    def use_spare_units(self, units: int, discount: int) -> None:
        self.spare_amount -= self.worth(units)
        self.spare_units -= units
        self.amount -= discount


def before_discounts(cart: CartSummary) -> list[LineBalance]:
    return [
        LineBalance(total, line.quantity, total)
        for line, total in zip(cart.lines, cart.totals, strict=True)
    ]
