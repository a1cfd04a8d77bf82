"""One user's order reaching 50 segments among a million users, against a tenth as many."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from handbill_tools.bench.growth import COPY, copy_database
from handbill_tools.bench.harness import Figures, FunctionProcess, check, compare, function_process
from handbill_tools.bench.segment_stock import JOB, NO_NUDGES, add_segment, add_users, spent
from handbill_tools.local.inline import InlineSystem

FEW, MANY = 100_000, 1_000_000
SEGMENTS = 50
ROUNDS = 40
LARGE_ORDER = 20_000
# Everyone has one order. One in fifty is large, and its customer is in every segment.
ADD_ORDERS = """
WITH placed AS (
  INSERT INTO orders
    (id, customer_id, source, currency, subtotal, discount, shipping, placed_at, created_at)
  SELECT n, left(md5(CAST(n AS text)), 16), 'HOST', 'USD',
    CASE n % 50 WHEN 0 THEN :large ELSE 1000 END, 0, 0, now(), now()
  FROM generate_series(CAST(:start AS bigint), CAST(:stop AS bigint) - 1) AS n
  RETURNING customer_id, subtotal
)
INSERT INTO segment_members (filling, user_id)
SELECT id, customer_id FROM segment_fillings, placed WHERE subtotal = :large ORDER BY 1, 2"""
SHOW = """
WITH whole AS (
  UPDATE segment_fillings
  SET place = NULL, size = (SELECT count(*) FROM segment_members WHERE filling = id) RETURNING *
)
UPDATE segments SET filling = whole.id, size = whole.size FROM whole WHERE segment_id = segments.id
"""
PLACE_ORDER = """
WITH placed AS (
  INSERT INTO orders
    (id, customer_id, source, currency, subtotal, discount, shipping, placed_at, created_at)
  VALUES (gen_random_uuid(), left(md5(:user), 16), 'HOST', 'USD', :large, 0, 0, now(), now())
  RETURNING *
)
INSERT INTO feed_events (id, type, occurred_at, subject_id, data)
SELECT gen_random_uuid(), 'order.placed', now(), id, jsonb_build_object(
  'userId', customer_id, 'source', source, 'currency', currency, 'subtotal', subtotal,
  'discount', 0, 'shipping', 0, 'total', subtotal, 'cartId', NULL, 'promotionId', NULL,
  'promotionIds', jsonb_build_array())
FROM placed RETURNING seq"""
TAKE_EVENTS = """
WITH taken AS (DELETE FROM feed_events WHERE seq >= :seq RETURNING type, data)
SELECT count(*) FROM taken WHERE type = 'segment.entered' AND data->>'userId' = left(md5(:user), 16)
"""


def measure(system: InlineSystem) -> Figures:
    with system.postgres.connect() as database:
        for number in range(SEGMENTS):
            add_segment(database, f"Spenders {number}", spent(10_000 + number, days=30 + number))
    _fill(system, 0, FEW)
    with (
        copy_database(system) as few_url,
        function_process(system, JOB, **NO_NUDGES) as many,
        function_process(system, JOB, DATABASE_URL=few_url, **NO_NUDGES) as few,
    ):
        _fill(system, FEW, MANY)
        with system.postgres.connect() as large, system.postgres.connect(COPY) as small:
            work, baseline = _follow_orders(many, large), _follow_orders(few, small)
            return compare(many, lambda: [next(work)], lambda: [next(baseline)], rounds=ROUNDS)


def _follow_orders(job: FunctionProcess, database: Any) -> Iterator[float]:
    """The seconds of each run that follows a large order, by a user who is in no segment."""
    for user in map(str, count(1, step=2)):
        [[seq]] = database.run(PLACE_ORDER, user=user, large=LARGE_ORDER)
        [seconds], [done] = job.invoke([{}])
        check("the events followed", done.get("segments"), 1)
        check("the segments entered", database.run(TAKE_EVENTS, seq=seq, user=user), [[SEGMENTS]])
        yield seconds


def _fill(system: InlineSystem, start: int, stop: int) -> None:
    add_users(system, start, stop)
    with system.postgres.connect() as database:
        database.run(ADD_ORDERS, start=start, stop=stop, large=LARGE_ORDER)
        database.run(SHOW)
        database.run("VACUUM ANALYZE")
