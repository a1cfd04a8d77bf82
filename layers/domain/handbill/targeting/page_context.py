"""What a page is about: its categories and keywords, as values of the visitor who is on it."""

from typing import Any, NotRequired

from typing_extensions import TypedDict

from handbill.kit.errors import Invalid
from handbill.kit.http import json_body
from handbill.kit.http.request import Request
from handbill.kit.text import LONGEST_ID, is_id, is_storable
from handbill.targeting.keywords import phrases_in
from handbill.targeting.rules import Visitor

MOST_VALUES = 50
"""Of categories, and of keywords."""
LONGEST_KEYWORD = 200

NO_CONTEXT: Visitor = {"category": (), "keyword": ()}


class PageContext(TypedDict):
    categories: NotRequired[list[str] | None]
    keywords: NotRequired[list[str] | None]


def from_json(context: Any, field: str, inherited: Visitor = NO_CONTEXT) -> Visitor:
    """Read a `PageContext`. A list that it leaves out is taken from `inherited`."""
    if context is None:
        return inherited
    if not isinstance(context, dict):
        raise Invalid({field: "must be an object with categories, keywords or both"})
    if unknown := context.keys() - PageContext.__annotations__:
        raise Invalid({json_body.field_name((field, min(unknown))): "is not a known field"})
    values = dict(inherited)
    if (categories := context.get("categories")) is not None:
        values["category"] = _categories(categories, f"{field}.categories")
    if (keywords := context.get("keywords")) is not None:
        values["keyword"] = _phrases(keywords, f"{field}.keywords")
    return values


def of_request(request: Request) -> Visitor:
    """Read `category` and `keyword` from the query. Each may be repeated, or hold commas."""
    pairs = request.query_pairs()
    categories, keywords = _listed(pairs, "category"), _listed(pairs, "keyword")
    if not (categories or keywords):
        return NO_CONTEXT
    return {
        "category": _categories(categories, "category"),
        "keyword": _phrases(keywords, "keyword"),
    }


def _listed(pairs: list[tuple[str, str]], name: str) -> list[str]:
    parts = (part for key, text in pairs if key == name for part in text.split(","))
    return [*filter(None, map(str.strip, parts))]


def _categories(ids: Any, field: str) -> frozenset[str]:
    if not all(map(is_id, _texts(ids, field))):
        raise Invalid({field: f"must hold ids of 1 to {LONGEST_ID} characters, on one line"})
    return frozenset(ids)


def _phrases(keywords: Any, field: str) -> frozenset[str]:
    if any(len(keyword) > LONGEST_KEYWORD for keyword in _texts(keywords, field)):
        raise Invalid({field: f"must hold keywords of up to {LONGEST_KEYWORD} characters"})
    if not all(map(is_storable, keywords)):
        raise Invalid({field: json_body.UNSTORABLE})
    return phrases_in(keywords)


def _texts(values: Any, field: str) -> list[str]:
    if not isinstance(values, list) or len(values) > MOST_VALUES:
        raise Invalid({field: f"must be a list of up to {MOST_VALUES} values"})
    if not all(isinstance(value, str) for value in values):
        raise Invalid({field: "must hold only text"})
    return values
