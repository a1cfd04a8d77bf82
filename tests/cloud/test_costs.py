"""The idle costs in the docs follow from the templates, and a tiny stack's stay under $20."""

from decimal import Decimal
from pathlib import Path

import pytest

from tests.cloud.test_sizes import made
from tests.templates import read, resources

SIZES = ("tiny", "small", "large")
POLLS_A_MONTH = 3 * 60 * 730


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


def test_ses_adds_as_many_alarms_as_the_docs_price():
    def alarms(size, **given):
        stack = made(read("infra/monitoring.yaml"), size, **given)
        return len(resources(stack, "AWS::CloudWatch::Alarm"))

    assert [alarms(size, ses_queue="events") - alarms(size) for size in SIZES] == [1, 2, 2]


def test_a_tiny_stack_idles_under_20_dollars_beside_its_database():
    assert idle_costs("tiny")["Beside the database"] < 20
