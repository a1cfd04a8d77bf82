"""Writing and queueing 100,000 recipients, against a bare INSERT … SELECT of the same rows."""

from uuid import uuid4

from handbill_tools.bench import baselines
from handbill_tools.bench.dispatch_stock import (
    JOB,
    TARGETED,
    add_recipients,
    dispatch,
    take_deliveries,
)
from handbill_tools.bench.harness import Figures, compare, function_process
from handbill_tools.local.inline import InlineSystem

RECIPIENTS = 100_000
ROUNDS = 5
INSERT = f"""
INSERT INTO deliveries (user_id, source_id, round)
SELECT id, CAST(:id AS uuid), 1 {TARGETED}
"""


def measure(system: InlineSystem) -> Figures:
    add_recipients(system, start=0, stop=RECIPIENTS)
    with function_process(system, JOB) as process:

        def insert() -> list[float]:
            id = str(uuid4())
            seconds = process.run(baselines.commit_each, system.postgres.url, INSERT, [{"id": id}])
            take_deliveries(system, id, RECIPIENTS)
            return seconds

        return compare(
            process, lambda: dispatch(system, process, RECIPIENTS), insert, rounds=ROUNDS, warm_up=1
        )
