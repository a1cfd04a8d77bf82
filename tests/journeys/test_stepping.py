"""Runs take their steps. They are put in directly here, so that no trigger is involved."""

from uuid import UUID

import pytest

from handbill.journeys import actions, advancing, runs, stepping
from handbill.journeys.tables import RunStatus
from handbill.kit.db.work import transaction
from handbill.kit.errors import Unavailable
from tests.banners.builders import ok
from tests.journeys.planner import message, wait
from tests.racing import held_up, together

DAY = 24 * 60
RULES = "/api/admin/sending-rules"
ENTER = """
INSERT INTO journey_runs (journey_id, version_id, user_id, step, due_at, event, triggered_at,
  entered_at)
SELECT journeys.id, version_id, user_id, definition #>> '{steps,0,id}',
  CAST(:now AS timestamptz) - paused_for, '{"colour": "teal"}', :now, :now
FROM journeys JOIN journey_versions ON journey_versions.id = version_id,
  unnest(CAST(:users AS text[])) AS user_id
WHERE journeys.id = :id"""


@pytest.fixture
def begin(planner, sql, clock):
    clock.set("2027-03-01T12:00")

    def begin(*steps, users=("ada",), journey=None, **fields):
        for user in users:
            planner.person(user)
        journey = journey or planner.journey(*steps, trigger={"event": "Began"}, **fields)
        sql(ENTER, id=journey["id"], users=list(users), now=clock.now())
        return journey

    return begin


def subjects(planner, user=None):
    sent = [each for each in planner.settle() if not user or each["to"].startswith(user)]
    return sorted(each["subject"] for each in sent)


def take_turns():
    """Steps runs, with neither the readers before nor a sender after."""
    with transaction() as work:
        due = stepping.due_journeys(work)
    for id in due:
        with transaction() as work:
            stepping.take_turn(work, id)


def test_a_run_takes_every_type_of_step_and_judges_a_branch_when_it_gets_there(
    begin, planner, clock, sql
):
    planner.person("vic", segments=["vip"])
    is_vip = {"type": "branch", "id": "vip", "if": {"segment": "vip"}}
    begin(
        message("1 {{ event.colour }}", id="hi"),
        {"type": "wait_for", "id": "for", "event": "Came", "minutes": 60, "then": [message("no")]},
        {"type": "label", "id": "tag", "add": ["seen"], "remove": ["new"]},
        is_vip | {"then": [message("2 vip", id="yes")], "else": [wait(5, id="no")]},
        {"type": "emit", "id": "tell", "name": "done"},
        users=("ada", "bob"),
    )
    assert subjects(planner) == ["1 teal"] * 2
    planner.person("ada", segments=["vip", "New"])
    clock.advance(minutes=59)
    assert subjects(planner, "ada") == ["1 teal"]
    clock.advance(minutes=1)

    assert (subjects(planner, "ada"), subjects(planner, "bob")) == (["1 teal", "2 vip"], ["1 teal"])
    assert sql("SELECT status, step, path FROM journey_runs ORDER BY user_id") == [
        ("COMPLETED", None, ["hi", "for", "tag", "vip", "yes", "tell"]),
        ("ACTIVE", "no", ["hi", "for", "tag", "vip", "no"]),
    ]
    assert sql("SELECT segments FROM users ORDER BY id")[:2] == [(["vip", "seen"],), (["seen"],)]
    assert [each["data"]["userId"] for each in planner.events("user.updated")][-2:] == [
        "ada",
        "bob",
    ]
    step, end = planner.events("journey.step,journey.completed")
    assert step["data"] == end["data"] | {"name": "done", "stepId": "tell"}
    assert (end["data"]["userId"], end["data"]["depth"]) == ("ada", 0)


def test_an_awaited_event_meets_one_wait_for_whether_or_not_that_has_begun(begin, planner, sql):
    waits = [
        {"type": "wait_for", "event": "Came", "minutes": 60, "then": [message(title)]}
        for title in ("first", "second")
    ]
    begin(*waits)
    [(id,)] = sql("UPDATE journey_runs SET heard = '{Came}' RETURNING id")
    assert subjects(planner) == ["first"]
    with transaction() as work:
        runs.hear(work, [id])
    assert subjects(planner) == ["first", "second"]


def test_a_week_of_pause_brings_no_burst_and_the_waits_keep_their_lengths(begin, planner, clock):
    journey = begin(message("1"), wait(DAY), message("2"), wait(DAY), message("3"))
    planner.settle()
    clock.advance(hours=10)
    planner.do(journey, "pause")
    clock.advance(days=7)
    assert subjects(planner) == ["1"]
    planner.do(journey, "activate")

    for minutes, sent in ((14 * 60 - 1, "1"), (1, "12"), (DAY - 1, "12"), (1, "123")):
        clock.advance(minutes=minutes)
        assert subjects(planner) == list(sent)


def test_a_paused_journeys_messages_wait_out_of_the_senders_way(begin, planner, system, clock, sql):
    journey = begin(message(), users=("ada", "bob"))
    take_turns()
    planner.do(journey, "pause")
    system.drain()
    assert planner.settle() == []
    clock.advance(days=7)
    assert not any(system.run_job("feed_catch_up").values())

    planner.do(journey, "activate")
    assert subjects(planner) == ["Hello"] * 2


def test_archiving_ends_the_runs_and_nothing_more_is_sent(begin, planner, sql, monkeypatch):
    for rows in ("RUNS", "DELIVERIES"):
        monkeypatch.setattr(f"handbill.journeys.halting.{rows}_AT_A_TIME", 2)
    journey = begin(message(), wait(), message(), users=("ada", "bob", "cy"))
    take_turns()
    planner.do(journey, "archive")
    take_turns()

    assert planner.settle() == []
    why = "The journey was archived"
    assert sql("SELECT status, reason FROM journey_runs") == [("EXITED", why)] * 3
    assert sql("SELECT status, detail, data FROM deliveries") == [("SKIPPED", why, None)] * 3
    assert len(planner.events("journey.exited")) == 3


def test_runs_finish_on_the_version_that_they_began(begin, planner, clock):
    journey = begin(wait(60, id="a"), message("old", id="b"))
    planner.settle()
    planner.edit(journey, steps=[wait(30, id="a"), message("new", id="b"), message("added")])
    begin(journey=journey, users=["bob"])
    planner.settle()
    clock.advance(minutes=60)

    assert (subjects(planner, "ada"), subjects(planner, "bob")) == (["old"], ["added", "new"])


def test_a_run_goes_on_when_a_cap_or_an_opt_out_skips_its_message(begin, planner, clock, sql):
    ok(planner.admin.put(RULES, json={"maxPerDay": 1}))
    begin(message("1"), wait(1), message("2"), wait(DAY), message("3"), users=("ada", "bob"))
    planner.person("bob", marketingOptOut=True)
    for minutes in (1, DAY):
        planner.settle()
        clock.advance(minutes=minutes)

    assert subjects(planner) == ["1", "3"]
    skipped = sql("SELECT user_id, detail FROM deliveries WHERE status = 'SKIPPED' ORDER BY 1")
    assert skipped == [
        ("ada", "Reached the daily cap of 1"),
        *[("bob", "Opted out of marketing")] * 3,
    ]
    assert sql("SELECT status FROM journey_runs") == [("COMPLETED",)] * 2


def test_neither_a_step_nor_a_send_overtakes_an_exit_event_that_is_not_read_yet(
    begin, planner, system, clock, sql
):
    begin(message(), wait(1), message(), users=("ada", "bob"), exitOn=["user.updated"])
    take_turns()
    clock.advance(minutes=1)
    planner.person("ada", segments=["gone"])

    take_turns()
    system.drain()

    assert [each["to"] for each in planner.outbox()] == ["bob@example.com"] * 2
    assert sql("SELECT status FROM deliveries WHERE user_id = 'ada'") == [("WAITING",)]


@pytest.mark.parametrize("later_steps", [[wait()], []])
def test_a_message_that_comes_back_for_a_retry_after_its_run_exited_is_not_sent(
    begin, planner, sql, later_steps
):
    begin(message(), *later_steps)
    take_turns()
    [(id,)] = sql("UPDATE deliveries SET status = 'SENDING' RETURNING round")
    with transaction() as work:
        assert runs.end(work, [id], RunStatus.EXITED, "Ordered") == len(later_steps)
    sql("UPDATE deliveries SET status = 'WAITING'")

    assert planner.settle() == []
    assert sql("SELECT status, detail FROM deliveries") == [("SKIPPED", "Ordered")]


def test_a_step_happens_once_though_its_worker_dies(begin, planner, sql, monkeypatch):
    begin(message(), {"type": "emit", "name": "done"})

    def die(*_, **__):
        sql("""SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
               WHERE state = 'idle in transaction' AND datname = current_database()""")

    with monkeypatch.context() as patched:
        patched.setattr(advancing.counts, "add", die)
        with pytest.raises(Unavailable):
            take_turns()

    assert subjects(planner) == ["Hello"]
    assert len(planner.events("journey.step")) == 1


def test_workers_that_race_take_each_run_once(begin, planner, sql, clock, monkeypatch):
    monkeypatch.setattr(stepping, "RUNS_AT_A_TIME", 5)
    journey = begin({"type": "emit", "name": "x"}, message(), users=())
    sql(ENTER, id=journey["id"], users=[f"u{n}" for n in range(100)], now=clock.now())

    together(*[take_turns] * 4)

    assert sql("SELECT count(*), count(DISTINCT user_id) FROM deliveries") == [(100, 100)]
    assert sql("SELECT count(*) FROM feed_events WHERE type = 'journey.step'") == [(100,)]
    assert sql("SELECT sum(count) FROM journey_counts WHERE key = '*completed'") == [(100,)]


def test_journeys_that_label_the_same_users_do_not_deadlock(begin, planner, system, sql):
    def labelling(first, second):
        label = {"type": "label", "add": [f"by-{first}"]}
        fork = {"type": "branch", "if": {"segment": first}}
        journey = begin(fork | {"then": [label], "else": [label]}, users=(first, second))

        def take_turn():
            with transaction() as work:
                stepping.take_turn(work, UUID(journey["id"]))

        return take_turn

    for user in ("ada", "bob"):
        planner.person(user, segments=[user])
    turns = labelling("ada", "bob"), labelling("bob", "ada")
    held_up(system.postgres, "SELECT FROM users FOR UPDATE", *turns)

    assert sql("SELECT cardinality(segments) FROM users") == [(3,), (3,)]


def test_a_run_that_fails_holds_up_no_other_and_is_tried_again(
    begin, planner, sql, clock, monkeypatch
):
    begin(message(), {"type": "emit", "name": "x"}, users=("ada", "bob", "cy"))
    [(bad,)] = sql("SELECT id FROM journey_runs WHERE user_id = 'bob'")
    emit = actions.emit
    with monkeypatch.context() as patched:
        patched.setattr(actions, "emit", lambda *given: 1 / (bad not in given[2]) and emit(*given))
        assert len(planner.settle()) == 2
    assert sql("SELECT reason FROM journey_runs WHERE id = :id", id=bad) == [(stepping.FAILED,)]

    clock.set(clock.now() + stepping.RETRY_AFTER)
    assert len(planner.settle()) == len(planner.events("journey.step")) == 3


def test_a_turn_that_leaves_a_backlog_wakes_two_more_workers(
    begin, system, sql, nudging, monkeypatch
):
    journey = begin(wait(), users=())
    take_turns()
    begin(journey=journey, users=("ada", "bob"))
    system.aws.purge()
    monkeypatch.setattr(stepping, "TURN_SECONDS", 0)
    monkeypatch.setattr(stepping, "RUNS_AT_A_TIME", 1)

    take_turns()

    assert sql("SELECT count(*) FROM journey_runs WHERE path = '{}'") == [(1,)]
    assert len(system.aws.bodies("FeedQueue")) == 2
