from datetime import UTC, timedelta

import httpx
import pytest

from handbill_tools.local import settling
from handbill_tools.local.schedules import parse_schedule
from handbill_tools.local.system import LocalSystem
from tests.local.sample import TEMPLATE, notes, send, write_application

OFTEN = """
  Often:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/often
      Events:
        Hourly: {Type: ScheduleV2, Properties: {ScheduleExpression: "cron(7 * * * ? *)"}}
"""
# It takes one note that is a number. It counts down by a message, and reports no work for that.
JOB = """
    from sample_layer import fail, send, sql

    def handler(event, context):
        orders = {body for body, in sql("SELECT body FROM notes")}
        if "fail" in orders:
            fail()
        for body, in sql("DELETE FROM notes WHERE body ~ '^[1-9]$' RETURNING body"):
            send("NOTES", [str(int(body) - 1)])
        one = "DELETE FROM notes WHERE ctid = (SELECT min(ctid) FROM notes WHERE body = 'chore')"
        chores = len(sql(one + " RETURNING body"))
        return {"chores": chores, "endless": int("endless" in orders), "campaigns_held": 1}
"""


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = write_application(tmp_path_factory.mktemp("often"), TEMPLATE + OFTEN, often=JOB)
    data = tmp_path_factory.mktemp("settling")
    with LocalSystem(data, schedules=False, environ={}, application=folder, durable=False) as live:
        yield live


@pytest.fixture
def settle_after(started):
    def settle_after(*bodies):
        started.aws.purge()
        started.postgres.empty()
        send(started, "Notes", *bodies)
        return httpx.post(f"{started.url}/_local/settle", timeout=60, trust_env=False)

    return settle_after


@pytest.mark.slow
def test_it_follows_jobs_and_messages_to_their_end_and_runs_no_rare_job(started, settle_after):
    assert settle_after().json()["rounds"] == 1
    answer = settle_after("3").json()
    assert (notes(started), answer["rounds"], set(answer["queues"].values())) == (["0"], 4, {0})
    answer = settle_after("chore", "chore", "chore").json()
    assert (notes(started), answer["jobs"]) == ([], {"often": {"chores": 3}})


@pytest.mark.slow
def test_a_skip_moves_the_clock_ahead_and_settles(started, settle_after):
    def skip(minutes):
        url = f"{started.url}/_local/skip"
        return httpx.post(url, json={"minutes": minutes}, timeout=60, trust_env=False)

    settle_after()
    send(started, "Notes", "chore")
    try:
        assert [skip(bad).status_code for bad in (0, -5, 1.5, "60", True, 10**20)] == [400] * 6
        assert [skip(60).status_code, skip(30).status_code] == [200, 200]
        assert round(started.clock.position.offset.total_seconds() / 60) == 90
        assert notes(started) == []
    finally:
        started.clock.move(None)


@pytest.mark.slow
def test_it_says_why_it_cannot_end(settle_after, monkeypatch):
    def refusal(body):
        answer = settle_after(body).json()
        return answer["statusCode"], answer["errorCode"], answer["message"]

    endless = "There is still work after 25 rounds: often (endless)."
    assert refusal("endless") == (503, "SETTLE_FAILED", endless)
    assert refusal("fail")[:2] == (500, "JOB_FAILED")
    monkeypatch.setattr(settling, "SETTLE_SECONDS", 0)
    assert refusal("9") == (503, "SETTLE_FAILED", "There is still work after 1 rounds: Notes.")


@pytest.mark.parametrize(
    ("expression", "minutes"),
    [
        ("rate(1 hour)", 60),
        ("rate(61 minutes)", 61),
        ("cron(7 * * * ? *)", 60),
        ("cron(0/10 * * * ? *)", 10),
        ("cron(* 0-22 * * ? *)", 61),
        ("cron(0 3 * * ? *)", 1440),
        ("cron(* * ? * 2-6 *)", 1440),
    ],
)
def test_a_schedule_is_as_frequent_as_its_longest_gap(expression, minutes):
    assert parse_schedule(expression, UTC).longest_gap() == timedelta(minutes=minutes)
