"""The control routes that move the clock, run jobs and empty the queues."""

from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from handbill_tools.local.control_calls import Body, Call, RefusalError, System, invalid
from handbill_tools.local.errors import DrainError, InvocationError, SettleError

# time-machine counts nanoseconds since 1970 in 64 bits.
YEARS = range(1971, 2262)
MOST_MINUTES_SKIPPED = 365 * 24 * 60


def clock(system: System, call: Call) -> object:
    if call.body.keys() != {"now"}:
        raise invalid("Send one field, now: an ISO 8601 instant, or null for the real time.")
    zone = ZoneInfo(system.stack.settings.get("TIME_ZONE", "UTC"))
    now = call.body["now"]
    system.clock.move(None if now is None else _instant(now, zone))
    return {"now": system.clock.position.moved_to.isoformat()}


def _instant(value: Any, zone: ZoneInfo) -> datetime:
    try:
        instant = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise invalid("now must be an ISO 8601 instant, or null.") from None
    if instant.year not in YEARS:
        raise invalid(f"now must be in the years {YEARS[0]} to {YEARS[-1]}.")
    return instant.replace(tzinfo=instant.tzinfo or zone).astimezone(UTC)


def job(system: System, call: Call, function: str) -> object:
    if function not in system.stack.jobs:
        jobs = ", ".join(sorted(system.stack.jobs))
        raise RefusalError(404, "NOT_FOUND", f"{function} is not a job. The jobs are: {jobs}.")
    try:
        return {"function": function, "result": system.run_job(function)}
    except InvocationError as error:
        raise RefusalError(500, "JOB_FAILED", str(error)) from None


def drain(system: System, call: Call) -> object:
    try:
        system.drain()
    except DrainError as error:
        raise RefusalError(503, "DRAIN_FAILED", str(error)) from None
    return {"queues": system.aws.depths()}


def settle(system: System, call: Call) -> Body:
    try:
        settled = system.settle()
    except InvocationError as error:
        raise RefusalError(500, "JOB_FAILED", str(error)) from None
    except DrainError as error:
        raise RefusalError(503, "DRAIN_FAILED", str(error)) from None
    except SettleError as error:
        raise RefusalError(503, "SETTLE_FAILED", str(error)) from None
    return {"rounds": settled.rounds, "jobs": settled.jobs, "queues": system.aws.depths()}


def skip(system: System, call: Call) -> object:
    """Settles first too, so that a wait which is about to begin counts from before the move."""
    minutes = call.body.get("minutes")
    is_valid = type(minutes) is int and 1 <= minutes <= MOST_MINUTES_SKIPPED
    if call.body.keys() != {"minutes"} or not is_valid:
        raise invalid(f"Send one field, minutes: a whole number from 1 to {MOST_MINUTES_SKIPPED}.")
    ahead = timedelta(minutes=call.body["minutes"])
    if (system.clock.now() + ahead).year not in YEARS:
        raise invalid(f"minutes would take the clock past the year {YEARS[-1]}.")
    settle(system, call)
    system.clock.move(system.clock.now() + ahead)
    return {"now": system.clock.position.moved_to.isoformat(), **settle(system, call)}
