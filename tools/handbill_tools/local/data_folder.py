"""The data folder: one system at a time, and the secrets that outlive a run."""

import fcntl
import os
import secrets
import string
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from handbill_tools.local.errors import StartError


def subfolder(data: Path, name: str) -> Path:
    try:
        data.mkdir(parents=True, exist_ok=True)
        (data / name).mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise StartError(f"Cannot use {data} as the data folder: {error.strerror}.") from error
    return data / name


def write_atomically(path: Path, content: bytes) -> None:
    """A crash leaves either the old file or the new one."""
    draft = path.with_suffix(".new")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def try_lock(file: IO[str]) -> bool:
    """The lock lasts while any process has the file open, so a kill -9 cannot leave it stale."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def claimed(data: Path) -> Iterator[None]:
    with (subfolder(data, "run") / "runner.lock").open("a") as lock:
        if not try_lock(lock):
            raise StartError(
                f"The data folder {data} is in use by another Handbill. "
                "Stop that one, or choose another folder with --data."
            )
        yield


def kept_secret(data: Path, name: str, length: int = 32) -> str:
    """Random letters and digits, made on first use and the same ever after."""
    path = subfolder(data, "secrets") / name
    if not path.exists():
        alphabet = string.ascii_letters + string.digits
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write("".join(secrets.choice(alphabet) for _ in range(length)))
            draft.flush()
            os.fsync(draft.fileno())
            # `handbill token` may race a first start. A link never replaces, so both agree.
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text()
