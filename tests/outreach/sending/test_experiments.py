"""Campaigns under an experiment, their variants, and the global holdout."""

from collections import Counter
from statistics import mean
from uuid import UUID

import pytest

from handbill.experiments.assignment import Arm, arm_of
from tests.banners.builders import faulty_fields, ok, refusal
from tests.outreach.marketer import CAMPAIGNS, IN_APP, Marketer, draft
from tests.outreach.sending.office import BROADCAST
from tests.promotions.shop import Shop

EXPERIMENTS = "/api/admin/experiments"
USERS = [f"u{number:03}" for number in range(24)]
VARIANTS = [{"key": "own"}, {"key": "bold", "title": "Bold", "message": "For {{ user.id }}"}]


def experiment(office, *moves):
    arms = [{"key": "control", "weight": 1}, {"key": "mail", "weight": 1}]
    id = office.call("POST", EXPERIMENTS, {"name": "Spring", "arms": arms})["id"]
    for move in moves:
        office.call("POST", f"{EXPERIMENTS}/{id}/{move}")
    return {"id": id, "arms": ["mail"]}


def arms(office, id, users=USERS):
    [[stored]] = office.sql("SELECT arms FROM experiments WHERE id = :id", id=UUID(id))
    return {user: arm_of(id, [Arm(**arm) for arm in stored], user) for user in users}


def in_arm(office, id, key, users=USERS):
    return {user for user, arm in arms(office, id, users).items() if arm == key}


def entered(office, id):
    found = "SELECT user_id, arm FROM experiment_entries WHERE experiment_id = :id"
    return dict(map(tuple, office.sql(found, id=UUID(id))))


def readers(office):
    return {address[:4] for address in office.received()}


def status_of(office, id):
    return office.call("GET", f"{EXPERIMENTS}/{id}")["status"]


def test_a_campaign_waits_for_its_experiment_and_after_it_can_reach_the_control(office):
    attached = experiment(office)
    id = attached["id"]
    office.launch(24, experiment=attached)
    office.run()
    assert office.on_campaign("GET")["heldReason"] == "Its experiment has not started"
    assert len(office.call("GET", f"{CAMPAIGNS}?state=HELD")["data"]) == 1
    control = in_arm(office, id, "control")
    assert office.on_campaign("GET", "/audience")["leftOut"]["experimentArm"] == len(control)
    assert not office.received()

    office.call("POST", f"{EXPERIMENTS}/{id}/start")
    office.run()
    assert readers(office) == set(USERS) - control
    assert entered(office, id) == arms(office, id)
    skipped = office.on_campaign("GET", "/deliveries?status=SKIPPED&limit=50")["data"]
    assert {row["userId"]: row["reason"] for row in skipped} == dict.fromkeys(
        control, "EXPERIMENT_ARM"
    )
    assert office.on_campaign("GET", "/report")["heldOut"] == len(control)

    office.call("POST", f"{EXPERIMENTS}/{id}/stop")
    again = office.admin.post(f"{CAMPAIGNS}/{office.id}/redispatch")
    assert refusal(again) == (409, "CAMPAIGN_HELD")
    office.on_campaign("PUT", experiment=None)
    office.on_campaign("POST", "/redispatch")
    office.run()
    assert office.received() == {f"{user}@example.com": 1 for user in USERS}


def test_a_push_enters_those_with_a_device_and_reaches_one_arm(office):
    attached = experiment(office, "start")
    id = attached["id"]
    office.launch(24, type="IN_APP_NOTIFICATION", experiment=attached)
    with_device = USERS[:20]
    for user in with_device:
        office.add_devices(user, f"{user}-phone", f"{user}-tablet")
    office.run()
    assert entered(office, id) == arms(office, id, with_device)
    assert office.received() == {
        f"{user}-{device}": 1
        for user in in_arm(office, id, "mail", with_device)
        for device in ("phone", "tablet")
    }
    control = in_arm(office, id, "control", with_device)
    assert office.on_campaign("GET", "/report")["heldOut"] == len(control)


def test_only_those_who_would_be_sent_to_enter_whatever_their_arm(office):
    """Each pair shares an address. Sent again, a held-out user still keeps theirs."""
    attached = experiment(office, "start")
    office.add_users(24)
    office.sql("UPDATE users SET email = 'pair' || substr(id, 2)::int % 12 || '@example.com'")
    office.sql("UPDATE users SET marketing_opt_out = true WHERE id = 'u000'")
    office.launch(experiment=attached)
    office.run()
    office.on_campaign("POST", "/redispatch")
    office.run()
    assert set(entered(office, attached["id"])) == set(USERS[1:13])
    assert office.received().total() == len(in_arm(office, attached["id"], "mail", USERS[1:13]))


def test_a_held_out_delivery_has_no_code_and_leaves_room_under_the_cap(office, signed_in):
    office.call("PUT", "/api/admin/sending-rules", {"maxPerDay": 1})
    coupon, attached = Shop(signed_in).coupon(codesOnly=True), experiment(office, "start")
    office.launch(24, experiment=attached, promotionId=coupon["id"], uniqueCodes=True)
    office.run()
    owners = {owner for (owner,) in office.sql("SELECT customer_id FROM promotion_codes") if owner}
    assert owners == in_arm(office, attached["id"], "mail")
    later = experiment(office, "start")
    office.launch(experiment=later | {"arms": ["control", "mail"]})
    office.run()
    assert set(entered(office, later["id"])) == set(USERS) - owners
    assert office.received() == {f"{user}@example.com": 1 for user in USERS}


@pytest.mark.slow
def test_the_holdout_keeps_marketing_back_and_its_people_enter_nothing_else(office, signed_in):
    office.call("PUT", "/api/admin/holdout", {"percent": 15})
    [[holdout]] = office.sql("SELECT CAST(id AS text) FROM experiments")
    many = [f"u{number:03}" for number in range(200)]
    out = min(in_arm(office, holdout, "held_out", many))
    other = min(in_arm(office, holdout, "marketed", many))
    for user in (out, other):
        office.add_users(1, first=int(user[1:]))

    def sent_by(send):
        before = office.received()
        send()
        office.run()
        return {address[:4] for address in office.received() - before}

    attached = experiment(office, "start") | {"arms": ["control", "mail"]}
    assert sent_by(lambda: office.launch(experiment=attached)) == {other}
    assert set(entered(office, attached["id"])) == {other}
    assert sent_by(lambda: office.launch(ignoresHoldout=True)) == {out, other}
    text = {"channel": "EMAIL", "title": "Hi", "message": "Hi"}
    assert sent_by(lambda: office.call("POST", BROADCAST, text | {"all": True})) == {other}
    host = signed_in("SERVICE")
    for transactional, expected in ((False, set()), (True, {out})):
        key = f"note-{transactional}".lower()
        body = text | {"name": key, "key": key, "transactional": transactional}
        office.call("POST", "/api/admin/message-templates", body)
        ok(host.post("/host/messages", json={"userId": out, "template": key}), 202)
        assert sent_by(lambda: None) == expected

    office.launch(type="BANNER")
    office.launch(type="POPUP", ignoresHoldout=True)
    marketer = Marketer(office.system, signed_in)
    assert [len(marketer.shown(user)) for user in (out, other)] == [1, 2]


def test_variants_make_an_experiment_that_starts_with_the_campaign(office):
    office.launch(24, status="DRAFT", variants=VARIANTS)
    id = office.on_campaign("GET")["experimentId"]
    office.on_campaign("PUT", holdoutPercent=20)
    made = office.call("GET", f"{EXPERIMENTS}/{id}")
    assert [tuple(arm.values()) for arm in made["arms"]] == [
        ("holdout", 1),
        ("own", 2),
        ("bold", 2),
    ]
    office.on_campaign("POST", "/test-send", userId="u000", variant="bold")
    assert (made["status"], entered(office, id)) == ("DRAFT", {})

    office.on_campaign("PUT", **office.on_campaign("GET") | {"status": "ACTIVE"})
    office.run()
    test, *mails = office.system.providers.outbox()
    assert test["subject"] == "Bold"
    titles = {"own": "Sale", "bold": "Bold"}
    expected = {user: titles[arm] for user, arm in arms(office, id).items() if arm in titles}
    assert {mail["to"][:4]: mail["subject"] for mail in mails} == expected
    assert entered(office, id) == arms(office, id)
    for other_arms in ({"holdoutPercent": 30}, {"holdoutPercent": 0, "variants": []}):
        changed = office.admin.put(f"{CAMPAIGNS}/{office.id}", json=other_arms)
        assert refusal(changed) == (409, "CAMPAIGN_EXPERIMENT_STARTED")
    office.on_campaign("PUT", variants=[VARIANTS[0], {"key": "bold", "title": "Bolder"}])
    detached = office.on_campaign("PUT", experiment=None)
    assert (detached["variants"], detached["holdoutPercent"]) == ([], None)
    assert status_of(office, id) == "RUNNING"


def test_a_draft_experiment_goes_with_its_variants(office):
    office.launch(status="DRAFT", holdoutPercent=10)
    assert office.on_campaign("PUT", holdoutPercent=0)["experimentId"] is None
    office.on_campaign("PUT", variants=VARIANTS)
    office.on_campaign("DELETE")
    assert office.call("GET", EXPERIMENTS)["data"] == []


def test_the_app_shows_each_arm_its_own_text_and_enters_every_arm(office, signed_in, clock):
    clock.set("2027-03-01T12:00:00Z")
    marketer = Marketer(office.system, signed_in)
    when = {"scheduledFrom": "2027-03-02", "targetAudience": {"countries": ["KE"]}}
    office.launch(24, type="POPUP", variants=VARIANTS, holdoutPercent=34, **when)
    office.sql("UPDATE users SET country = 'KE' WHERE id <> 'u000'")
    id = office.on_campaign("GET")["experimentId"]
    office.dispatch()
    assert status_of(office, id) == "DRAFT"
    clock.advance(days=2)
    office.dispatch()
    expected = arms(office, id, USERS[1:])
    assert marketer.shown("u000") == []
    for user, arm in expected.items():
        texts = {"holdout": [], "own": ["Half off"], "bold": [f"For {user}"]}
        assert [each["message"] for each in marketer.shown(user)] == texts[arm]
        ok(marketer.user(user).post(f"{IN_APP}/{office.id}/impression", json={}), 202)
    assert entered(office, id) == expected
    office.system.drain()
    assert office.reached()[0] == sum(arm != "holdout" for arm in expected.values())
    office.call("POST", f"{EXPERIMENTS}/{id}/stop")
    assert not any(marketer.shown(user) for user in USERS[:8])
    assert office.on_campaign("GET")["heldReason"] == "Its experiment has stopped"


def test_bad_variants_are_refused_by_name(office):
    for fields, faulty in (
        ({"variants": VARIANTS[:1]}, "variants"),
        ({"variants": [VARIANTS[0]] * 2}, "variants"),
        ({"variants": [{"key": "holdout"}, *VARIANTS]}, "variants"),
        ({"variants": [{"key": str(n)} for n in range(10)], "holdoutPercent": 5}, "variants"),
        ({"variants": [*VARIANTS, {"key": "c", "message": "{% if %}"}]}, "variants.2.message"),
        ({"holdoutPercent": 100}, "holdoutPercent"),
        ({"holdoutPercent": 5, "experiment": experiment(office)}, "holdoutPercent"),
        ({"experiment": experiment(office) | {"arms": ["other"]}}, "experiment.arms"),
    ):
        for type in ("EMAIL", "BANNER"):
            answer = office.admin.post(CAMPAIGNS, json=draft(type, **fields))
            assert list(faulty_fields(answer)) == [faulty], fields


@pytest.mark.slow
def test_with_no_effect_a_campaign_for_big_spenders_has_arms_that_agree(office):
    """User n spends n, and the campaign is for the upper half."""
    office.add_users(800)
    office.sql("UPDATE users SET segments = '{big}' WHERE id >= 'u400'")
    office.launch(holdoutPercent=50, targetAudience={"userSegments": ["big"]})
    office.run()
    people = entered(office, office.on_campaign("GET")["experimentId"])
    assert set(people) == {f"u{number}" for number in range(400, 800)}
    # Each bound is five standard errors.
    assert abs(Counter(people.values())["holdout"] - 200) < 50
    for key in ("holdout", "message"):
        assert abs(mean(int(user[1:]) for user, arm in people.items() if arm == key) - 600) < 30
