"""The idle costs in the docs follow from the templates, and a tiny stack's stay under $20."""

import re
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from botocore.client import BaseClient

from handbill.kit import secrets
from handbill_tools.local.schedules import parse_schedule
from tests.cloud.test_sizes import made
from tests.templates import read, resources, transformed

SIZES = ("tiny", "small", "large")
MONTH = timedelta(hours=730)
POLLS_A_MONTH = 3 * 60 * 730
# Half a second at 512 MB, Lambda's request, and Scheduler's.
COST_OF_A_RUN = Decimal("0.25") * Decimal("0.0000166667") + Decimal("1.20") / 1_000_000


def idle_costs(size):
    section = Path("docs/costs.md").read_text().split("## Idle")[1].split("\n## ")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("|")][2:]
    column = 2 + SIZES.index(size)
    return {row[0].strip(" *"): Decimal(row[column].strip(" *") or 0) for row in rows}


def pollers(size):
    """Lambda keeps five on a queue whose consumer has a cap, and otherwise two."""
    functions = resources(read("template.yaml"), "AWS::Serverless::Function")
    caps = [
        event["Properties"].get("ScalingConfig", {})
        for function in functions.values()
        if function.get("Condition") != "UsesSes"  # The docs price it apart.
        for event in function.get("Properties", function).get("Events", {}).values()
        if event["Type"] == "SQS"
    ]
    return sum(5 if cap and (size != "tiny" or "Fn::If" not in cap) else 2 for cap in caps)


@pytest.mark.parametrize("size", SIZES)
def test_the_table_counts_each_alarm_and_poller_and_adds_up(size):
    costs = idle_costs(size)
    alarms = resources(made(read("infra/monitoring.yaml"), size), "AWS::CloudWatch::Alarm")
    assert costs["Alarms"] == len(alarms) * Decimal("0.10")
    polls = pollers(size) * POLLS_A_MONTH
    assert costs["Polling empty queues"] == round(polls * Decimal("0.40") / 1_000_000, 2)
    first = list(costs).index("The database") + 1
    *items, beside, total = list(costs.values())[first:]
    assert (beside, total) == (sum(items), beside + costs["The database"])


def runs_a_month(kind):
    expressions = (
        each["Properties"]["ScheduleExpression"] for each in resources(transformed(), kind).values()
    )
    return [MONTH / parse_schedule(each, ZoneInfo("UTC")).longest_gap() for each in expressions]


@pytest.mark.parametrize("size", SIZES)
def test_the_table_counts_each_secret_and_run_of_a_job(size):
    costs, text = idle_costs(size), Path("docs/costs.md").read_text()
    stacks = (transformed(), made(read("infra/database.yaml"), size))
    kept = sum(len(resources(each, "AWS::SecretsManager::Secret")) for each in stacks)
    assert costs["Secrets"] == kept * Decimal("0.40") + 10_000 * Decimal("0.000005")
    jobs = runs_a_month("AWS::Scheduler::Schedule")
    runs = round(sum(jobs) + sum(runs_a_month("AWS::Events::Rule")))
    assert f"{len(jobs)} jobs and the weekly wake-ups make {round(runs, -3):,} runs" in text
    assert costs["Scheduled jobs"] == round(runs * COST_OF_A_RUN, 2)


def test_a_job_that_runs_more_than_daily_costs_nothing_else_while_idle(
    system, nudging, monkeypatch, capsys
):
    """A custom metric that is sent every hour costs $0.30, and each call to AWS has its price."""
    calls, call = [], BaseClient._make_api_call

    def noted(client, operation, parameters):
        calls.append(operation)
        return call(client, operation, parameters)

    frequent = [
        each.function
        for each in system.stack.schedules
        if each.timing.longest_gap() < timedelta(days=1)
    ]
    assert frequent
    for job in frequent:  # A cold start reads the stack's secrets.
        system.run_job(job)
    capsys.readouterr()
    monkeypatch.setattr(BaseClient, "_make_api_call", noted)
    # Providers' keys are kept for minutes only, so on AWS each run would read them again.
    secrets._store().clear_cache()
    for job in frequent:
        system.run_job(job)
    assert calls == []
    assert re.findall(r"CloudWatchMetrics.*", capsys.readouterr().out) == []


def test_ses_adds_as_many_alarms_as_the_docs_price():
    def alarms(size, **given):
        stack = made(read("infra/monitoring.yaml"), size, **given)
        return len(resources(stack, "AWS::CloudWatch::Alarm"))

    assert [alarms(size, ses_queue="events") - alarms(size) for size in SIZES] == [1, 2, 2]


def test_a_tiny_stack_idles_under_20_dollars_beside_its_database():
    assert idle_costs("tiny")["Beside the database"] < 20
