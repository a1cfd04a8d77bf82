from datetime import timedelta

import pytest

from tests.banners.builders import ok
from tests.journeys.planner import JOURNEYS, at, message, wait, welcome
from tests.messaging.templating import faulty_fields, refusal
from tests.segments import builders as segments
from tests.segments.upkeep import IN_SG

NO_ORDERS = {"orders": {}, "measure": "count", "op": "eq", "value": 0}


def branch(*then, rule=IN_SG, **fields):
    return {"type": "branch", "if": rule, "then": [*then], **fields}


def sends(key):
    return {"type": "message", "template": key}


def ids(journey):
    return [step["id"] for step in journey["steps"]]


def test_a_journey_reads_as_it_was_written_and_can_be_sent_back(planner):
    planner.person(segments=["staff"])
    for key in ("reminder", "code"):
        planner.template(key=key, transactional=False, title="Cart {{ event.cartId }}")
    fork = branch(sends("code"), rule=NO_ORDERS) | {"else": []}
    fields = {
        "trigger": {"event": "cart.abandoned"},
        "audience": {"not": {"segment": "staff"}},
        "exitOn": ["order.placed"],
        "reentryDays": 7,
    }

    made = planner.draft(sends("reminder"), wait(1440, id="a-day"), fork, **fields)

    assert made.items() >= {**fields, "status": "DRAFT", "version": 1}.items()
    assert made["steps"] == [
        sends("reminder") | {"id": "message-1"},
        wait(1440, id="a-day"),
        fork | {"id": "branch-1", "then": [sends("code") | {"id": "message-2"}]},
    ]
    active = planner.do(made, "activate")
    assert planner.edit(made, **active)["version"] == 1
    assert ok(planner.admin.get(at(made)))["steps"] == made["steps"]


def test_journeys_are_listed_newest_first_and_filtered(planner):
    planner.draft(name="Hello")
    planner.journey(name="Thanks", trigger={"event": "order.placed"})

    def names(**query):
        return [each["name"] for each in ok(planner.admin.get(JOURNEYS, params=query))["data"]]

    assert names() == ["Thanks", "Hello"]
    assert names(status="DRAFT") == names(search="hel") == names(limit=1, page=2) == ["Hello"]
    assert names(event="order.placed") == ["Thanks"]


def test_only_an_edit_after_activation_is_a_new_version(planner, sql):
    made = planner.draft(message("First"))
    assert planner.edit(made, steps=[message("Second"), wait()])["version"] == 1
    active = planner.do(made, "activate")
    assert planner.edit(made, name="Hi", steps=[message("Second"), wait()])["version"] == 1

    edited = planner.edit(made, steps=[message("Third", id=ids(active)[0]), wait(5), wait()])

    assert edited["version"] == 2
    assert ids(edited) == [ids(active)[0], "wait-2", "wait-1"]
    assert planner.edit(made, reentryDays=3)["version"] == 3
    sent = sql("""SELECT title FROM journey_steps JOIN message_templates t ON t.id = template_id
      JOIN journey_versions v ON v.id = version_id WHERE deleted_at IS NULL ORDER BY number""")
    assert [title for (title,) in sent] == ["Second", "Third", "Third"]


def test_a_new_step_never_takes_the_id_of_one_that_was_removed(planner):
    made = planner.journey(message(), wait(1))
    planner.edit(made, steps=[message()])
    assert ids(planner.edit(made, steps=[message(), wait(2)])) == ["message-1", "wait-2"]


def test_the_history_has_each_change_and_no_hidden_template(planner):
    made = planner.journey()
    planner.edit(made, steps=[message("Hi")], reentryDays=3)
    planner.do(made, "archive")
    planner.admin.delete(at(made)).raise_for_status()

    events = planner.events("journey.*")
    assert [events[0]["type"], events[-1]["type"]] == ["journey.created", "journey.deleted"]
    assert [sorted(each["changes"]) for each in events[1:-1]] == [
        ["status"],
        ["reentryDays", "steps", "version"],
        ["status"],
    ]
    assert planner.events("message_template.*") == []
    assert refusal(planner.admin.get(at(made))) == (404, "JOURNEY_NOT_FOUND")


def test_what_each_status_refuses(planner):
    admin, made = planner.admin, planner.draft()
    wrong_move = (409, "JOURNEY_INVALID_TRANSITION")
    assert refusal(admin.post(at(made, "/pause"))) == wrong_move
    too_eager = admin.post(at(made, "/activate"), json={"includeExisting": True})
    assert faulty_fields(too_eager) == ["includeExisting"]
    for action in ("activate", "pause"):
        planner.do(made, action)
        assert refusal(admin.post(at(made, f"/{action}"))) == wrong_move
        assert refusal(admin.delete(at(made))) == (409, "JOURNEY_IS_LIVE")
    planner.do(made, "archive")
    assert refusal(admin.post(at(made, "/activate"))) == wrong_move
    assert refusal(admin.patch(at(made), json={"reentryDays": 1})) == (409, "JOURNEY_IS_ARCHIVED")


def test_pauses_add_up_and_leave_the_time_of_activation(planner, clock, sql):
    clock.advance(minutes=1)
    made = planner.journey()
    for days in (2, 5):
        planner.do(made, "pause")
        clock.advance(days=days)
        resumed = planner.do(made, "activate")
        clock.advance(days=1)
    assert (resumed["activatedAt"], resumed["pausedAt"]) == (made["activatedAt"], None)
    assert sql("SELECT paused_for FROM journeys")[0].paused_for == timedelta(days=7)


def nested(depth):
    return branch(nested(depth - 1)) if depth else wait()


def test_a_bad_journey_is_refused_with_the_path_of_its_fault(planner):
    planner.template(key="receipt")
    segments.make(planner.admin, "locals", IN_SG)
    awaiting = {"type": "wait_for", "event": "order.palced", "minutes": 5}
    bad_steps = {
        "steps": [],
        "steps[0]": [message(template="receipt")],
        "steps[0].type": [{"type": ["sleep"]}],
        "steps[0].minutes": [wait(0)],
        "steps[0].template": [sends("receipt")],
        "steps[1].then[0].template": [wait(), branch(sends("nothing"))],
        "steps[0].else[0].message": [branch(**{"else": [message(message="{% if %}")]})],
        "steps[0].title": [message(None)],
        "steps[0].transactional": [message(transactional=True)],
        "steps[0].promotionId": [message(uniqueCodes=True)],
        "steps[0].if": [{"type": "branch", "rule": IN_SG}],
        "steps[0].if.op": [branch(rule=IN_SG | {"op": "near"})],
        "steps[0].if.not.segment": [branch(rule={"not": {"segment": "nobody"}})],
        "steps[0].event": [awaiting],
        "steps[0].add[1]": [{"type": "label", "add": ["new", "Locals"]}],
        "steps[1].then[0].id": [wait(id="a"), branch(wait(id="a"))],
        "steps[50]": [wait()] * 10_000,
        "steps[0]" + ".then[0]" * 6: [nested(6)],
    }
    bad = {path: {"steps": steps} for path, steps in bad_steps.items()} | {
        "trigger": {"trigger": {}},
        "trigger.event": {"trigger": {"event": "banner.created"}},
        "trigger.segment": {"trigger": {"segment": "nobody"}},
        "trigger.where.totl": {"trigger": {"event": "order.placed", "where": {"totl": 1}}},
        "audience.segment": {"audience": {"segment": "nobody"}},
        "exitOn[1]": {"exitOn": ["order.shipped", "Order.Placed"]},
    }
    for path, fields in bad.items():
        assert faulty_fields(planner.admin.post(JOURNEYS, json=welcome(**fields)))[0] == path
    assert ok(planner.admin.get(JOURNEYS))["data"] == []
    planner.draft(nested(5), *[wait()] * 44)


def test_a_rule_may_name_a_label_that_the_journey_gives_and_no_segment_may_take_it(planner):
    planner.journey({"type": "label", "add": ["greeted"]}, audience={"not": {"segment": "Greeted"}})
    taken = planner.admin.post("/api/admin/segments", json={"name": "greeted", "rule": IN_SG})
    assert refusal(taken) == (409, "SEGMENT_NAME_TAKEN")


def test_a_label_that_nobody_has_any_more_does_not_keep_a_journey_paused(planner):
    planner.person(segments=["staff"])
    made = planner.do(planner.journey(audience={"not": {"segment": "staff"}}), "pause")
    planner.person(segments=[])
    assert planner.do(made, "activate")["status"] == "ACTIVE"


@pytest.mark.parametrize("when", ["activating", "editing"])
def test_an_active_journey_needs_its_channels_set_up(planner, configure, when):
    made = planner.draft() if when == "activating" else planner.journey(wait())
    configure(PUBLIC_URL="")
    if when == "activating":
        refused = planner.admin.post(at(made, "/activate"))
    else:
        refused = planner.admin.patch(at(made), json={"steps": [message()]})
    assert refusal(refused) == (409, "PROVIDER_NOT_CONFIGURED")
    assert ok(planner.admin.get(at(made))) == made
