"""Stops processes that the drill started, and sees to it that they go on again."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def frozen(processes: Sequence[psutil.Process]) -> Iterator[None]:
    """A shell thaws them when its input closes, which it does even if the drill is killed."""
    ids = [str(process.pid) for process in processes]
    with subprocess.Popen(
        ["/bin/sh", "-c", 'read line; kill -s CONT "$@"', "thaw", *ids],
        stdin=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        process_group=0,  # Ctrl-C must not end the shell before it has done that.
    ):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
