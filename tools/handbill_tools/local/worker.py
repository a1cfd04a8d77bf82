"""The process that runs one function, one event at a time."""

import os
import sys
import threading
import time
import traceback
from contextlib import ExitStack, suppress
from datetime import timedelta

from handbill_tools.local.child import runner_pipe
from handbill_tools.local.runtime import call_handler, load_handler


class MovableTime:
    def __init__(self) -> None:
        self._offset = timedelta()
        self._travel = ExitStack()

    def follow(self, offset: timedelta) -> None:
        if offset == self._offset:
            return
        self._travel.close()
        self._offset = offset
        if offset:
            # This is imported late, since it loads pytest, which would slow every worker's start.
            import time_machine

            self._travel.enter_context(time_machine.travel(time.time() + offset.total_seconds()))
            time.time()  # The moved clock stands still until it is first read.


def main() -> None:
    """Answers its function and then each event with (result, None) or (None, what went wrong)."""
    pipe, clock = runner_pipe(), MovableTime()
    threading.Thread(target=exit_with_parent, args=[os.getppid()], daemon=True).start()
    with suppress(EOFError, ConnectionError):
        function, offset = pipe.recv()
        clock.follow(offset)
        sys.path.insert(0, str(function.folder))
        try:
            handler = load_handler(function)
        except Exception as error:
            pipe.send((None, _described(error)))
            return
        pipe.send((None, None))
        while True:
            event, offset = pipe.recv()
            clock.follow(offset)
            try:
                answer = call_handler(function, handler, event), None
            except Exception as error:
                pipe.send((None, _described(error)))
            else:
                pipe.send(answer)


def _described(error: Exception) -> str:
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}"


def exit_with_parent(parent: int) -> None:
    """A handler that hangs would never see the pipe close."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
