"""Installs PostgreSQL and Valkey from conda-forge, once for each user."""

import asyncio
import os
import subprocess
import sys
from pathlib import Path

from handbill_tools.local import conda
from handbill_tools.local.child import python_command
from handbill_tools.local.errors import StartError

PACKAGES = ("postgresql 17.*", "valkey-server 9.*")
PREFIX = "postgresql-17-valkey-9"


def cache_folder() -> Path:
    if chosen := os.environ.get("HANDBILL_CACHE_DIR"):
        return Path(chosen).resolve()
    if os.geteuid() == 0:
        # Root's servers run as `nobody`, who cannot enter root's home.
        return Path("/var/cache/handbill")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "handbill"


def program(name: str) -> str:
    prefix = cache_folder() / PREFIX
    if not (prefix / "complete").exists():
        print(f"Installing PostgreSQL and Valkey into {prefix} ...", file=sys.stderr)
        # A child process installs them, so that it can have a umask that lets every user read.
        command = python_command(__name__, str(prefix))
        done = subprocess.run(command, capture_output=True, text=True, umask=0o022)
        if not (prefix / "complete").exists():
            cause = done.stderr.strip().rpartition("\n")[2]
            raise StartError(
                f"Cannot install PostgreSQL and Valkey into {prefix}: {cause}\n"
                "Set DATABASE_URL and REDIS_URL to use servers of your own, "
                "or HANDBILL_CACHE_DIR to install elsewhere."
            )
    return str(prefix / "bin" / name)


def main() -> None:
    try:
        asyncio.run(conda.install(PACKAGES, Path(sys.argv[1])))
    except Exception as error:
        sys.exit(" ".join(str(error).split()))
