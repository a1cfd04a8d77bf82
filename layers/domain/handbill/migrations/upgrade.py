"""Brings the database's schema up to this release's."""

from pathlib import Path
from time import sleep

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from handbill.kit.db.work import Work
from handbill.kit.errors import Unavailable

_POLL_SECONDS = 0.2
_LEAST_STATEMENT_SECONDS = 20


def config_for(work: Work) -> Config:
    config = Config(
        attributes={"connection": work.session.connection(), "seconds_left": work.seconds_left}
    )
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    config.set_main_option("file_template", "%%(rev)s_%%(slug)s")
    return config


def upgrade(work: Work, target: str = "head") -> str:
    """Apply the missing migrations, each in a transaction of its own. Gives the schema's revision.

    After a rollback the schema is from a later release, and is left alone. The lock that keeps
    two deploys apart is still held on return.
    """
    scripts = ScriptDirectory.from_config(config_for(work)).walk_revisions(head=target)
    revisions = [script.revision for script in scripts][::-1]
    while True:
        lock(work)
        current = MigrationContext.configure(work.session.connection()).get_current_revision()
        if current and current not in revisions[:-1]:
            return current
        command.upgrade(config_for(work), revisions[revisions.index(current) + 1 if current else 0])
        work.checkpoint()


def lock(work: Work) -> None:
    """Keep other deploys out until the transaction ends."""
    # A concurrent index build waits for other transactions to end, so it would deadlock with
    # a second deploy that waited inside one. That deploy therefore asks again and again.
    while not work.try_advisory_lock("migrations"):
        if work.seconds_left() < 0:
            raise Unavailable("database")
        with work.released():
            sleep(_POLL_SECONDS)
    # While a migration waits to lock a table, every request for that table waits behind it. So the
    # migration gives up quickly, but not before the one second after which autovacuum gives way.
    work.run("SET LOCAL lock_timeout = '2s'")
    # A statement that starts late must not outlast the function, which has a failure to report.
    seconds = max(work.seconds_left(), _LEAST_STATEMENT_SECONDS)
    work.run(f"SET LOCAL statement_timeout = {int(seconds * 1000)}")
