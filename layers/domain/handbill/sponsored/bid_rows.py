"""Reads active campaigns from PostgreSQL, as the JSON that Redis holds for each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import lru_cache
from sys import intern
from typing import Any

import orjson

from handbill.sponsored.eligibility import Bidder
from handbill.targeting.keywords import words_of

Run = Callable[[str, Mapping[str, object]], list[list[Any]]]
"""Runs a statement with its parameters."""

PAGE = 250

_SELECT = """
SELECT CAST(campaign.id AS text), CAST(json_build_object(
  'company', company_id, 'bid', bid_milli, 'daily', daily_budget_milli,
  'left', total_budget_milli - spent_milli, 'day', spent_day, 'spent', spent_today_milli,
  'starts', starts_at, 'ends', ends_at, 'keywords', keywords,
  'products', (
    SELECT json_object_agg(product.id, ARRAY(
      SELECT DISTINCT unnest(category.ancestor_ids || category.id)
      FROM catalog_product_categories AS link
      JOIN catalog_categories AS category ON category.id = link.category_id
      WHERE link.product_id = product.id
      ORDER BY 1
    ) ORDER BY product.id)
    FROM sponsored_products AS chosen
    JOIN catalog_products AS product ON product.id = chosen.product_id
    WHERE chosen.campaign_id = campaign.id
      AND product.company_id = campaign.company_id AND product.in_stock
  )
) AS text)
FROM sponsored_campaigns AS campaign
WHERE status = 'ACTIVE'
"""
_NAMED = _SELECT + "AND campaign.id = ANY(CAST(:ids AS uuid[]))"
_NEXT_PAGE = _SELECT + f"AND campaign.id > CAST(:after AS uuid) ORDER BY campaign.id LIMIT {PAGE}"
_BEFORE_ANY_ID = "00000000-0000-0000-0000-000000000000"


def named(run: Run, campaign_ids: Sequence[str]) -> dict[str, str]:
    """Each campaign's JSON, which is empty for one that is not active."""
    return dict.fromkeys(campaign_ids, "") | dict(run(_NAMED, {"ids": list(campaign_ids)}))


def pages(run: Run) -> Iterator[dict[str, str]]:
    after = _BEFORE_ANY_ID
    while rows := run(_NEXT_PAGE, {"after": after}):
        yield dict(rows)
        if len(rows) < PAGE:
            return
        after = rows[-1][0]


def parse(campaign_id: str, body: bytes | str) -> Bidder:
    """Texts that many campaigns repeat are interned, since a process holds every campaign."""
    row = orjson.loads(body)
    products = row["products"] or {}
    phrases = (" ".join(words_of(keyword)) for keyword in row["keywords"])
    return Bidder(
        id=campaign_id,
        company_id=intern(row["company"]),
        bid=row["bid"],
        daily_budget=row["daily"],
        total_left=row["left"],
        spent_day=row["day"] and date.fromisoformat(row["day"]),
        spent_on_that_day=row["spent"],
        starts_at=row["starts"] and datetime.fromisoformat(row["starts"]),
        ends_at=row["ends"] and datetime.fromisoformat(row["ends"]),
        keywords=tuple(map(intern, dict.fromkeys(phrases))),
        products=tuple(products),
        categories=tuple(_shared(tuple(each)) for each in products.values()),
    )


@lru_cache(maxsize=10_000)
def _shared(categories: tuple[str, ...]) -> tuple[str, ...]:
    """Products that are in the same categories get the same tuple."""
    return tuple(map(intern, categories))
