"""A PostgreSQL server whose files are in the data folder."""

import shutil
import socket
import subprocess
from pathlib import Path

import pg8000.native

from handbill_tools.local.binaries import program
from handbill_tools.local.data_folder import kept_secret
from handbill_tools.local.errors import StartError
from handbill_tools.local.server import (
    LOOPBACK,
    PATIENCE_SECONDS,
    Server,
    unprivileged,
    working_folder,
)

USER = DATABASE = "handbill"
_NO_TIMEOUTS = dict.fromkeys(
    ("lock_timeout", "statement_timeout", "idle_in_transaction_session_timeout"), "0"
)

# Far quicker than TRUNCATE on small tables. As a replica, it fires no trigger or foreign key.
EMPTY_TABLES = """
DO $$ DECLARE name text; BEGIN
    SET LOCAL session_replication_role = replica;
    SET LOCAL lock_timeout = '10s';
    FOR name IN
        SELECT tablename FROM pg_tables
        WHERE schemaname = 'public' AND tablename <> 'alembic_version'
    LOOP EXECUTE format('DELETE FROM %I', name); END LOOP;
END $$
"""


class Postgres(Server):
    name = "postgres"

    def __init__(self, data: Path, *, durable: bool = True) -> None:
        super().__init__(data)
        self._durable = durable
        self._kept: pg8000.native.Connection | None = None
        self._password = kept_secret(data, "postgres")
        self.url = f"postgresql://{USER}:{self._password}@{LOOPBACK}:{self.port}/{DATABASE}"

    def connect(
        self, database: str = DATABASE, *, seconds: float = PATIENCE_SECONDS
    ) -> pg8000.native.Connection:
        """A new connection in autocommit mode, without the timeouts that the functions have."""
        link = socket.create_connection((LOOPBACK, self.port), timeout=seconds)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return pg8000.native.Connection(
            USER,
            database=database,
            password=self._password,
            sock=link,
            ssl_context=False,
            startup_params=_NO_TIMEOUTS,
        )

    def kept_connection(self) -> pg8000.native.Connection:
        """As `connect`, but shared: a new one costs more than most statements. Do not close it."""
        try:
            if self._kept:
                self._kept.run("RESET ALL")
                return self._kept
        except (pg8000.native.Error, OSError):
            pass  # The server was restarted, or it ended this connection.
        self._kept = self.connect()
        return self._kept

    def empty(self) -> None:
        self.kept_connection().run(EMPTY_TABLES)

    def _prepare(self) -> list[str]:
        if not self._folder.exists():
            self._initialise()
        # No server holds the folder, but a dead one's pid may belong to another process by now.
        (self._folder / "postmaster.pid").unlink(missing_ok=True)
        settings = {
            "listen_addresses": LOOPBACK,
            "port": self.port,
            "unix_socket_directories": "",
            "max_connections": 300,
            "fsync": self._durable,
        }
        options = [f"--{name}={value}" for name, value in settings.items()]
        return [program("postgres"), "-D", working_folder(), *options]

    def _initialise(self) -> None:
        # Renamed when whole, so that an interrupted first start is simply done again.
        draft = self._folder.with_suffix(".new")
        shutil.rmtree(draft, ignore_errors=True)
        # ICU's en-US sorts and folds case much as RDS does, whatever locales this machine has.
        options = ["--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en-US"]
        if not self._durable:
            options.append("--no-sync")
        folder = ["-D", working_folder()]
        _run([program("initdb"), *folder, "-U", USER, *options], draft)
        _run(
            [program("postgres"), "--single", *folder, "--exit_on_error=on", "postgres"],
            draft,
            f"ALTER ROLE {USER} PASSWORD '{self._password}'\nCREATE DATABASE {DATABASE}\n",
        )
        (draft / "pg_hba.conf").write_text(f"host all all {LOOPBACK}/32 password\n")
        draft.rename(self._folder)

    def _answers(self) -> bool:
        try:
            self.connect().close()
        except (pg8000.native.Error, OSError):
            return False
        return True


def _run(command: list[str], folder: Path, statements: str = "") -> None:
    try:
        done = subprocess.run(
            command, input=statements, capture_output=True, text=True, **unprivileged(folder)
        )
    except OSError as error:
        raise StartError(f"Cannot run {command[0]} in {folder}: {error.strerror}.") from error
    if done.returncode:
        raise StartError(f"Cannot create the database in {folder}: {done.stderr.strip()}")
