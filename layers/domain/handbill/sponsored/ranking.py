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
_Scored = tuple[Quality, Entrant]


class WinnersOnly(NamedTuple):
    """Asks for the first `slots` alone, so that most of the losers need no price."""

    slots: int
    can_pay_any_price: Callable[[Entrant], bool]


def rank(
    entrants: Iterable[Entrant],
    *,
    floor: int,
    can_pay: CanPay,
    chance: Random,
    only: WinnersOnly | None = None,
) -> Ranking:
    """Rank by bid times quality. A bid under the floor, or a quality of 0, does not take part."""
    with localcontext(prec=_DIGITS):
        taking_part = [each for each in entrants if each.bid >= floor and each.quality > 0]
        scored = [(each.bid * each.quality, each) for each in _drawn(taking_part, chance)]
        scored.sort(key=itemgetter(0), reverse=True)
        if only:
            scored = _those_who_affect_the_winners(scored, only)
        replaced: list[Priced] = []
        while True:
            ranked: dict[str, Priced] = {}
            dropped: list[Priced] = []
            for entrant, price, pays in _price_from_the_bottom(scored, floor, can_pay):
                if entrant.product_id in ranked:
                    continue
                if pays:
                    ranked[entrant.product_id] = entrant, price
                else:
                    dropped.append((entrant, price))
            # A lower bid that takes over a product can change prices, so all are priced again.
            giving_way = [each for each in dropped if each[0].product_id in ranked]
            if not giving_way:
                return Ranking(list(ranked.values())[: only and only.slots], replaced + dropped)
            replaced += giving_way
            gone = {entrant for entrant, _ in giving_way}
            scored = [each for each in scored if each[1] not in gone]


def _drawn(entrants: list[Entrant], chance: Random) -> list[Entrant]:
    """Shuffle the entrants, to settle ties. More bids for a product give it no better chance."""
    lots = {each.product_id: chance.random() for each in entrants}
    if len(lots) < len(entrants):
        entrants = chance.sample(entrants, len(entrants))
    return sorted(entrants, key=lambda each: lots[each.product_id])


def _those_who_affect_the_winners(scored: list[_Scored], only: WinnersOnly) -> list[_Scored]:
    """Cut the list after two neighbours, of different companies, who are both sure to be ranked.

    Everyone above them has one of the two as a rival, or someone higher, so the rest set no price.
    """
    products: set[str] = set()
    sure_count, sure_company_above = 0, None
    for count, (_, entrant) in enumerate(scored, start=1):
        is_sure = entrant.product_id not in products and only.can_pay_any_price(entrant)
        products.add(entrant.product_id)
        sure_count += is_sure
        ends_a_pair = is_sure and sure_company_above not in (None, entrant.company_id)
        if ends_a_pair and sure_count > only.slots:
            return scored[:count]
        sure_company_above = entrant.company_id if is_sure else None
    return scored


def _price_from_the_bottom(
    scored: list[_Scored], floor: int, can_pay: CanPay
) -> Iterable[tuple[Entrant, int, bool]]:
    """Each entrant, best first, with its price and whether it can pay that.

    A price depends only on those below, so one who drops out never sets another's price. Nor does
    a product's lower bid.
    """
    best_bids = {entrant.product_id: entrant for _, entrant in reversed(scored)}
    priced = []
    next_company: str | None = None
    next_score: Quality | None = None
    score_after_that_company: Quality | None = None
    for score, entrant in reversed(scored):
        rival = score_after_that_company if entrant.company_id == next_company else next_score
        price = floor if rival is None else _price(entrant, rival, floor)
        pays = can_pay(entrant, price)
        priced.append((entrant, price, pays))
        if pays and best_bids[entrant.product_id] is entrant:
            next_company, next_score, score_after_that_company = entrant.company_id, score, rival
    return reversed(priced)


def _price(entrant: Entrant, rival_score: Quality, floor: int) -> int:
    whole, remainder = divmod(rival_score, entrant.quality)
    enough_to_win = int(whole) + (2 if remainder else 1)
    if enough_to_win > entrant.bid:
        return entrant.bid
    return max(floor, enough_to_win)
