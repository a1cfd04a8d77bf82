"""The timing of migrations. How long any takes stays out of the tests."""

import pytest

from handbill.migrations.upgrade import upgrade
from handbill_tools.bench import upgrade as timing
from handbill_tools.local.server import wait_until

WAITING_FOR_USERS = """
SELECT 1 FROM pg_stat_activity
WHERE wait_event_type = 'Lock' AND starts_with(query, 'SELECT email FROM users')"""


@pytest.mark.slow
def test_every_migration_is_listed_and_one_that_locks_a_table_is_named(system, sql, monkeypatch):
    def upgrade_rudely(work, revision):
        if revision == "0014":
            work.run("LOCK TABLE users")
            assert wait_until(lambda: sql(WAITING_FOR_USERS))
            work.run("SELECT pg_sleep(0.1)")
        upgrade(work, revision)

    [(head,)] = sql("SELECT version_num FROM alembic_version")
    monkeypatch.setattr(timing, "upgrade", upgrade_rudely)
    try:
        lines = {line[:4]: line for line in timing.measure(system, users=200) if line[0] == "0"}
    finally:
        sql(f"DROP DATABASE {timing.DATABASE} WITH (FORCE)")
    assert list(lines) == [f"{number:04}" for number in range(10, int(head) + 1)]
    assert "read users" in lines["0014"]
