"""Tells a seller why a product does not win, by the rules that the auction itself uses.

The answer names no rival. It has no price either, since a price is a rival's bid plus 0.001.
"""

from decimal import Decimal
from itertools import chain, count
from random import Random
from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import select

from handbill.catalog.tables import Product, ProductCategory
from handbill.kit.api.fields import HostId, Number
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import EMPLOYERS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.sponsored import auction, bid_book, bid_rows, bids, eligibility
from handbill.sponsored.auction import Auction
from handbill.sponsored.auction_request import LONGEST_QUERY, MOST_SLOTS
from handbill.sponsored.bid_book import BidBook
from handbill.sponsored.eligibility import LosingCause, Moment
from handbill.sponsored.lifecycle import SponsoredStatus
from handbill.sponsored.tables import MILLI, SponsoredCampaign

MESSAGES = {
    LosingCause.NOT_ACTIVE: "The campaign is not active.",
    LosingCause.NOT_STARTED: "The campaign's start has not come yet.",
    LosingCause.ENDED: "The campaign's end has passed.",
    LosingCause.BID_UNDER_FLOOR: "The bid is under the lowest price of a click.",
    LosingCause.TOTAL_BUDGET: "A click here would cost more than is left of the total budget.",
    LosingCause.DAILY_BUDGET: "A click here would cost more than is left of today's budget.",
    LosingCause.PACED: "Today's budget is spread over the day, so the campaign sits out for now.",
    LosingCause.NOT_IN_CAMPAIGN: "The product is not one of this campaign's.",
    LosingCause.NOT_IN_CATALOG: "The catalogue no longer has this product as one of yours.",
    LosingCause.OUT_OF_STOCK: "The product is out of stock.",
    LosingCause.NOT_IN_CATEGORY: "The product is not in this category.",
    LosingCause.NO_KEYWORD_MATCH: "None of the campaign's keywords is in this search.",
    LosingCause.OWN_OTHER_CAMPAIGN: "Another of your campaigns bids as much or more for it.",
    LosingCause.OUTRANKED: "Higher bids fill every slot.",
    LosingCause.TIED: "Equal bids share the last slots, so it wins only when it is drawn.",
}


class WinQuestion(Input):
    product_id: HostId = Field(description="The product to ask about.")
    search_query: Annotated[str, Field(max_length=LONGEST_QUERY)] | None = Field(
        default=None, description="A shopper's search."
    )
    category_id: HostId | None = Field(
        default=None,
        description="A category's page. With no search either, the product's own categories.",
    )
    slots: int = Field(default=3, ge=1, le=MOST_SLOTS, description="How many products can win.")


class LosingReason(View):
    """One thing that keeps a product from winning."""

    code: LosingCause = Field(description="Which one it is.")
    message: str = Field(description="The same in words, for the seller.")


class WinExplanation(View):
    """How a product would do in an auction now, if the host gave every product the same quality."""

    product_id: str = Field(description="The product that was asked about.")
    wins: bool = Field(description="Whether it is sure of a slot.")
    reasons: list[LosingReason] = Field(description="Why it is not. Empty if it wins.")
    rank: int | None = Field(default=None, description="Its best place, if it takes part.")
    suggested_bid: Number | None = Field(
        default=None, description="A round bid, in credits, that would outbid enough rivals."
    )


@allow(EMPLOYERS)
def explain(work: Work, id: UUID, query: WinQuestion) -> WinExplanation:
    """Ask why one of a campaign's products does not win a search or a category's page."""
    if query.search_query and query.category_id:
        raise Invalid({"categoryId": "cannot be sent together with a search"})
    campaign = records.fetch_own(work, SponsoredCampaign, id)
    own = BidBook()
    own.put(str(id), bid_rows.named(bids.runner(work), [str(id)])[str(id)])
    reasons = _why_not_bidding(work, campaign, query.product_id)
    if bidder := own.bidders.get(str(id)):
        reasons += filter(None, [eligibility.why_not_running(bidder, work.now)])
    if reasons or not bidder:
        return _answer(query, reasons or [LosingCause.NOT_ACTIVE])
    asked = _auction_for(work, query)
    if (bidder, query.product_id) not in auction.candidates(own, asked):
        missed = LosingCause.NO_KEYWORD_MATCH if query.search_query else LosingCause.NOT_IN_CATEGORY
        return _answer(query, [missed])
    return _compete(work, own, asked, query)


def round_bid_above(milli: int) -> int:
    """The next of 1, 2, 5, 10, 20, 50 and so on, which is too coarse to give a bid away."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return int(next(step for step in steps if step > milli))


def _why_not_bidding(work: Work, campaign: SponsoredCampaign, product_id: str) -> list[LosingCause]:
    is_chosen = any(each.product_id == product_id for each in campaign.products)
    # Only the campaign's own products are looked up, so nothing is learnt of other sellers'.
    product = work.session.get(Product, product_id) if is_chosen else None
    if product and product.company_id != campaign.company_id:
        product = None
    faults = {
        LosingCause.NOT_ACTIVE: campaign.status is not SponsoredStatus.ACTIVE,
        LosingCause.BID_UNDER_FLOOR: campaign.bid_milli < auction.floor(),
        LosingCause.NOT_IN_CAMPAIGN: not is_chosen,
        LosingCause.NOT_IN_CATALOG: is_chosen and product is None,
        LosingCause.OUT_OF_STOCK: product is not None and not product.in_stock,
    }
    return [reason for reason, holds in faults.items() if holds]


def _auction_for(work: Work, query: WinQuestion) -> Auction:
    if query.search_query:
        return Auction(query.slots, search_query=query.search_query)
    if query.category_id:
        return Auction(query.slots, categories=[frozenset([query.category_id])])
    its_own = select(ProductCategory.category_id).filter_by(product_id=query.product_id)
    if categories := frozenset(work.session.scalars(its_own)):
        return Auction(query.slots, categories=[categories])
    return Auction(query.slots, products={query.product_id: 1})


def _compete(work: Work, own: BidBook, asked: Auction, query: WinQuestion) -> WinExplanation:
    (bidder,) = own.bidders.values()
    moment = Moment.at(work.now)
    book = bid_book.current(work.now) or _book_from_the_database(work)
    others = (each for each in auction.candidates(book, asked) if each[0].id != bidder.id)
    everyone = chain(auction.candidates(own, asked), others)
    # The draw is seeded, so that asking twice gives one answer.
    ranked, dropped = auction.run(everyone, asked, moment, Random(0), with_losers=True)
    its_bid = (bidder.id, query.product_id)
    for entrant, price in dropped:
        if (entrant.campaign_id, entrant.product_id) == its_bid:
            reason = eligibility.why_cannot_pay(bidder, price, moment)
            return _answer(query, [reason] if reason else [])
    if its_bid not in {(each.campaign_id, each.product_id) for each, _ in ranked}:
        return _answer(query, [LosingCause.OWN_OTHER_CAMPAIGN])
    competing = [each for each, _ in ranked if each.product_id != query.product_id]
    rank = 1 + sum(each.bid > bidder.bid for each in competing)
    if sum(each.bid >= bidder.bid for each in competing) < asked.slots:
        return _answer(query, [], rank=rank)
    # A higher bid lifts the campaign's other products too, so it cannot settle a tie among them.
    rivals = [each for each in competing if each.campaign_id != bidder.id]
    free_slots = max(asked.slots - (len(competing) - len(rivals)), 1)
    to_beat = [each.bid for each in rivals[free_slots - 1 :] if each.bid >= bidder.bid]
    suggested = Decimal(round_bid_above(to_beat[0])) / MILLI if to_beat else None
    reason = LosingCause.OUTRANKED if rank > asked.slots else LosingCause.TIED
    return _answer(query, [reason], rank=rank, suggested_bid=suggested)


def _book_from_the_database(work: Work) -> BidBook:
    book = BidBook()
    for page in bid_rows.pages(bids.runner(work)):
        for campaign_id, body in page.items():
            book.put(campaign_id, body)
    return book


def _answer(
    query: WinQuestion,
    reasons: list[LosingCause],
    rank: int | None = None,
    suggested_bid: Decimal | None = None,
) -> WinExplanation:
    return WinExplanation(
        product_id=query.product_id,
        wins=not reasons,
        reasons=[LosingReason(code=each, message=MESSAGES[each]) for each in reasons],
        rank=rank,
        suggested_bid=suggested_bid,
    )
