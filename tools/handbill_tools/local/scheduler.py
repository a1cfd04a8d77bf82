"""Starts each scheduled function when the functions' clock reaches its time."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from handbill_tools.local.clock import Clock
from handbill_tools.local.errors import InvocationError
from handbill_tools.local.stack import Schedule

TICK_SECONDS = 0.2


def run_schedules(
    schedules: Sequence[Schedule],
    clock: Clock,
    run_job: Callable[[str], object],
    stopping: threading.Event,
) -> None:
    def run(function: str) -> None:
        with suppress(InvocationError):  # The console has shown it.
            run_job(function)

    position = clock.position
    due = {schedule: schedule.timing.next_after(clock.now()) for schedule in schedules}
    while not stopping.wait(TICK_SECONDS):
        now = clock.now()
        if position is not clock.position:
            # The clock was moved. Runs that fell in the time that it jumped over are skipped.
            position = clock.position
            due = {schedule: schedule.timing.next_after(position.moved_to) for schedule in due}
            continue
        for schedule, when in due.items():
            if when <= now:
                due[schedule] = schedule.timing.next_after(now)
                # Not waited for, so runs can overlap as they do on AWS.
                threading.Thread(target=run, args=[schedule.function], daemon=True).start()
