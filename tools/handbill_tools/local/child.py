"""A Python process that answers the runner over a pipe, and learns from it when the runner dies."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import IO, Any, Self

from handbill_tools.local.application import TOOLS
from handbill_tools.local.errors import RunnerError

# All that a child inherits. A list of what to keep cannot miss a key, a profile or a proxy.
INHERITED = ("PATH", "LD_LIBRARY_PATH", "TMPDIR", "SSL_CERT_FILE", "SSL_CERT_DIR")


def base_environment() -> dict[str, str]:
    inherited = {name: os.environ[name] for name in INHERITED if name in os.environ}
    return inherited | {"TZ": "UTC", "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def python_command(module: str, *arguments: str) -> list[str]:
    """Runs the module's main() from this copy of the tools, whatever the folder or environment."""
    find_tools = f"import sys; sys.path.append({str(TOOLS.parent)!r})"
    return [sys.executable, "-Pc", f"{find_tools}; import {module}; {module}.main()", *arguments]


class Child:
    def __init__(
        self, module: str, *, variables: Mapping[str, str], folder: Path, output: int | IO[bytes]
    ) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                python_command(module, str(theirs.fileno())),
                env=base_environment() | dict(variables),
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                # Out of reach of the terminal's Ctrl-C, so that the runner stops things in order.
                process_group=0,
            )

    def send(self, message: object) -> None:
        self._pipe.send(message)

    def receive(self, timeout: float) -> Any:
        """Raises TimeoutError, or EOFError or ConnectionError if the child has died."""
        if not self._pipe.poll(timeout):
            raise TimeoutError
        return self._pipe.recv()

    def stop(self, grace: float = 0) -> None:
        self._pipe.close()
        try:
            self.process.wait(grace)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class ChildError(RunnerError):
    """A child died or hung. The message ends with the last of what it wrote."""


class LoggedChild(Child):
    """A child that writes its output to `log`, and is stopped at the end of a `with` block."""

    def __init__(
        self, module: str, *, variables: Mapping[str, str], folder: Path, log: Path
    ) -> None:
        self.log = log
        with log.open("ab") as output:
            super().__init__(module, variables=variables, folder=folder, output=output)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def ask(self, message: object, timeout: float) -> Any:
        with self._explaining_death():
            self.send(message)
        return self.answer(timeout)

    def answer(self, timeout: float) -> Any:
        with self._explaining_death():
            return self.receive(timeout)

    @contextmanager
    def _explaining_death(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError) as error:
            ending = self.log.read_text(errors="replace")[-2000:]
            raise ChildError(f"{self.log.stem} died or hung:\n{ending}") from error


def runner_pipe() -> "Connection[Any, Any]":
    """Returns the child's end of its pipe to the runner."""
    descriptor = int(sys.argv[1])
    os.set_inheritable(descriptor, False)
    return Connection(descriptor)
