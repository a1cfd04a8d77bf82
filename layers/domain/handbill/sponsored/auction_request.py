"""Reads the body of POST /v2/auctions. By hand, since that function starts without pydantic.

Topsort's clients send fields that Handbill has no use for, such as `device`. Those are ignored.
"""

from typing import Any, Literal, NotRequired

import orjson
from typing_extensions import TypedDict

from handbill.kit.errors import Invalid
from handbill.kit.http import json_body
from handbill.kit.text import LONGEST_ID, is_storable
from handbill.sponsored.auction import Auction

MOST_AUCTIONS = 5
MOST_PRODUCTS = 10_000
MOST_CATEGORIES = 100
MOST_DISJUNCTIONS = 5
MOST_SLOTS = 100
LONGEST_QUERY = 500
LARGEST_BODY = 4 * 1024 * 1024

_SPELLINGS = {"search_query": "searchQuery", "quality_scores": "qualityScores"}


class AuctionProducts(TypedDict):
    ids: list[str]
    qualityScores: NotRequired[list[float] | None]


class AuctionCategory(TypedDict):
    id: NotRequired[str | None]
    ids: NotRequired[list[str] | None]
    disjunctions: NotRequired[list[list[str]] | None]


class ListingsAuction(TypedDict):
    type: Literal["listings"]
    slots: int
    products: NotRequired[AuctionProducts | None]
    category: NotRequired[AuctionCategory | None]
    searchQuery: NotRequired[str | None]
    opaqueUserId: NotRequired[str | None]


class AuctionsBody(TypedDict):
    auctions: list[ListingsAuction]


def read(data: bytes) -> list[Auction]:
    try:
        document = orjson.loads(data)
    except orjson.JSONDecodeError:
        json_body.parse(data)  # It is slower, but can say what is wrong.
        raise Invalid({"body": "is not valid JSON"}) from None
    auctions = _list("auctions", _object("body", document).get("auctions"), MOST_AUCTIONS)
    return [_auction(f"auctions.{at}", each) for at, each in enumerate(auctions)]


def _auction(field: str, value: Any) -> Auction:
    fields = _object(field, value)
    if fields.get("type") != "listings":
        raise Invalid({f"{field}.type": "must be listings"})
    slots, query = fields.get("slots"), fields.get("searchQuery")
    if type(slots) is not int or not 0 < slots <= MOST_SLOTS:
        raise Invalid({f"{field}.slots": f"must be a whole number from 1 to {MOST_SLOTS}"})
    _check_text(f"{field}.searchQuery", fields.get("searchQuery", ""))
    if fields.keys().isdisjoint(("products", "category", "searchQuery")):
        raise Invalid({field: "needs products, a category or a searchQuery"})
    if "products" in fields and "category" in fields:
        raise Invalid({f"{field}.category": "cannot be sent together with products"})
    return Auction(
        slots,
        _products(f"{field}.products", fields["products"]) if "products" in fields else None,
        _categories(f"{field}.category", fields["category"]) if "category" in fields else (),
        query,
    )


def _products(field: str, value: Any) -> dict[str, float]:
    fields = _object(field, value)
    # A search that found nothing is no mistake, so the list may be empty.
    ids = _ids(f"{field}.ids", fields.get("ids"), MOST_PRODUCTS, least=0)
    scores = fields.get("qualityScores")
    if scores is None:
        return dict.fromkeys(ids, 1)
    if not isinstance(scores, list) or len(scores) != len(ids):
        raise Invalid({f"{field}.qualityScores": "must be a list with one number for each id"})
    for at, score in enumerate(scores):
        if type(score) not in (int, float) or not 0 <= score <= 1:
            raise Invalid({f"{field}.qualityScores.{at}": "must be a number from 0 to 1"})
    # In reverse, so that an id which is sent twice keeps its first score.
    return dict(zip(reversed(ids), reversed(scores), strict=True))


def _categories(field: str, value: Any) -> list[frozenset[str]]:
    fields = _object(field, value)
    if len(fields.keys() & AuctionCategory.__annotations__) != 1:
        raise Invalid({field: "must have exactly one of id, ids and disjunctions"})
    if "id" in fields:
        return [frozenset([_id(f"{field}.id", fields["id"])])]
    if "ids" in fields:
        return [frozenset([each]) for each in _ids(f"{field}.ids", fields["ids"], MOST_CATEGORIES)]
    groups = _list(f"{field}.disjunctions", fields["disjunctions"], MOST_DISJUNCTIONS)
    return [
        frozenset(_ids(f"{field}.disjunctions.{at}", group, MOST_CATEGORIES))
        for at, group in enumerate(groups)
    ]


def _object(field: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Invalid({field: "must be a JSON object"})
    given = ((name, each) for name, each in value.items() if each is not None)
    return {_SPELLINGS.get(name) or name: each for name, each in given}


def _list(field: str, value: Any, most: int, least: int = 1) -> list[Any]:
    if not isinstance(value, list) or not least <= len(value) <= most:
        raise Invalid({field: f"must be a list of {least} to {most:,} items"})
    return value


def _ids(field: str, value: Any, most: int, least: int = 1) -> list[str]:
    ids = _list(field, value, most, least)
    # Good ids are checked all at once, since there can be thousands.
    are_texts = all(type(each) is str and 0 < len(each) <= LONGEST_ID for each in ids)
    if are_texts and is_storable("".join(ids)):
        return ids
    return [_id(f"{field}.{at}", each) for at, each in enumerate(ids)]


def _id(field: str, value: Any) -> str:
    """A whole number counts as its text, as everywhere for the host's ids."""
    return json_body.checked_id(field, str(value) if type(value) is int else value)


def _check_text(field: str, value: Any) -> None:
    if not isinstance(value, str) or len(value) > LONGEST_QUERY:
        raise Invalid({field: f"must be text of up to {LONGEST_QUERY} characters"})
    json_body.check(value, (field,))
