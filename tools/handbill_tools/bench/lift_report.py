"""Storing the results of an experiment of 1,000,000 people, against one SQL statement."""

import json
from uuid import UUID

from handbill_tools.bench import baselines
from handbill_tools.bench.harness import Figures, check, compare, function_process
from handbill_tools.local.inline import InlineSystem

CUSTOMERS = 1_000_000
ROUNDS = 5
EXPERIMENT = UUID(int=1)
ARMS = [{"key": "control", "weight": 1}, {"key": "offer", "weight": 1}]
ADD_EXPERIMENT = """
INSERT INTO experiments
  (id, name, arms, window_days, is_holdout, status, started_at, created_by, created_at, updated_at)
VALUES (:id, 'Spring', CAST(:arms AS jsonb), 14, false, 'RUNNING', now() - interval '28 days',
  'bench', now(), now())"""
# People enter over four weeks. Ids are digests, so that no table is stored in their order.
ADD_ENTRIES = """
INSERT INTO experiment_entries (experiment_id, user_id, arm, entered_at)
SELECT :id, left(md5(CAST(n AS text)), 16), (ARRAY['control', 'offer'])[1 + n % 2],
  now() - (28 - n * 28.0 / :people) * interval '24 hours'
FROM generate_series(0, CAST(:people AS bigint) - 1) AS n"""
# There is an order for each person, over twelve weeks. One in fifty is cancelled.
ADD_ORDERS = """
INSERT INTO orders (id, customer_id, source, currency, subtotal, discount, shipping, placed_at,
  created_at, cancelled_at)
SELECT n, left(md5(CAST(abs(hashint8(n)) % :people AS text)), 16), 'HOST', 'USD',
  1000 + abs(hashint8(-n)) % 14000, n % 4 * 100, 0, at, at, CASE WHEN n % 50 = 0 THEN at END
FROM generate_series(1, CAST(:people AS bigint)) AS n,
  LATERAL (SELECT now() - (84 - n * 84.0 / :people) * interval '24 hours') AS placed (at)"""
SUMS = f"""
SELECT arm, users, coalesce(buyers, 0), coalesce(revenue, 0), coalesce(squares, 0),
  coalesce(discount, 0)
FROM (
  SELECT arm, count(*) AS users FROM experiment_entries
  WHERE experiment_id = '{EXPERIMENT}' GROUP BY arm
) AS entered LEFT JOIN (
  SELECT arm, count(*) AS buyers, sum(revenue) AS revenue, sum(revenue * revenue) AS squares,
    sum(discount) AS discount
  FROM (
    SELECT arm, sum(subtotal - discount - goods_refunded) AS revenue, sum(discount) AS discount
    FROM experiment_entries JOIN orders ON customer_id = user_id
    WHERE experiment_id = '{EXPERIMENT}' AND placed_at >= now() - interval '29 days'
      AND placed_at >= entered_at AND placed_at < entered_at + interval '336 hours'
      AND cancelled_at IS NULL AND refunded_at IS NULL
    GROUP BY user_id, arm
  ) AS each_buyer GROUP BY arm
) AS bought USING (arm) ORDER BY arm"""
# More memory does not always give a better plan, so the baseline is run with each, and without JIT.
WORK_MEMORY = ("4MB", "256MB")
BASELINE_SETTINGS = "SELECT set_config('work_mem', :memory, false), set_config('jit', 'off', false)"
SUMMED = ("key", "users", "buyers", "revenue", "revenue_squares", "discount")


def measure(system: InlineSystem) -> Figures:
    with (
        system.postgres.connect() as database,
        function_process(system, "experiment_results") as job,
    ):
        database.run(ADD_EXPERIMENT, id=EXPERIMENT, arms=json.dumps(ARMS))
        database.run(ADD_ENTRIES, id=EXPERIMENT, people=CUSTOMERS)
        database.run(ADD_ORDERS, people=CUSTOMERS)
        database.run("VACUUM ANALYZE")
        expected = database.run(SUMS)

        def store() -> list[float]:
            seconds, answers = job.invoke([{}])
            check("the results stored", answers, [{"results_stored": 1}])
            [[arms]] = database.run("DELETE FROM experiment_results RETURNING arms")
            check("the sums", [[arm[name] for name in SUMMED] for arm in arms], expected)
            return seconds

        def select(memory: str) -> list[float]:
            url = system.postgres.url
            job.run(baselines.commit_each, url, BASELINE_SETTINGS, [{"memory": memory}])
            return job.run(baselines.commit_each, url, SUMS, [{}])

        return compare(job, store, lambda: min(map(select, WORK_MEMORY)), rounds=ROUNDS, warm_up=1)
