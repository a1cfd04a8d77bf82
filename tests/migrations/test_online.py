"""Migration steps that leave a large table open for writes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from alembic.operations import Operations
from alembic.runtime.environment import EnvironmentContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import DBAPIError

from handbill.kit.db.work import Work, transaction
from handbill.migrations import online
from handbill.migrations.upgrade import config_for
from handbill_tools.local.server import wait_until

IS_VALID = "SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass('ix_notes')"


@pytest.fixture(autouse=True)
def notes(sql):
    sql("CREATE TABLE notes (id int PRIMARY KEY, n int)")
    sql("INSERT INTO notes SELECT id, 0 FROM generate_series(1, 10) AS id")
    yield
    sql("DROP TABLE notes")


@contextmanager
def migrating():
    with transaction(timeout=60) as work:
        config = config_for(work)
        environment = EnvironmentContext(config, ScriptDirectory.from_config(config))
        environment.configure(connection=work.session.connection())
        with Operations.context(environment.get_context()):
            yield


def test_a_table_takes_writes_while_its_index_is_built(system, sql):
    def build():
        with migrating():
            online.create_index("ix_notes", "ON notes (n)")

    with ThreadPoolExecutor() as pool, system.postgres.connect() as writer:
        writer.run("BEGIN; INSERT INTO notes VALUES (11, 0)")  # The build waits for this.
        building = pool.submit(build)
        assert wait_until(lambda: sql(IS_VALID) == [(False,)])
        sql("INSERT INTO notes VALUES (12, 0)")
        writer.run("COMMIT")
        building.result()
    assert sql(IS_VALID) == [(True,)]


def test_an_index_whose_build_failed_is_built_by_the_next_try(sql):
    with pytest.raises(DBAPIError, match="23505"), migrating():
        online.create_index("ix_notes", "ON notes (n)", unique=True)
    sql("UPDATE notes SET n = id")
    for _ in range(2):
        with migrating():
            online.create_index("ix_notes", "ON notes (n)", unique=True)
    assert sql(IS_VALID) == [(True,)]


def test_each_batch_commits_by_itself_and_every_matching_row_changes_once(sql, monkeypatch):
    monkeypatch.setattr(online, "ROWS_AT_A_TIME", 4)
    with migrating():
        online.update_in_batches("notes", "id", "n = n + 1", where="n = 0 AND id <> 5")
    assert [row.n for row in sql("SELECT n FROM notes ORDER BY id")] == [1] * 4 + [0] + [1] * 5
    assert sql("SELECT count(DISTINCT CAST(xmin AS text)) FROM notes WHERE n = 1") == [(3,)]


def test_batches_stop_when_the_time_is_spent_and_the_next_try_finishes(sql, monkeypatch):
    def done():
        return sql("SELECT count(*) AS done FROM notes WHERE n = 1")[0].done

    def change_all():
        with migrating():
            online.update_in_batches("notes", "id", "n = n + 1", where="n = 0")

    monkeypatch.setattr(online, "ROWS_AT_A_TIME", 4)
    with monkeypatch.context() as hurried:
        hurried.setattr(Work, "seconds_left", lambda _: 0 if done() else 60)
        with pytest.raises(online.OutOfTime):
            change_all()
    assert done() == 4
    change_all()
    assert done() == 10
