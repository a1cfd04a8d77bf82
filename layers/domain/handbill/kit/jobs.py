"""Handlers for scheduled jobs."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext
from sqlalchemy import text

from handbill.kit import clock, logs, settings
from handbill.kit.clock import ClockSettings
from handbill.kit.db import timeouts
from handbill.kit.db.daily_counts import DailyCounts
from handbill.kit.db.driver import DatabaseSettings
from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import Unavailable
from handbill.kit.invocation import Handler, usable_seconds

JobSteps = tuple[Callable[[Work], Iterable[Any]], Callable[[Work, Any], Mapping[str, int]]]

_STEP_SECONDS = 20


def job_function(
    job: Callable[[Work], Mapping[str, int]], *, needs: Sequence[type[Any]] = ()
) -> Handler:
    """Run `job` in one transaction, and log the counts that it returns."""
    settings.check(ClockSettings, DatabaseSettings, *needs)

    @logs.logged_handler
    def handler(_event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
        with transaction(timeout=usable_seconds(context)) as work:
            done = dict(job(work))
        logs.info("job done", **done)
        return done

    return handler


def stepwise_job_function(
    *jobs: JobSteps,
    needs: Sequence[type[Any]] = (),
    statement_seconds: float = timeouts.REQUEST_SECONDS,
) -> Handler:
    """A job of many steps. Each pair has a function that finds what is due, and one that acts.

    Each step has a transaction of its own. One that fails holds up no other, and fails the run at
    its end.
    """
    settings.check(ClockSettings, DatabaseSettings, *needs)

    @logs.logged_handler
    def handler(_event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
        done: Counter[str] = Counter()
        for find, act in jobs:
            with transaction(timeout=usable_seconds(context)) as work:
                due = list(find(work))
            for key in due:
                if (total_seconds := usable_seconds(context)) < _STEP_SECONDS:
                    done["left_for_next_run"] += 1
                    continue
                timeout = min(statement_seconds, total_seconds)
                try:
                    with transaction(timeout=timeout, total_seconds=total_seconds) as work:
                        counts = act(work, key)
                    done.update(counts)
                except Exception as error:
                    logs.exception("job step failed", key=str(key))
                    done["failed"] += 1
                    if isinstance(error, Unavailable):
                        _check_database()
        logs.info("job done", **done)
        if done["failed"]:
            raise RuntimeError(f"{done['failed']} steps failed. The log names them.")
        return dict(done)

    return handler


def rollup_function(*tables: DailyCounts) -> Handler:
    def roll_up(work: Work) -> dict[str, int]:
        today = {"today": clock.day_of(work.now)}
        connection = work.session.connection()
        return {
            counts.table: connection.execute(text(counts.roll_up()), today).rowcount
            for counts in tables
        }

    return job_function(roll_up)


def _check_database() -> None:
    """A deadlock or a timeout on one row is `Unavailable` too. Only an outage fails this."""
    with transaction() as work:
        work.session.execute(text("SELECT 1"))
