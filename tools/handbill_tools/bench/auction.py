"""An auction of 200 products for 3 slots: against a PING, and with ten times the campaigns."""

import json
import random
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory

from handbill.sponsored import bid_token
from handbill_tools.bench import baselines
from handbill_tools.bench.growth import copy_database
from handbill_tools.bench.harness import Figures, FunctionProcess, check, compare, function_process
from handbill_tools.bench.link import (
    PINGS_A_ROUND,
    linked_process,
    measure_through_link,
    started_link,
)
from handbill_tools.local.events import http_event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.local.valkey import Valkey

LIVE_CAMPAIGNS = 1000
PRODUCTS_EACH = 5
OFFERED = 200
SLOTS = 3
ROUNDS = 40
CALLS_A_ROUND = 50
FLOOR = 10

# Campaign n is company n's only one, bids 100 + n thousandths, and has spent a little today.
ADD_CAMPAIGNS = """
WITH campaign AS (
  SELECT gen_random_uuid() AS id, n FROM generate_series(CAST(:first AS int), :last) AS n
), product AS (
  SELECT id, n, 'product-' || n || '-' || turn AS product_id
  FROM campaign, generate_series(1, CAST(:products AS int)) AS turn
), sorted AS (
  INSERT INTO catalog_categories (id, name, updated_at)
  SELECT DISTINCT 'category-' || n % 100, 'Category', now() FROM campaign
  ON CONFLICT DO NOTHING
), listed AS (
  INSERT INTO catalog_products (id, name, company_id, updated_at)
  SELECT product_id, product_id, 'company-' || n, now() FROM product
), filed AS (
  INSERT INTO catalog_product_categories (product_id, category_id, position)
  SELECT product_id, 'category-' || n % 100, 0 FROM product
), started AS (
  INSERT INTO sponsored_campaigns (id, company_id, name, status, keywords, bid_milli,
    daily_budget_milli, total_budget_milli, spent_milli, spent_today_milli, spent_day, ends_at,
    created_by, created_at, updated_at)
  SELECT id, 'company-' || n, 'Campaign ' || n, 'ACTIVE', ARRAY['brand ' || n, 'kind ' || n % 100],
    100 + n, 1000000, 10000000, 1000, 1000, CAST(now() AT TIME ZONE :zone AS date),
    now() + interval '30 days', 'demo-admin', now(), now()
  FROM campaign
)
INSERT INTO sponsored_products (campaign_id, product_id) SELECT id, product_id FROM product
"""

Offer = dict[str, tuple[int, float]]
"""Each product's bid and quality."""


def measure(system: InlineSystem) -> Figures:
    _stock(system, 1, LIVE_CAMPAIGNS)
    auctions = partial(_run_round, system, LIVE_CAMPAIGNS, random.Random(0))
    with function_process(system, "auction_serve") as process:
        figures = compare(
            process,
            lambda: auctions(process),
            lambda: process.run(baselines.ping, system.valkey.url, PINGS_A_ROUND),
            rounds=ROUNDS,
        )
    return figures | measure_through_link(system, "auction_serve", auctions)


def measure_growth(system: InlineSystem) -> Figures:
    """Both sides go through the link. The smaller has stores of its own."""
    _stock(system, 1, LIVE_CAMPAIGNS)
    chance = random.Random(0)
    with (
        copy_database(system) as few_url,
        _another_valkey() as valkey,
        started_link(DATABASE_URL=few_url, REDIS_URL=valkey.url) as link,
        function_process(system, "auction_serve", **link.urls) as few,
        linked_process(system, "auction_serve") as many,
    ):
        _stock(system, LIVE_CAMPAIGNS + 1, 10 * LIVE_CAMPAIGNS)
        auctions = partial(_run_round, system, 10 * LIVE_CAMPAIGNS, chance)
        figures = compare(
            many,
            lambda: auctions(many),
            lambda: _run_round(system, LIVE_CAMPAIGNS, chance, few),
            rounds=ROUNDS,
        )
        return figures | many.measure(auctions)


@contextmanager
def _another_valkey() -> Iterator[Valkey]:
    with TemporaryDirectory(prefix="handbill-bench-") as scratch:
        valkey = Valkey(Path(scratch))
        valkey.start()
        try:
            yield valkey
        finally:
            valkey.stop()


def _stock(system: InlineSystem, first: int, last: int) -> None:
    zone = system.environment("auction_serve")["TIME_ZONE"]
    with system.postgres.connect() as database:
        # As a replica it checks no foreign key, which would take most of the time.
        database.run("SET session_replication_role = replica")
        database.run(ADD_CAMPAIGNS, first=first, last=last, products=PRODUCTS_EACH, zone=zone)
        database.run("ANALYZE")


def _run_round(
    system: InlineSystem, campaigns: int, chance: random.Random, process: FunctionProcess
) -> list[float]:
    headers = {"authorization": f"Bearer {system.token(sub='host', role='SERVICE')}"}
    offers = [_offer(campaigns, chance) for _ in range(CALLS_A_ROUND)]
    events = [http_event("POST", "/v2/auctions", headers, _body(offer)) for offer in offers]
    seconds, answers = process.invoke(events)
    for offer, answer in zip(offers, answers, strict=True):
        check("the status", answer["statusCode"], 201)
        _check_winners(offer, json.loads(answer["body"])["results"][0]["winners"])
    return seconds


def _offer(campaigns: int, chance: random.Random) -> Offer:
    """Every product has a bid, each of another company, which is the most work for an auction."""
    return {
        f"product-{n}-{chance.randint(1, PRODUCTS_EACH)}": (100 + n, chance.randint(1, 999) / 1000)
        for n in chance.sample(range(1, campaigns + 1), OFFERED)
    }


def _body(offer: Offer) -> bytes:
    products = {"ids": list(offer), "qualityScores": [quality for _, quality in offer.values()]}
    auction = {"type": "listings", "slots": SLOTS, "products": products, "opaqueUserId": "ann"}
    return json.dumps({"auctions": [auction]}).encode()


def _check_winners(offer: Offer, winners: list[dict[str, str]]) -> None:
    """Scores are compared, not products, since ties are drawn."""
    scores = {id: bid * round(quality * 1000) for id, (bid, quality) in offer.items()}
    best = sorted(scores.values(), reverse=True)
    check("the winners", [scores.get(each["id"]) for each in winners], best[:SLOTS])
    for winner, next_score in zip(winners, best[1:], strict=False):
        bid, quality = offer[winner["id"]]
        price = ceil(Fraction(next_score, round(quality * 1000))) + 1
        resolved = bid_token.read(winner["resolvedBidId"])
        check("the price", resolved and resolved.price, min(bid, max(FLOOR, price)))
