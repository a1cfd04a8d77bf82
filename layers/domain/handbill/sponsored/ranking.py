"""Who wins an auction, and at what price. Amounts are whole thousandths of a credit."""

from collections.abc import Callable, Iterable
from decimal import Decimal, localcontext
from operator import itemgetter
from random import Random
from typing import NamedTuple

Quality = Decimal | int

# A bid has at most 19 digits and a quality 17, so with this many no product or quotient is rounded.
_DIGITS = 60


class Entrant(NamedTuple):
    """One campaign's bid for one product."""

    campaign_id: str
    company_id: str
    product_id: str
    bid: int
    quality: Quality = 1


Priced = tuple[Entrant, int]
"""An entrant, and what a click would cost it."""


class Ranking(NamedTuple):
    ranked: list[Priced]
    """Best first, with each product once."""
    dropped: list[Priced]
    """Those who could not pay their price."""


CanPay = Callable[[Entrant, int], bool]
_Scored = tuple[Quality, float, Entrant]


def rank(entrants: Iterable[Entrant], *, floor: int, can_pay: CanPay, chance: Random) -> Ranking:
    """Rank by bid times quality. A bid under the floor, or a quality of 0, does not take part."""
    with localcontext(prec=_DIGITS):
        scored = [
            (each.bid * each.quality, chance.random(), each)
            for each in entrants
            if each.bid >= floor and each.quality > 0
        ]
        # Two stable sorts cost less than one that compares pairs.
        scored.sort(key=itemgetter(1))
        scored.sort(key=itemgetter(0), reverse=True)
        replaced: list[Priced] = []
        while True:
            best, with_another_bid = _best_for_each_product(scored)
            ranked, dropped = _price_from_the_bottom(best, floor, can_pay)
            # When a product's best bid drops out, its next bid comes in, which can change prices.
            giving_way = [each for each in dropped if each[0].product_id in with_another_bid]
            if not giving_way:
                return Ranking(ranked, replaced + dropped)
            replaced += giving_way
            gone = {entrant for entrant, _ in giving_way}
            scored = [each for each in scored if each[2] not in gone]


def _best_for_each_product(scored: list[_Scored]) -> tuple[list[_Scored], set[str]]:
    best: dict[str, _Scored] = {}
    with_another_bid = set()
    for each in scored:
        if best.setdefault(each[2].product_id, each) is not each:
            with_another_bid.add(each[2].product_id)
    return list(best.values()), with_another_bid


def _price_from_the_bottom(scored: list[_Scored], floor: int, can_pay: CanPay) -> Ranking:
    """A price depends only on those below, so one who drops out never sets another's price."""
    ranked, dropped = [], []
    next_company: str | None = None
    next_score: Quality | None = None
    score_after_that_company: Quality | None = None
    for score, _, entrant in reversed(scored):
        rival = score_after_that_company if entrant.company_id == next_company else next_score
        price = floor if rival is None else _price(entrant, rival, floor)
        if can_pay(entrant, price):
            ranked.append((entrant, price))
            next_company, next_score, score_after_that_company = entrant.company_id, score, rival
        else:
            dropped.append((entrant, price))
    return Ranking(ranked[::-1], dropped)


def _price(entrant: Entrant, rival_score: Quality, floor: int) -> int:
    whole, remainder = divmod(rival_score, entrant.quality)
    enough_to_win = int(whole) + (2 if remainder else 1)
    if enough_to_win > entrant.bid:
        return entrant.bid
    return max(floor, enough_to_win)
