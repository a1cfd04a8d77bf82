"""1,000 due runs among a million that wait in the same journey, against a tenth as many."""

import logging

from handbill_tools.bench import journey_stock
from handbill_tools.bench.growth import COPY, copy_database
from handbill_tools.bench.harness import Figures, FunctionProcess, check, compare, function_process
from handbill_tools.bench.journey_stock import ADD_RUNS, COUNT_DELIVERIES, FUNCTION, MESSAGE, WAIT
from handbill_tools.local.inline import InlineSystem
from handbill_tools.local.postgres import DATABASE

FEW, MANY = 100_000, 1_000_000
DUE_RUNS = 1000
ROUNDS = 25
# The runs are spread evenly through the table, and each round takes others.
MAKE_DUE = """
UPDATE journey_runs SET due_at = now() - interval '1 minute', step = 'hello', path = '{}'
WHERE id = ANY(ARRAY(
  SELECT (SELECT min(id) FROM journey_runs) + n * :apart + CAST(:round AS int) % :apart
  FROM generate_series(0, CAST(:due AS int) - 1) AS n))"""

log = logging.getLogger(__name__)


def measure(system: InlineSystem) -> Figures:
    rounds_done = {DATABASE: 0, COPY: 0}

    def step(process: FunctionProcess, name: str, runs: int) -> list[float]:
        rounds_done[name] += 1
        with system.postgres.connect(name) as database:
            database.run("TRUNCATE deliveries")
            database.run(MAKE_DUE, due=DUE_RUNS, apart=runs // DUE_RUNS, round=rounds_done[name])
            seconds = journey_stock.step(process, DUE_RUNS)
            check("the deliveries", database.run(COUNT_DELIVERIES), [[DUE_RUNS, DUE_RUNS, 0]])
        system.aws.purge()
        return seconds

    journey_stock.activate(system, MESSAGE, WAIT)
    _fill(system, 0, FEW)
    with (
        copy_database(system) as few_url,
        function_process(system, FUNCTION) as many,
        function_process(system, FUNCTION, DATABASE_URL=few_url) as few,
    ):
        _fill(system, FEW, MANY)
        return compare(
            many, lambda: step(many, DATABASE, MANY), lambda: step(few, COPY, FEW), rounds=ROUNDS
        )


def _fill(system: InlineSystem, start: int, stop: int) -> None:
    log.info("  filling the journey to %s runs", f"{stop:,}")
    with system.postgres.connect() as database:
        for first in range(start, stop, FEW):
            database.run(ADD_RUNS, start=first, stop=first + FEW, days=7)
        database.run("VACUUM ANALYZE")
