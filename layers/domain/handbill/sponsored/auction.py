"""One auction: which products are candidates, and how they rank. Serving and explaining use it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from random import Random
from typing import NamedTuple

from handbill.kit import settings
from handbill.sponsored import eligibility, ranking
from handbill.sponsored.bid_book import BidBook
from handbill.sponsored.eligibility import Bidder, Moment
from handbill.sponsored.ranking import Entrant, Ranking
from handbill.targeting.keywords import phrases_in


@dataclass(frozen=True)
class AuctionSettings:
    sponsored_floor: str = "0.01"

    def __post_init__(self) -> None:
        try:
            milli = Decimal(self.sponsored_floor) * 1000
            is_valid = milli >= 1 and milli % 1 == 0
        except ArithmeticError:
            is_valid = False
        if not is_valid:
            expected = "credits above zero, with up to three decimals"
            raise settings.SettingError("SPONSORED_FLOOR", f"must be {expected}")


def floor() -> int:
    """The least that a click costs, in thousandths of a credit."""
    return int(Decimal(settings.load(AuctionSettings).sponsored_floor) * 1000)


class Auction(NamedTuple):
    slots: int
    products: Mapping[str, float] | None = None
    """The products that the host offers, each with its quality."""
    categories: Sequence[frozenset[str]] = ()
    """A product must be in at least one category of each set."""
    search_query: str | None = None


def run(
    found: Iterable[tuple[Bidder, str]],
    auction: Auction,
    moment: Moment,
    chance: Random,
    *,
    with_losers: bool = False,
) -> Ranking:
    """Rank those of the candidates whose campaigns are running, and can pay."""
    qualities = auction.products or {}
    bidders, entrants = {}, []
    for bidder, product in found:
        if not eligibility.why_not_running(bidder, moment.now):
            bidders[bidder.id] = bidder
            quality = _exact(qualities.get(product, 1))
            entrants.append(Entrant(bidder.id, bidder.company_id, product, bidder.bid, quality))

    def can_pay(entrant: Entrant, price: int) -> bool:
        return not eligibility.why_cannot_pay(bidders[entrant.campaign_id], price, moment)

    def can_pay_any_price(entrant: Entrant) -> bool:
        return eligibility.can_pay_any_price(bidders[entrant.campaign_id], moment)

    only = None if with_losers else ranking.WinnersOnly(auction.slots, can_pay_any_price)
    return ranking.rank(entrants, floor=floor(), can_pay=can_pay, chance=chance, only=only)


def candidates(book: BidBook, auction: Auction) -> Iterator[tuple[Bidder, str]]:
    """A search brings in the campaigns whose keywords it holds, beside any other candidates."""
    phrases = phrases_in([auction.search_query]) if auction.search_query else ()
    searched = {each.id: each for each in book.look_up(book.by_keyword, phrases)}
    for bidder in searched.values():
        for product in bidder.products:
            yield bidder, product
    for product in auction.products or ():
        for campaign_id in book.by_product.get(product, ()):
            if campaign_id not in searched:
                yield book.bidders[campaign_id], product
    if auction.categories:
        for bidder in book.look_up(book.by_category, auction.categories[0]):
            for product, categories in zip(bidder.products, bidder.categories, strict=True):
                is_left_out = any(wanted.isdisjoint(categories) for wanted in auction.categories)
                if not is_left_out and bidder.id not in searched:
                    yield bidder, product


def _exact(quality: float) -> ranking.Quality:
    """The number as the host wrote it. The nearest float to 0.1 is a little more than a tenth."""
    return 1 if quality == 1 else Decimal(repr(quality))
