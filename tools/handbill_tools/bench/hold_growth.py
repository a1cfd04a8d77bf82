"""Applying a limited code that has 50,000 live holds, against 500. Both go through the link."""

import json

from handbill_tools.bench import coupon_stock
from handbill_tools.bench.coupon_stock import CART, PERCENT_OFF, Checkout, stock
from handbill_tools.bench.growth import copy_database
from handbill_tools.bench.harness import Figures, check, compare, function_process
from handbill_tools.bench.link import linked_process, started_link
from handbill_tools.local.inline import InlineSystem

FEW, MANY = 500, 50_000
ROUNDS = 30

# What so many other customers' carts would leave for each coupon.
_HOLD = """
WITH other AS (
  SELECT id AS promotion_id, code, code || n AS id,
    now() + interval '1 hour' + n * interval '1 millisecond' AS until
  FROM promotions, generate_series(CAST(:start AS int), CAST(:stop AS int) - 1) AS n
  WHERE NOT is_automatic
), carted AS (
  INSERT INTO carts (
    id, customer_id, cart_type, payment_method, lines, code, promotion_id, hold_expires_at,
    updated_at, revision)
  SELECT id, id, 'digital', 'online', :lines, code, promotion_id, until, now(), 1 FROM other
), held AS (
  INSERT INTO promotion_holds (cart_id, promotion_id, customer_id, expires_at)
  SELECT id, promotion_id, id, until FROM other
)
INSERT INTO promotion_holders (customer_id, promotion_id, cart_id, held_until, renewals_end_at)
SELECT id, promotion_id, id, until, until FROM other
"""
_COUNTED = "SELECT count(*) FROM promotions WHERE hold_count >= :holds"


def measure(system: InlineSystem) -> Figures:
    stock(system)
    few_others = FEW - coupon_stock.CUSTOMERS  # The timed customers' own holds make up the rest.
    _hold(system, start=0, stop=few_others)
    with (
        copy_database(system) as few_url,
        started_link(DATABASE_URL=few_url, REDIS_URL=system.valkey.url) as link,
        function_process(system, "promotion_customer", **link.urls) as few,
        linked_process(system, "promotion_customer") as many,
    ):
        _hold(system, start=few_others, stop=MANY)
        checkout, earlier = Checkout(system), Checkout(system)
        figures = compare(
            many, lambda: checkout.apply(many), lambda: earlier.apply(few), rounds=ROUNDS
        )
        figures |= many.measure(checkout.apply)
    checkout.check_stored()
    return figures


def _hold(system: InlineSystem, start: int, stop: int) -> None:
    lines = json.dumps([list(CART[0].values())])
    with system.postgres.connect() as database:
        database.run(_HOLD, start=start, stop=stop, lines=lines)
        database.run("VACUUM ANALYZE")
        check("the coupons so held", database.run(_COUNTED, holds=stop), [[len(PERCENT_OFF)]])
