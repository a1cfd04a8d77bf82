"""POST /v2/auctions, in the shape of Topsort's public API."""

from random import Random
from typing import Literal

from typing_extensions import TypedDict

from handbill.kit.auth.access import HOST
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, Route, json_reply
from handbill.sponsored import auction, auction_request, bid_book, bid_token
from handbill.sponsored.eligibility import Moment

_chance = Random()


class AuctionWinner(TypedDict):
    rank: int
    type: Literal["product"]
    id: str
    resolvedBidId: str
    campaignId: str


class AuctionResult(TypedDict):
    resultType: Literal["listings"]
    winners: list[AuctionWinner]
    error: bool


class AuctionResults(TypedDict):
    results: list[AuctionResult]


def run_auctions(request: Request) -> Reply:
    HOST.check(request.actor())
    asked = auction_request.read(request.body(auction_request.LARGEST_BODY))
    book, moment = bid_book.current(request.now) or bid_book.BidBook(), Moment.at(request.now)
    results = []
    for each in asked:
        ranked = auction.run(auction.candidates(book, each), each, moment, _chance).ranked
        winners = [
            AuctionWinner(
                rank=rank,
                type="product",
                id=won.product_id,
                resolvedBidId=bid_token.issue(won.campaign_id, won.product_id, price, request.now),
                campaignId=won.campaign_id,
            )
            for rank, (won, price) in enumerate(ranked, start=1)
        ]
        results.append(AuctionResult(resultType="listings", winners=winners, error=False))
    return json_reply(201, AuctionResults(results=results))


ROUTES = [
    Route(
        "POST",
        "/v2/auctions",
        run_auctions,
        "Choose the sponsored products for a search or a category page.",
        access=HOST,
        replies={201: AuctionResults},
        body=auction_request.AuctionsBody,
    )
]
