"""A journey under an experiment, and beside the global holdout."""

from random import Random
from uuid import UUID

from handbill.experiments.gates import HELD_OUT, MARKETED
from handbill.journeys.gating import Refusal
from handbill.messaging.sending.holding_out import BY_HOLDOUT
from tests.banners.builders import ok
from tests.experiments import trials
from tests.journeys.happening import VIEWED
from tests.journeys.planner import at, message, wait
from tests.messaging.templating import faulty_fields


def mailed(planner):
    return sorted(mail["to"].partition("@")[0] for mail in planner.settle())


def test_both_arms_enter_and_only_one_gets_a_run_until_it_is_detached(scene, planner, sql):
    trial = trials.running()
    control, treated = trial.user_in("control"), trial.user_in("treated")
    journey = scene.journey(message(), trigger=VIEWED, experiment=trial.reaching())
    for user in (control, treated):
        scene.person(user)

    walked = ok(planner.admin.post(at(journey, "/test"), json={"userId": control}))
    asked = ok(planner.admin.get(at(journey, "/runs"), params={"userId": control}))
    assert walked["keptOutBy"] == asked["keptOutBy"] == "EXPERIMENT_ARM"
    assert walked["whyNotAdmitted"] == asked["whyNoRun"] == f"{Refusal.OTHER_ARM}."
    assert trial.entered(sql) == {}

    scene.all_did([control, treated], "Viewed")
    assert mailed(planner) == [treated]
    assert trial.entered(sql) == {control: "control", treated: "treated"}
    stats = ok(planner.admin.get(at(journey, "/stats")))
    assert (stats["entered"], stats["keptOut"]) == (1, 1)

    detached = planner.edit(journey, experiment=None)
    assert (detached["experiment"], detached["version"]) == (None, 1)
    scene.all_did([control, treated], "Viewed")
    assert mailed(planner) == sorted([control, treated])


def test_someone_who_has_used_up_their_entry_does_not_enter_in_any_arm(scene, planner, sql):
    trial, journey = trials.running(), scene.journey(message(), trigger=VIEWED)
    users = [trial.user_in("control"), trial.user_in("treated")]
    for user in users:
        scene.person(user)
    scene.all_did(users, "Viewed")
    planner.settle()
    planner.edit(journey, experiment=trial.reaching())
    scene.all_did(users, "Viewed")
    planner.settle()
    assert trial.entered(sql) == {}


def test_runs_under_way_enter_at_their_next_step_and_none_outlasts_the_stop(scene, planner, sql):
    trial = trials.running()
    control, treated = trial.user_in("control"), trial.user_in("treated")
    journey = scene.journey(wait(), message(), wait(), message())
    scene.person(control)
    scene.person(treated)
    planner.settle()
    planner.edit(journey, experiment=trial.reaching())
    scene.clock.advance(minutes=61)
    assert mailed(planner) == [treated]
    assert trial.entered(sql).keys() == {control, treated}

    trial.stop()
    scene.person(trial.users_in("treated", 2)[1])
    scene.clock.advance(minutes=61)
    assert mailed(planner) == [treated]
    reasons = dict(sql("SELECT user_id, reason FROM journey_runs WHERE status = 'EXITED'"))
    assert reasons == {control: Refusal.OTHER_ARM, treated: Refusal.NOT_RUNNING}
    assert scene.entered(journey) == 2


def test_a_message_that_waits_is_not_sent_once_the_experiment_has_stopped(scene, planner, sql):
    trial = trials.running()
    scene.journey(message(), experiment=trial.reaching())
    scene.person(trial.user_in("treated"))
    scene.run()
    assert sql("SELECT status FROM deliveries") == [("WAITING",)]
    trial.stop()
    assert mailed(planner) == []


def test_the_holdout_gets_only_the_journeys_that_ignore_it(scene, planner, sql):
    user = trials.holdout().user_in(HELD_OUT)
    trial = trials.running()
    scene.journey(message("Usual"))
    scene.journey(message("Exempt"), ignoresHoldout=True)
    tested = scene.journey(message("Tested"), experiment=trial.reaching("control", "treated"))
    scene.person(user)
    assert [mail["subject"] for mail in planner.settle()] == ["Exempt"]
    assert (scene.runs(tested), trial.entered(sql)) == ([], {})


def test_a_held_out_user_runs_through_a_journey_whose_message_is_skipped(scene, planner, sql):
    holdout = trials.holdout()
    out, other = holdout.user_in(HELD_OUT), holdout.user_in(MARKETED)
    journey = scene.journey(message())
    scene.person(out)
    scene.person(other)
    assert mailed(planner) == [other]
    assert scene.entered(journey) == 2
    skipped = sql("SELECT user_id, detail FROM deliveries WHERE status = 'SKIPPED'")
    assert skipped == [(out, BY_HOLDOUT)]


def test_an_unknown_arm_is_refused(planner):
    wrong = {"experiment": trials.draft().reaching("other")}
    assert "experiment.arms" in faulty_fields(planner.admin.patch(at(planner.draft()), json=wrong))


def test_with_no_effect_the_arms_of_a_journey_for_big_spenders_agree(scene, planner, sql, admin):
    trial, dice = trials.running(id=UUID(int=25)), Random(25)
    habits = {f"user-{number}": dice.choice((1000, 1000, 20_000)) for number in range(900)}
    big = {user for user, habit in habits.items() if habit > 10_000}

    def everybody_orders(name):
        orders = [
            {
                "id": f"{name}-{user}",
                "customerId": user,
                "placedAt": scene.ago().isoformat(),
                "lines": [{"productId": "hat", "quantity": dice.randint(1, 3), "unitPrice": habit}],
            }
            for user, habit in habits.items()
        ]
        assert ok(admin.post("/host/orders/import", json=orders))["created"] == len(habits)

    scene.add_users(habits)
    everybody_orders("before")
    scene.define("big", {"orders": {}, "measure": "total", "op": "gte", "value": 10_000})
    scene.settle()
    journey = planner.draft(wait(), trigger={"segment": "big"}, experiment=trial.reaching())
    treated = {user for user in big if trial.arm_of(user) == "treated"}
    assert ok(admin.get(at(journey, "/existing-members")))["count"] == len(treated)
    planner.do(journey, "activate", includeExisting=True)
    planner.settle()
    scene.clock.advance(minutes=10)
    everybody_orders("after")

    assert trial.entered(sql).keys() == big
    assert scene.entered(journey) == len(treated)
    scene.clock.advance(minutes=10)
    results = ok(admin.get(f"/api/admin/experiments/{trial.id}/results?interval=fixed"))
    lift = results["arms"][1]["lift"]["revenuePerUser"]
    assert -15 < lift["low"] < 0 < lift["high"] < 15
    assert (results["sampleRatioMismatch"], results["verdict"]) == (False, "not_yet")
