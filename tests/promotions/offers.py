"""Builds promotions and carts for the pure pricing function."""

from datetime import UTC, datetime
from itertools import count
from uuid import UUID

from handbill.promotions.cart_contents import CartContents, Customer, Line
from handbill.promotions.eligibility import Candidate
from handbill.promotions.pricing import price
from handbill.promotions.terms import Terms

NOW = datetime(2026, 11, 27, 12, tzinfo=UTC)
STACKABLE = {"stacking": "stackable"}
_numbers = count(1)


def offer(discount_type, value=None, **given):
    """Each is younger than the one made before it. It is automatic unless it has a `code`."""
    facts = {name: given.pop(name) for name in Candidate._fields if name in given}
    seq = next(_numbers)
    terms = Terms(
        id=UUID(int=seq),
        seq=seq,
        is_automatic="code" not in facts,
        discount_type=discount_type,
        value_times_100=None if value is None else round(value * 100),
        **given,
    )
    return Candidate(terms, **facts)


def percent(value, **given):
    return offer("percentage", value, **given)


def fixed(value, **given):
    return offer("fixed", value, **given)


def buy_get(buy, get, value=None, **given):
    return offer("buy_x_get_y", value, buy_quantity=buy, get_quantity=get, **given)


def tiered(value_from, tier_type="percentage", **given):
    tiers = [
        {"min_subtotal": least, "discount_type": tier_type, "value_times_100": value * 100}
        for least, value in value_from.items()
    ]
    return offer("tiered", tiers=tiers, **given)


def off_shipping(value=None, **given):
    return offer("shipping", value, **given)


def products(*ids):
    return {"product_ids": ids}


def item(product_id, unit_price, quantity=1, **facts):
    return Line(product_id, quantity, unit_price, **facts)


def _as_line(product_id, line):
    """A line may be given as just a price, or as a price and a quantity."""
    if isinstance(line, Line):
        return line
    return item(product_id, *line) if isinstance(line, tuple) else item(product_id, line)


def priced(promotions, lines, customer=None, **cart):
    made = [_as_line(f"p{position}", line) for position, line in enumerate(lines)]
    return price(CartContents(made, **cart), customer or Customer(), promotions, NOW)


def amounts(result):
    return [each.amount for each in result.applied]


def winners(result):
    return [each.candidate for each in result.applied]


def reason(result, promotion):
    return next((each.reason for each in result.not_applied if each.candidate == promotion), None)


def hints(result):
    return [(hint.missing_amount, hint.missing_quantity) for hint in result.hints]
