"""The release's deliveries, and the release's code, while their table is renamed and numbered."""

import os

import pytest

from handbill.kit.db.work import engine, transaction
from handbill.migrations import online
from handbill.migrations.upgrade import upgrade
from tests.upgrade.conftest import new_database

KEPT = "SELECT user_id, campaign_id, round, status FROM outreach_deliveries"
CAMPAIGN = "'00000000-0000-4000-8000-000000000001'"

# What the release's dispatch job, sender and erasure do, in that order.
RELEASES_STATEMENTS = f"""
SET ROLE released_code;
INSERT INTO outreach_deliveries (user_id, campaign_id, round) SELECT 'ada', {CAMPAIGN}, {{round}};
SELECT * FROM outreach_deliveries WHERE campaign_id = {CAMPAIGN} AND status = 'WAITING'
  ORDER BY status, user_id LIMIT 16 FOR UPDATE SKIP LOCKED;
UPDATE outreach_deliveries SET status = 'SENT', attempts = attempts + 1
  WHERE (user_id, campaign_id, round) IN (
    SELECT user_id, campaign_id, round FROM outreach_deliveries
    WHERE campaign_id = {CAMPAIGN} AND status = 'WAITING' FOR UPDATE SKIP LOCKED);
UPDATE outreach_deliveries SET user_id = 'erased', detail = NULL
  WHERE user_id = 'ada' AND campaign_id = {CAMPAIGN}"""


@pytest.fixture
def database(system, released_database, sql):
    """The release's database, with a role like that of its functions."""
    sql("CREATE ROLE released_code")
    with new_database(system.postgres, released_database.name) as copy:
        copy.run("GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO released_code")
        with system.activated():
            own_url = os.environ["DATABASE_URL"]
            system.configure(DATABASE_URL=copy.url)
            yield copy
            system.configure(DATABASE_URL=own_url)
            engine.dispose()
    sql("DROP ROLE released_code")


@pytest.mark.slow
def test_the_releases_code_works_between_the_migrations_and_every_row_gets_an_id(
    database, monkeypatch
):
    monkeypatch.setattr(online, "ROWS_AT_A_TIME", 5)
    released = database.run(KEPT)
    for round, revision in enumerate(("0043", "0044", "0045", "0046", "head"), 1):
        with transaction(timeout=60) as work:
            upgrade(work, revision)
        database.run(RELEASES_STATEMENTS.format(round=round))

    assert sorted(database.run(f"{KEPT} WHERE campaign_id <> {CAMPAIGN}")) == sorted(released)
    assert database.run(f"""
      SELECT user_id, status, attempts, source_kind, count(*) FROM deliveries
      WHERE source_id = {CAMPAIGN} GROUP BY 1, 2, 3, 4""") == [["erased", "SENT", 1, "CAMPAIGN", 5]]
    assert database.run("SELECT count(DISTINCT id) FROM deliveries") == [[len(released) + 5]]


def test_what_waited_is_sent_once_and_what_was_sent_is_not_repeated(upgraded, queues, clock):
    for _ in range(2):
        upgraded.run_job("outreach_dispatch")
        upgraded.run_job("feed_catch_up")
        upgraded.drain()
        clock.advance(minutes=15)
    mailed = sorted(mail["to"] for mail in upgraded.providers.outbox())
    assert mailed == ["ada@example.com", "bo@example.com", "cy@example.com"]
