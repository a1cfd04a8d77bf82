"""Writing, starting and stopping experiments, the global holdout, and the host's exposures."""

from uuid import UUID

import pytest

from handbill.experiments import assignment, attaching
from handbill.experiments.assignment import Arm
from handbill.kit.auth.access import Actor
from handbill.kit.db import records
from handbill.kit.db.work import transaction
from handbill.kit.errors import Problem
from handbill.lift import editing, holdout, switching
from handbill.promotions.tables import Promotion
from tests.banners.builders import ok
from tests.promotions.shop import Shop
from tests.racing import held_up, together

EXPERIMENTS, HOLDOUT = "/api/admin/experiments", "/api/admin/holdout"
ARMS = [{"key": "control", "weight": 1}, {"key": "offer", "weight": 3}]


@pytest.fixture
def host(signed_in):
    return signed_in("SERVICE")


def make(admin, *actions, **fields):
    made = ok(admin.post(EXPERIMENTS, json={"name": "Spring", "arms": ARMS} | fields), 201)
    for action in actions:
        made = ok(admin.post(at(made, f"/{action}")))
    return made


def at(experiment, rest=""):
    return f"{EXPERIMENTS}/{experiment['id']}{rest}"


def refusal(answer, status=409):
    found = ok(answer, status)
    return found["errorCode"], found["message"]


def expose(host, experiment, *user_ids):
    return host.post(f"/host/experiments/{experiment['id']}/exposures", json={"userIds": user_ids})


def arm_of(experiment, user_id):
    return assignment.arm_of(experiment["id"], [Arm(**arm) for arm in experiment["arms"]], user_id)


def test_a_draft_is_listed_changed_and_deleted(admin):
    first, second = make(admin), make(admin, "start", name="Summer")
    assert (first["status"], first["windowDays"], first["items"]) == ("DRAFT", 14, [])
    assert [each["name"] for each in ok(admin.get(EXPERIMENTS))["data"]] == ["Summer", "Spring"]
    [running] = ok(admin.get(EXPERIMENTS, params={"status": "RUNNING"}))["data"]
    assert running["id"] == second["id"]
    changes = {"arms": [*ARMS, {"key": "gift", "weight": 2}], "windowDays": 7}
    ok(admin.patch(at(first), json=changes))
    assert ok(admin.get(at(first))).items() >= changes.items()
    assert admin.delete(at(first)).status_code == 204
    assert refusal(admin.post(at(first, "/start")), 404)[0] == "EXPERIMENT_NOT_FOUND"
    assert ok(admin.get(EXPERIMENTS))["meta"]["total"] == 1


def test_bad_arms_and_windows_are_refused_with_the_cause(admin):
    draft = make(admin)
    for fields, cause in (
        ({"arms": [ARMS[0], {"key": "b", "weight": 0}]}, "arms.1.weight: must be at least 1"),
        ({"arms": [ARMS[0], {"key": "b", "weight": -1}]}, "arms.1.weight: must be at least 1"),
        ({"arms": ARMS[:1]}, "arms: must have at least two arms"),
        ({"arms": [ARMS[0], {"key": "Control"}]}, "arms: has the key control more than once"),
        ({"arms": [ARMS[0], {"key": "k" * 41}]}, "arms.1.key: must have at most 40 characters"),
        ({"arms": [{"key": f"k{n}"} for n in range(11)]}, "arms: must have at most 10"),
        ({"windowDays": 0}, "windowDays: must be at least 1"),
        ({"windowDays": 366}, "windowDays: must be at most 365"),
        ({"windowDays": None}, "windowDays: must be a whole number"),
    ):
        body = {"name": "Bad", "arms": ARMS} | fields
        for answer in (admin.post(EXPERIMENTS, json=body), admin.patch(at(draft), json=body)):
            assert refusal(answer, 400)[1].startswith(cause)


def test_only_the_name_changes_after_the_start(admin):
    experiment = make(admin)
    for action in ("start", "stop"):
        experiment = ok(admin.post(at(experiment, f"/{action}")))
        for changes, part in (({"arms": ARMS[::-1]}, "arms"), ({"windowDays": 7}, "window")):
            code, message = refusal(admin.patch(at(experiment), json=changes))
            assert (code, f"its {part} cannot change" in message) == (
                "EXPERIMENT_HAS_STARTED",
                True,
            )
        assert ok(admin.patch(at(experiment), json=experiment | {"name": action}))["name"] == action


def test_a_repeated_start_or_stop_keeps_its_time_and_nothing_goes_back(admin, clock):
    experiment = make(admin)
    assert "is a draft" in refusal(admin.post(at(experiment, "/stop")))[1]
    for action in ("/start", "/stop"):
        first = ok(admin.post(at(experiment, action)))
        clock.advance(minutes=5)
        assert ok(admin.post(at(experiment, action))) == first
        if action == "/start":
            assert refusal(admin.delete(at(experiment)))[0] == "EXPERIMENT_IS_RUNNING"
    assert first["startedAt"] < first["stoppedAt"]
    assert "it was stopped" in refusal(admin.post(at(experiment, "/start")))[1]


def as_admin(operation, *arguments):
    """A call in a transaction of its own, since the handlers in this process take turns."""

    def call():
        try:
            with transaction(Actor("root", frozenset({"ADMIN"}))) as work:
                return operation(work, *arguments)
        except Problem as problem:
            return problem.code

    return call


def test_racing_starts_start_it_once_and_freeze_its_arms(admin, system, sql):
    id = UUID(make(admin)["id"])
    start = as_admin(switching.start, id)
    change = as_admin(editing.update, id, editing.ExperimentChanges(arms=ARMS[::-1]))
    locked = "SELECT FROM experiments FOR UPDATE"
    one, two, late = held_up(system.postgres, locked, start, start, change)
    assert one == two
    assert late == "EXPERIMENT_HAS_STARTED"
    starts = "SELECT count(*) FROM feed_events WHERE changes -> 'status' ->> 'to' = 'RUNNING'"
    assert sql(starts) == [(1,)]


def test_racing_changes_of_the_holdout_leave_one_running(system, sql):
    together(*(as_admin(holdout.save, holdout.HoldoutChange(percent=n)) for n in (5, 10, 15)))
    runs = sql("SELECT status, started_at, stopped_at FROM experiments ORDER BY seq")
    assert [run.status for run in runs] == ["STOPPED", "STOPPED", "RUNNING"]
    assert [run.stopped_at for run in runs[:2]] == [run.started_at for run in runs[1:]]


def test_an_item_keeps_its_arm_and_its_experiment_until_it_is_detached(admin, signed_in):
    experiment, shop = make(admin), Shop(signed_in)
    coupon = shop.coupon(name="Tenth off", experiment={"id": experiment["id"], "arms": ["offer"]})
    item = {"kind": "promotion", "id": coupon["id"], "name": "Tenth off", "arms": ["offer"]}
    assert ok(admin.get(at(experiment)))["items"] == [item]
    unknown = shop.change(coupon, experiment={"id": experiment["id"], "arms": ["gift"]})
    assert "the unknown arm gift" in refusal(unknown, 400)[1]
    dropping = admin.patch(at(experiment), json={"arms": [ARMS[0], {"key": "gift"}]})
    assert refusal(dropping) == (
        "EXPERIMENT_ARM_IN_USE",
        "The arm offer is used by the promotion Tenth off, so it must stay.",
    )
    ok(admin.patch(at(experiment), json={"arms": [{"key": "none"}, ARMS[1]]}))
    in_use = ok(admin.delete(at(experiment)), 409)
    assert (in_use["errorCode"], in_use["details"]) == ("EXPERIMENT_IN_USE", {"items": [item]})
    ok(shop.change(coupon, experiment=None))
    assert admin.delete(at(experiment)).status_code == 204


def test_a_deletion_that_waited_for_an_attachment_is_refused(admin, signed_in, system):
    id, coupon = UUID(make(admin)["id"]), Shop(signed_in).coupon()

    def attach(work):
        promotion = records.fetch(work, Promotion, UUID(coupon["id"]))
        attaching.attach(work, promotion, attaching.Attachment(id=id, arms=["offer"]))

    calls = as_admin(attach), as_admin(editing.remove, id)
    answers = held_up(system.postgres, "SELECT FROM promotions FOR UPDATE", *calls)
    assert answers == [None, "EXPERIMENT_IN_USE"]


def test_a_new_share_of_the_holdout_is_a_new_experiment(admin):
    def put(percent):
        return admin.put(HOLDOUT, json={"percent": percent})

    assert ok(admin.get(HOLDOUT)) == {"percent": 0, "experimentId": None, "startedAt": None}
    five = ok(put(5))
    assert ok(admin.put(HOLDOUT, json=five)) == ok(admin.get(HOLDOUT)) == five
    ten = ok(put(10))
    new, old = ok(admin.get(EXPERIMENTS, params={"isHoldout": "true"}))["data"]
    assert (old["id"], old["status"]) == (five["experimentId"], "STOPPED")
    assert (new["id"], new["status"], new["windowDays"]) == (ten["experimentId"], "RUNNING", None)
    assert new["arms"] == [{"key": "held_out", "weight": 10}, {"key": "marketed", "weight": 90}]
    assert refusal(put(16), 400)[1] == "percent: must be at most 15"
    assert ok(put(0))["experimentId"] is None
    assert ok(admin.get(at(new)))["status"] == "STOPPED"


def test_exposures_enter_every_arm_once_and_reading_enters_nobody(admin, host, clock):
    clock.set("2027-03-01T12:00Z")
    experiment, people = make(admin, "start"), [f"user-{n}" for n in range(40)]
    make(admin, name="Draft")

    def place_of(user_id):
        [place] = ok(host.get(f"/host/users/{user_id}/experiments"))["data"]
        return place["arm"], place["enteredAt"]

    assert place_of("user-0") == place_of("user-0") == (arm_of(experiment, "user-0"), None)
    for _ in range(2):
        answer = ok(expose(host, experiment, *people, people[0]))
        assert answer == {"data": [{"userId": id, "arm": arm_of(experiment, id)} for id in people]}
        clock.advance(minutes=5)
    ok(admin.post(at(experiment, "/stop")))
    assert set(map(place_of, people)) == {(arm["key"], experiment["startedAt"]) for arm in ARMS}
    assert ok(host.get("/host/users/stranger/experiments"))["data"] == []


def test_exposures_need_a_running_experiment_and_at_most_10000_ids(admin, host, sql):
    held_out = {"id": ok(admin.put(HOLDOUT, json={"percent": 5}))["experimentId"]}
    assert refusal(expose(host, held_out, "ada"))[0] == "EXPERIMENT_IS_HOLDOUT"
    assert "has not started" in refusal(expose(host, make(admin), "ada"))[1]
    assert "was stopped" in refusal(expose(host, make(admin, "start", "stop"), "ada"))[1]
    running = make(admin, "start")
    assert "at most 10,000" in refusal(expose(host, running, *range(10_001)), 400)[1]
    assert sql("SELECT count(*) FROM experiment_entries") == [(0,)]
    ok(expose(host, running, *range(10_000)))
    assert sql("SELECT count(*) FROM experiment_entries") == [(10_000,)]
