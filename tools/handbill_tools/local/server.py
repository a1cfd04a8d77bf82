"""Runs a store's server so that it never outlives the runner."""

import os
import pwd
import signal
import socket
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from handbill_tools.local.child import base_environment
from handbill_tools.local.data_folder import subfolder, try_lock
from handbill_tools.local.errors import StartError

LOOPBACK = "127.0.0.1"
PATIENCE_SECONDS = 60


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def wait_until(condition: Callable[[], bool], seconds: float = PATIENCE_SECONDS) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


class Server(ABC):
    name: str

    def __init__(self, data: Path) -> None:
        self.port = free_port()
        self._data = data
        self._folder = data / self.name
        self._log = subfolder(data, "logs") / f"{self.name}.log"
        self._process: subprocess.Popen[bytes] | None = None
        self._watcher: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def _prepare(self) -> list[str]:
        """Makes the server's folder ready, and returns its command."""

    @abstractmethod
    def _answers(self) -> bool: ...

    def start(self) -> None:
        """Starts the server on its port unless it is running, and waits until it answers."""
        self.launch()
        wait_until(lambda: not self.running or self._answers())
        if not self.running or not self._answers():
            self.stop()
            ending = "\n".join(self._log.read_text(errors="replace").splitlines()[-5:])
            raise StartError(f"{self.name} did not start. The end of {self._log}:\n{ending}")

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def process_id(self) -> int:
        if self._process is None:
            raise StartError(f"{self.name} is not running.")
        return self._process.pid

    def launch(self) -> None:
        if self.running:
            return
        self.stop()
        pid_file = subfolder(self._data, "run") / f"{self.name}.pid"
        with pid_file.open("a+") as record, self._log.open("ab") as log:
            self._end_leftover(record)
            record.truncate(0)
            command = self._prepare()
            try:
                self._process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[record.fileno()],
                    process_group=0,
                    **unprivileged(self._folder),
                )
            except OSError as error:
                raise StartError(f"Cannot run {command[0]}: {error.strerror}.") from error
            record.write(str(self._process.pid))
        # However the runner ends, this pipe closes, and the watcher interrupts its process group.
        self._watcher = subprocess.Popen(
            ["/bin/sh", "-c", "read line; kill -s INT 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=self._process.pid,
        )

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        if self._process is not None:
            self._process.send_signal(how)
            try:
                self._process.wait(PATIENCE_SECONDS)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
        if self._watcher is not None:
            self._watcher.kill()
            self._watcher.communicate()
        self._process = self._watcher = None

    def _end_leftover(self, record: IO[str]) -> None:
        """The server inherits the lock on its pid file, so a held lock proves the pid is ours."""
        if wait_until(lambda: try_lock(record), seconds=1):
            return
        record.seek(0)
        pid = record.read()
        with suppress(ValueError, ProcessLookupError):
            os.kill(int(pid), signal.SIGINT)
        if not wait_until(lambda: try_lock(record)):
            raise StartError(f"{self.name} from an earlier run (process {pid}) will not stop.")


def unprivileged(folder: Path) -> dict[str, Any]:
    """Arguments for a process that works in `folder`: as `nobody` if this one is root."""
    folder.mkdir(mode=0o700, exist_ok=True)
    folder.chmod(0o700)
    arguments = {"cwd": folder, "env": base_environment()}
    if os.geteuid() != 0:
        return arguments
    nobody = pwd.getpwnam("nobody")
    if folder.stat().st_uid != nobody.pw_uid:
        for path in (*folder.rglob("*"), folder):
            os.lchown(path, nobody.pw_uid, nobody.pw_gid)
    return arguments | {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def working_folder() -> str:
    """How such a process names its folder, whose parents may be closed to `nobody`."""
    return "/proc/self/cwd" if sys.platform == "linux" and os.geteuid() == 0 else "."
