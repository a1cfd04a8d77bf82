"""Shortens PostgreSQL's patience with a frozen worker, so that a drill can outlast it often."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from handbill_tools.drills.scene import Scene
from handbill_tools.local.postgres import DATABASE, USER

# As in a stack, those who wait for a lock give up before its holder's transaction is ended.
SHORTENED = {"lock_timeout": "2s", "idle_in_transaction_session_timeout": "3s"}

_OF_THE_ROLE = "SELECT unnest(setconfig) FROM pg_db_role_setting"
_END_CONNECTIONS = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"""


@contextmanager
def shortened_timeouts(scene: Scene) -> Iterator[None]:
    usual = dict(setting.split("=", 1) for (setting,) in scene.rows(_OF_THE_ROLE))
    _set(scene, SHORTENED)
    yield
    _set(scene, {name: usual[name] for name in SHORTENED})


def _set(scene: Scene, timeouts: Mapping[str, str]) -> None:
    """A connection keeps the timeouts that it began with, so all are ended."""
    with scene.disrupting("postgres"), scene.system.postgres.connect() as connection:
        for name, value in timeouts.items():
            connection.run(f"ALTER ROLE {USER} IN DATABASE {DATABASE} SET {name} = '{value}'")
        connection.run(_END_CONNECTIONS)
