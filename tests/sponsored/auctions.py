"""Runs auctions as the host's server does."""

from handbill.sponsored import bid_token
from tests.ads.builders import answer


def ask(host, **fields):
    """The response, which may be a refusal."""
    return host.post("/v2/auctions", json={"auctions": [{"type": "listings", "slots": 5} | fields]})


def winners(host, *ids, **fields):
    products = {"products": {"ids": ids}} if ids else {}
    return answer(ask(host, **products, **fields), 201)["results"][0]["winners"]


def prices(host, *ids, **fields):
    """Each winner's product and its price in thousandths of a credit, best first."""
    won = winners(host, *ids, **fields)
    return [(each["id"], bid_token.read(each["resolvedBidId"]).price) for each in won]
