"""The transaction of a request or a batch, and the connections under it."""

import json

import pytest
from sqlalchemy import text

from handbill.catalog.tables import Tag
from handbill.kit import cache
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow, post
from handbill.kit.auth.access import HOST
from handbill.kit.consumers import writer_function
from handbill.kit.db import driver, records
from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import Conflict, Forbidden, Unavailable
from handbill_tools.local.events import lambda_context, sqs_event
from tests.banners.builders import faulty_fields
from tests.kit.calling import call_route
from tests.kit.network import Relay


@pytest.fixture
def tags(sql):
    return lambda: sorted(row.id for row in sql(f"SELECT id FROM {Tag.__tablename__}"))


def save(work, id):
    return records.upsert(work, Tag, id, name="Tag")


def raising(error):
    def action(*_):
        raise error

    return action


@pytest.fixture
def request_that(system):
    """Sends a request whose operation saves a tag and then takes these steps."""

    def send(*steps, id="new"):
        @allow(HOST)
        def operation(work: Work, id: str) -> None:
            save(work, id)
            for step in steps:
                step(work)

        return call_route(system, post("/tags/<id>", operation), f"/tags/{id}")

    return send


@pytest.mark.parametrize(
    ("step", "status"),
    [
        (raising(Conflict("TAKEN", "Taken.")), 409),
        (raising(FileNotFoundError()), 500),
        (lambda work: work.session.execute(text("SELECT 1 / 0")), 500),
        (lambda work: work.session.add(Tag(id="fails at the commit")), 500),
        (
            lambda work: work.session.scalar(text("SELECT pg_terminate_backend(pg_backend_pid())")),
            503,
        ),
    ],
)
def test_a_failed_request_commits_nothing_and_tells_no_one(request_that, tags, step, status):
    told = []
    answer = request_that(lambda work: work.after_commit(lambda: told.append(True)), step)
    assert (answer.status_code, tags(), told) == (status, [], [])
    assert (request_that().status_code, tags()) == (204, ["new"])


@pytest.mark.parametrize(
    ("query", "status"),
    [("SELECT pg_terminate_backend(pg_backend_pid())", 503), ("SELECT 1 / 0", 500)],
)
def test_a_failure_while_a_view_loads_its_row_is_answered_as_any_other(
    request_that, tags, query, status
):
    class Names(View):
        first: str
        second: str

    def view_a_lazy_row(work):
        class Row:
            first = second = property(lambda _: work.session.scalar(text(query)))

        Names.model_validate(Row())

    assert (request_that(view_a_lazy_row).status_code, tags()) == (status, [])


def test_actions_follow_the_commit_and_one_that_fails_spoils_nothing(request_that, tags, logged):
    seen = []
    answer = request_that(
        lambda work: work.after_commit(raising(Unavailable("queue"))),
        lambda work: work.after_commit(lambda: seen.extend(tags())),
    )
    assert (answer.status_code, seen) == (204, ["new"])
    assert any("AfterCommitFailures" in line for line in logged())


def test_a_path_that_cannot_be_stored_never_reaches_the_operation(request_that):
    assert faulty_fields(request_that(id="a%00")) == ["id"]


def test_an_operation_checks_access_itself(system):
    with transaction() as work, pytest.raises(Forbidden):
        allow(HOST)(save)(work, "new")


def test_an_upsert_gives_the_new_values_of_a_row_that_was_read_before(system):
    with transaction() as work:
        row, created = save(work, "a")
        assert created
        assert records.upsert(work, Tag, "a", name="Renamed") == (row, False)
        assert row.name == "Renamed"


def test_a_connection_left_read_only_by_a_failover_is_replaced(request_that):
    with transaction() as work:
        work.session.execute(text("SET default_transaction_read_only = on"))
    assert [request_that().status_code for _ in range(2)] == [503, 204]


def test_a_statement_that_outlasts_its_timeout_is_an_outage(system, configure):
    with Relay(system.postgres.url) as relay:
        configure(DATABASE_URL=relay.url)
        with pytest.raises(Unavailable), transaction(timeout=0.05) as work:  # noqa: PT012
            relay.stalled = True
            save(work, "new")


def test_database_connections_that_died_between_requests_are_replaced(request_that, sql):
    request_that()
    driver.run("SELECT 1", {})
    ended = sql(
        "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity"
        " WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
    )
    assert len(ended) >= 2
    assert (request_that().status_code, driver.run("SELECT 1", {})) == (204, [[1]])


def test_a_redis_connection_that_died_between_requests_is_replaced(system):
    (kept,) = cache.run(("CLIENT", "ID"))
    with system.valkey.connect() as redis:
        assert redis.client_kill_filter(_id=kept) == 1
    assert cache.run(("PING",)) == [b"PONG"]


def test_a_write_to_redis_survives_a_connection_that_died_silently(system, configure):
    with Relay(system.valkey.url) as relay:
        configure(REDIS_URL=relay.url)
        cache.run(("PING",))
        relay.forget_connections()
        assert cache.run(("SET", "a", 1), even_during_outage=True) == [b"OK"]


def test_a_batch_leaves_only_its_bad_messages_in_the_queue(system, tags):
    def write(work, ids):
        for id in ids:
            save(work, id)
        if "trips the writer" in ids:
            raise ValueError

    messages = ["a", 5, "b", "NUL\0", "trips the writer", "c", "a"]
    event = sqs_event([*map(json.dumps, messages), "not JSON"])
    result = writer_function(str, write)(event, lambda_context("writer"))
    left = {failure["itemIdentifier"] for failure in result["batchItemFailures"]}
    assert left == {event["Records"][at]["messageId"] for at in (1, 3, 4, 7)}
    assert tags() == ["a", "b", "c"]
