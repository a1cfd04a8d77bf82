"""50,000 due runs through a message step, against an INSERT … SELECT and an UPDATE."""

from handbill_tools.bench import baselines, journey_stock
from handbill_tools.bench.harness import Figures, check, compare, function_process
from handbill_tools.bench.journey_stock import ADD_RUNS, COUNT_DELIVERIES, FUNCTION, MESSAGE
from handbill_tools.local.inline import InlineSystem

DUE_RUNS = 50_000
ROUNDS = 3
# The message is the last step, which is the dearer case, since each run's end goes on the feed.
BARE = """
WITH queued AS (
  INSERT INTO deliveries (user_id, source_kind, source_id, round, data, created_at)
  SELECT user_id, 'JOURNEY', version_id, id, event, now() FROM journey_runs
  WHERE status = 'ACTIVE' AND due_at <= now()
)
UPDATE journey_runs SET status = 'COMPLETED', step = NULL, due_at = NULL, ended_at = now()
WHERE status = 'ACTIVE' AND due_at <= now()"""


def measure(system: InlineSystem) -> Figures:
    journey_stock.activate(system, MESSAGE)
    with function_process(system, FUNCTION) as process, system.postgres.connect() as database:

        def timed(*, bare: bool) -> list[float]:
            database.run("TRUNCATE journey_runs, deliveries, feed_events")
            database.run(ADD_RUNS, start=0, stop=DUE_RUNS, days=-1)
            database.run("VACUUM ANALYZE journey_runs")
            if bare:
                seconds = process.run(baselines.commit_each, system.postgres.url, BARE, [{}])
            else:
                seconds = journey_stock.step(process, DUE_RUNS)
            check("the deliveries", database.run(COUNT_DELIVERIES), [[DUE_RUNS, DUE_RUNS, 0]])
            system.aws.purge()
            return seconds

        return compare(
            process, lambda: timed(bare=False), lambda: timed(bare=True), rounds=ROUNDS, warm_up=1
        )
