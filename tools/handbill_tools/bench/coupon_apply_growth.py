"""Applying a coupon after 100,000 redemptions: against a tenth as many, and through the link."""

import json

from handbill_tools.bench.coupon_stock import CART, Checkout, stock
from handbill_tools.bench.growth import copy_database
from handbill_tools.bench.harness import Figures, compare, function_process
from handbill_tools.bench.link import measure_through_link
from handbill_tools.local.inline import InlineSystem

FEW, MANY = 10_000, 100_000
ROUNDS = 30

# What so many orders would leave for each coupon. Every customer's own history grows tenfold too.
REDEEM = """
WITH past AS (
  SELECT id AS promotion_id, code, code || n AS id, 'customer-' || n % :customers AS customer_id,
    now() - n * interval '1 minute' AS at
  FROM promotions, generate_series(CAST(:start AS int), CAST(:stop AS int) - 1) AS n
  WHERE NOT is_automatic
), carted AS (
  INSERT INTO carts (
    id, customer_id, cart_type, payment_method, lines, code, promotion_id, order_id, updated_at)
  SELECT id, customer_id, 'digital', 'online', :lines, code, promotion_id, id, at FROM past
), ordered AS (
  INSERT INTO cart_orders (id, cart_id, priced_cart, created_at) SELECT id, id, '{}', at FROM past
), counted AS (
  UPDATE promotions SET usage_count = CAST(:stop AS int) WHERE NOT is_automatic
)
INSERT INTO promotion_usages (
  promotion_id, code, customer_id, cart_id, order_id, discount, total, redeemed_at, day)
SELECT promotion_id, code, customer_id, id, id, 50, 450, at, CAST(at AS date) FROM past
"""


def measure(system: InlineSystem) -> Figures:
    stock(system)
    _redeem(system, start=0, stop=FEW)
    with (
        copy_database(system) as few_url,
        function_process(system, "promotion_customer") as many,
        function_process(system, "promotion_customer", DATABASE_URL=few_url) as few,
    ):
        _redeem(system, start=FEW, stop=MANY)
        checkout, earlier = Checkout(system), Checkout(system)
        figures = compare(
            many, lambda: checkout.apply(many), lambda: earlier.apply(few), rounds=ROUNDS
        )
    figures |= measure_through_link(system, "promotion_customer", checkout.apply)
    checkout.check_stored()
    return figures


def _redeem(system: InlineSystem, start: int, stop: int) -> None:
    lines = json.dumps([list(CART[0].values())])
    with system.postgres.connect() as database:
        database.run(REDEEM, start=start, stop=stop, customers=FEW, lines=lines)
        database.run("VACUUM ANALYZE")
