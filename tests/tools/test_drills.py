from dataclasses import replace

import pytest

from handbill_tools.drills import drill
from handbill_tools.drills.command import describe, read_plan
from handbill_tools.drills.drill import Plan
from handbill_tools.drills.faults.kinds import Kind
from handbill_tools.drills.guards import GUARDS, LAYER, scratch_application
from handbill_tools.drills.record import Answer, Record
from handbill_tools.local.application import find_application
from handbill_tools.local.errors import StartError

ACKNOWLEDGED = Answer(acknowledged=True, in_doubt=False, body=None, unanswered_tries=0)
IN_DOUBT = Answer(acknowledged=False, in_doubt=True, body=None, unanswered_tries=1)
REFUSED = Answer(acknowledged=False, in_doubt=False, body=None, unanswered_tries=0)


@pytest.mark.slow
def test_nothing_is_lost_in_a_short_drill_with_every_kind_of_fault(tmp_path):
    report = drill.run(Plan(operations=400), tmp_path)

    assert report.findings == [], "\n".join(describe(report))
    assert [kind for kind in Kind if not report.faults[kind]] == []
    assert report.counts["operations"] >= 400


@pytest.mark.slow
def test_a_drill_without_the_events_key_finds_events_stored_twice(tmp_path):
    plan = replace(read_plan(["--without", "event-key"]), operations=200)

    report = drill.run(plan, tmp_path)

    events = [each for each in report.findings if each.check == "banner events"]
    assert events, "\n".join(describe(report))
    assert all(each.found > 1 for each in events)


@pytest.mark.parametrize("name", GUARDS)
def test_a_guard_is_taken_out_of_the_scratch_copy_alone(name, tmp_path):
    guard = GUARDS[name]

    scratch = scratch_application(tmp_path, guard)

    assert guard.text not in (scratch / LAYER / guard.file).read_text()
    assert guard.text in (find_application() / LAYER / guard.file).read_text()


def test_a_guard_that_has_moved_stops_the_drill(tmp_path):
    moved = GUARDS["settle-once"]._replace(text="no such line")

    with pytest.raises(StartError, match="'no such line' 0 times"):
        scratch_application(tmp_path, moved)


@pytest.mark.parametrize(
    ("answers", "allowed"),
    [
        ([ACKNOWLEDGED], [1]),
        ([ACKNOWLEDGED, ACKNOWLEDGED], [1]),
        ([ACKNOWLEDGED, IN_DOUBT], [1]),
        ([IN_DOUBT], [0, 1]),
        ([REFUSED], [0]),
        ([], [0]),
    ],
)
def test_what_is_acknowledged_is_there_once_and_what_is_in_doubt_at_most_once(answers, allowed):
    def passes(times):
        record = Record()
        for answer in answers:
            record.once("orders", "order-1", answer)
        record.compare("orders", ["order-1"] * times)
        return not record.findings

    assert [times for times in range(3) if passes(times)] == allowed


def test_the_default_drill_is_20000_operations_over_all_products():
    plan = read_plan([])

    assert (plan.operations, plan.without) == (20_000, None)
    assert plan.products[:5] == ["banners", "ads", "coupons", "checkout", "outreach"]
    assert plan.products == list(drill.PRODUCTS)
