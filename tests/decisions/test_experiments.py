"""Banner campaigns under test: who is shown them, and who enters."""

import random
from collections import Counter
from statistics import fmean
from uuid import UUID

import orjson
import pytest

from handbill.banners import entering, experiment_uses
from handbill.banners.admin import copies
from handbill.banners.snapshot import SNAPSHOTS
from handbill.decisions.forecast import forecast
from handbill.kit import cache, queue
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from tests.ads.traffic import Slot
from tests.banners.builders import (
    UNKNOWN_ID,
    faulty_fields,
    make_campaign,
    make_placement,
    make_rule,
    ok,
    titles,
    track,
)
from tests.decisions.pages import add, cap, explain, kinds, shown, trips
from tests.experiments import trials
from tests.kit.network import refusing_port

OWNER = Actor("owner", roles=frozenset({"SUPER_ADMIN"}))


@pytest.fixture
def trial(system):
    return trials.running(id=UUID(int=1))


@pytest.fixture
def top(admin):
    """Slot `top` shows one banner, which is B unless another comes first."""
    placement = make_placement(admin, slug="top", maxBanners=1, allowPartialRender=True)
    add(admin, placement, "B", displayOrder=5)
    return placement


@pytest.fixture(params=["GET", "POST"])
def sees(request, signed_in):
    return _looking(signed_in, titles if request.param == "GET" else shown)


@pytest.fixture
def gets(signed_in):
    return _looking(signed_in, titles)


def _looking(signed_in, look):
    host = signed_in("SERVICE")

    def seen_by(user_id, segments=""):
        visitor = {"x-user-id": user_id, "x-user-segments": segments}
        return "".join(look(host, "top", headers=visitor))

    return seen_by


@pytest.fixture
def entered(system, sql):
    def drained(trial):
        system.drain()
        return trial.entered(sql)

    return drained


@pytest.fixture
def sent(monkeypatch):
    """The messages that are sent, which still reach the queue."""
    messages, send = [], queue.send

    def noting(url, message, **options):
        messages.append(message)
        send(url, message, **options)

    monkeypatch.setattr(queue, "send", noting)
    return messages


def under(trial, *arms, **fields):
    return {"experiment": trial.reaching(*arms), **fields}


def pair(trial):
    return trial.user_in("control"), trial.user_in("treated")


def reasons(admin, title, **context):
    candidates = explain(admin, "top", **context)["candidates"]
    return next(each["reasons"] for each in candidates if each["title"] == title)


def test_only_its_arms_see_it_and_every_arm_enters(admin, api, trial, top, sees, entered):
    add(admin, top, "T", under(trial))
    control, treated = pair(trial)
    assert (sees(control), sees(treated)) == ("B", "T")
    answer = api.get("/banners/serve/top", headers={"x-device-id": treated})
    assert [each["title"] for each in ok(answer)["banners"]] == ["B"]
    assert answer.headers["cache-control"] == "no-store"
    assert entered(trial) == {control: "control", treated: "treated"}


def test_it_reaches_nobody_before_the_start_or_after_the_stop(admin, trial, top, gets, entered):
    draft = trials.draft()
    add(admin, top, "D", under(draft, "control", "treated"))
    campaign = add(admin, top, "T", under(trial))
    trial.stop()
    with transaction() as work:
        experiment_uses.outdate(work, UUID(trial.id))
    control, treated = pair(trial)
    assert (gets(treated), entered(trial), entered(draft)) == ("B", {}, {})

    path = f"/admin/campaigns/{campaign['publicId']}"
    assert ok(admin.patch(path, json={"name": "Kept"}))["experiment"] == trial.reaching()
    assert ok(admin.patch(path, json={"experiment": None}))["experiment"] is None
    assert gets(control) == "T"


def test_an_unknown_experiment_or_arm_is_refused(admin, trial):
    unknown = {"name": "Spring", "experiment": {"id": UNKNOWN_ID, "arms": ["treated"]}}
    assert faulty_fields(admin.post("/admin/campaigns", json=unknown)) == ["experiment.id"]
    path = f"/admin/campaigns/{make_campaign(admin)['publicId']}"
    assert faulty_fields(admin.patch(path, json=under(trial, "other"))) == ["experiment.arms"]
    assert ok(admin.patch(path, json=under(trial)))["experiment"] == trial.reaching()


def test_a_copy_is_not_under_test(admin, trial):
    original = make_campaign(admin, **under(trial, ignoresHoldout=True))
    with transaction(actor=OWNER) as work:
        copy = copies.duplicate(work, UUID(original["publicId"]))
    made = ok(admin.get(f"/admin/campaigns/{copy.public_id}"))
    assert (made["experiment"], made["ignoresHoldout"]) == (None, True)
    assert copy.left_its_experiment


def test_a_banner_that_loses_to_a_better_one_enters_nobody(admin, trial, top, gets, entered):
    add(admin, top, "T", under(trial), displayOrder=9)
    assert [*map(gets, pair(trial))] == ["B", "B"]
    assert entered(trial) == {}


def test_a_slot_that_a_paid_ad_takes_enters_nobody(admin, signed_in, trial, entered):
    slot = Slot(signed_in)
    slot.run()
    add(admin, make_placement(admin, slug=slot.key), "T", under(trial))
    for user_id in pair(trial):
        assert kinds(signed_in("USER", sub=user_id), slot.key) == ["paid"]
    assert entered(trial) == {}


def test_another_experiments_banner_is_a_rival_only_in_its_arms(admin, trial, top, gets, entered):
    other = trials.running(id=UUID(int=2))
    add(admin, top, "O", under(other), displayOrder=0)
    add(admin, top, "T", under(trial), displayOrder=1)
    users = [f"user-{number}" for number in range(12)]
    for user_id in users:
        gets(user_id)
    assert set(entered(other)) == set(users)
    assert set(entered(trial)) == {id for id in users if other.arm_of(id) == "control"}


def test_a_cap_that_is_reached_keeps_every_arm_out(admin, trial, top, gets, entered):
    campaign = add(admin, top, "T", cap(1))
    assert [*map(gets, pair(trial))] == ["T", "T"]
    ok(admin.patch(f"/admin/campaigns/{campaign['publicId']}", json=under(trial)))
    assert [*map(gets, pair(trial))] == ["B", "B"]
    control, treated = (trial.users_in(arm, 2)[1] for arm in ("control", "treated"))
    assert [gets(control), gets(treated), gets(treated)] == ["B", "T", "B"]
    assert set(entered(trial)) == {control, treated}


def test_a_rival_whose_cap_is_reached_lets_every_arm_in(admin, trial, top, gets, entered):
    add(admin, top, "R", cap(1), displayOrder=0)
    add(admin, top, "T", under(trial), displayOrder=1)
    assert ([*map(gets, pair(trial))], entered(trial)) == (["R", "R"], {})
    assert [*map(gets, pair(trial))] == ["B", "T"]
    assert set(entered(trial)) == set(pair(trial))


def test_in_a_weighted_draw_the_treated_enter_when_they_see_it(admin, trial, gets, entered):
    placement = make_placement(admin, slug="top", maxBanners=1, rotation="weighted")
    add(admin, placement, "B", weight=1)
    add(admin, placement, "T", under(trial), weight=1)
    random.seed(1)
    saw_it = {id for id in trial.users_in("treated", 20) if gets(id) == "T"}
    assert {gets(id) for id in trial.users_in("control", 20)} == {"B"}
    arms = entered(trial)
    assert {id for id in arms if arms[id] == "treated"} == saw_it
    assert all(4 <= Counter(arms.values())[arm] <= 16 for arm in ("control", "treated"))


@pytest.mark.slow
def test_with_no_true_effect_the_arms_of_big_spenders_agree(admin, trial, gets, entered):
    placement = make_placement(admin, slug="top", maxBanners=1, rotation="weighted")
    add(admin, placement, "B", weight=1)
    tested = add(admin, placement, "T", under(trial, **cap(1)), weight=1)
    make_rule(admin, tested, "user_segment", "equals", "big")
    chance = random.Random(0)
    random.seed(0)
    spend = {f"user-{number}": chance.uniform(0, 200) for number in range(500)}
    for user_id, amount in spend.items():
        for _ in range(chance.randint(1, 3)):
            gets(user_id, "big" if amount > 100 else "")
    arms = entered(trial)
    control, treated = (
        [spend[id] for id in arms if arms[id] == arm] for arm in ("control", "treated")
    )
    assert min(control + treated) > 100
    # About 177 enter. Both bounds are three standard errors.
    assert len(arms) > 140
    assert abs(len(control) - len(treated)) < 40
    assert abs(fmean(control) - fmean(treated)) < 13


def test_the_holdout_keeps_all_but_fallbacks_and_those_that_ignore_it(
    admin, api, trial, sees, entered
):
    placement = make_placement(admin, slug="top", maxBanners=4, allowPartialRender=True)
    add(admin, placement, "T", under(trial, "control", "treated"))
    add(admin, placement, "B")
    add(admin, placement, "I", {"ignoresHoldout": True})
    add(admin, placement, "F", isFallback=True)
    holdout = trials.holdout()
    with transaction() as work:
        experiment_uses.outdate(work, None)
    held_out, marketed = holdout.user_in("held_out"), holdout.user_in("marketed")
    assert (sees(held_out), sees(marketed), titles(api, "top")) == ("IF", "TBIF", [*"BIF"])
    assert set(entered(trial)) == {marketed}
    assert reasons(admin, "B", userId=held_out) == ["EXPERIMENT_ARM"]


def test_someone_who_has_entered_costs_one_trip_and_no_message(
    system, admin, trial, top, sees, sent
):
    add(admin, top, "T", under(trial))
    treated = trial.user_in("treated")
    with trips(system, "REDIS_URL", lambda: sees(treated)) as to_redis:
        assert (sees(treated), len(to_redis), len(sent)) == ("T", 1, 1)


def test_a_first_entry_needs_no_sql(system, admin, trial, top, sees, sent):
    add(admin, top, "T", under(trial))
    control, treated = pair(trial)
    with trips(system, "DATABASE_URL", lambda: sees(control)) as to_database:
        assert (sees(treated), len(to_database), len(sent)) == ("T", 0, 2)


def test_without_redis_entries_are_sent_again_and_the_first_stays(
    system, admin, clock, trial, top, gets, sql, configure
):
    add(admin, top, "T", under(trial))
    control, treated = pair(trial)
    clock.advance(seconds=1)
    first = clock.now()
    gets(treated)
    clock.advance(seconds=5)
    with refusing_port() as port:
        configure(REDIS_URL=f"redis://127.0.0.1:{port}")
        assert (gets(control), gets(treated)) == ("B", "T")
        system.drain()
    times = dict(sql("SELECT user_id, entered_at FROM experiment_entries"))
    assert times == {treated: first, control: clock.now()}


def test_with_the_queue_down_only_those_who_have_entered_see_it(
    system, admin, trial, top, sees, entered, configure
):
    add(admin, top, "T", under(trial))
    early, late = trial.users_in("treated", 2)
    sees(early)
    working = system.environment("banner_serve")
    with refusing_port() as port:
        nowhere = f"http://127.0.0.1:{port}"
        configure(AWS_ENDPOINT_URL=nowhere, BANNER_EVENTS_QUEUE_URL=f"{nowhere}/queue")
        assert (sees(early), sees(late)) == ("T", "B")
    configure(**{name: working[name] for name in ("AWS_ENDPOINT_URL", "BANNER_EVENTS_QUEUE_URL")})
    assert set(entered(trial)) == {early}
    assert (sees(late), set(entered(trial))) == ("T", {early, late})


def test_entries_and_events_share_a_batch(admin, signed_in, trial, top, entered):
    campaign = add(admin, top, "T", under(trial))
    treated = trial.user_in("treated")
    visitor = signed_in("USER", sub=treated)
    [banner] = ok(visitor.get("/banners/serve/top"))["banners"]
    track(visitor, "impression", trackingToken=banner["trackingToken"])
    assert entered(trial) == {treated: "treated"}
    assert ok(admin.get(f"/admin/campaigns/{campaign['publicId']}/stats"))["impressions"] == 1


def test_an_erasure_removes_the_mark_and_a_waiting_entry(
    admin, signed_in, trial, top, gets, entered
):
    add(admin, top, "T", under(trial))
    host = signed_in("SERVICE")
    ok(host.put("/host/users/ada", json={}), 201)
    gets("ada")
    assert cache.run(entering.fetch_command("ada")) == [[trial.id.encode()]]
    host.delete("/host/users/ada").raise_for_status()
    assert (cache.run(entering.fetch_command("ada")), entered(trial)) == ([[]], {})


def test_a_release_without_experiments_finds_no_tested_banner_in_a_snapshot(admin, trial, top):
    add(admin, top, "T", under(trial))
    [body] = cache.run(("HGET", SNAPSHOTS.key("top"), "body"))
    assert [each["shown"]["title"] for each in orjson.loads(body)["candidates"]] == ["B"]


def test_the_explainer_names_the_arm_and_enters_nobody(admin, trial, top, entered):
    add(admin, top, "T", under(trial))
    control, treated = pair(trial)
    assert reasons(admin, "T", userId=treated) == []
    for context in ({}, {"userId": control}, {"userId": treated, "loginState": "anonymous"}):
        assert reasons(admin, "T", **context) == ["EXPERIMENT_ARM"]
    assert entered(trial) == {}


def test_the_forecast_knows_whom_a_tested_campaign_reaches(admin, trial, top):
    def hindrances(title, campaign, order, *rule):
        made = add(admin, top, title, campaign, displayOrder=order)
        if rule:
            make_rule(admin, made, *rule)
        with transaction(actor=OWNER) as work:
            return [each.reasons for each in forecast(work, UUID(made["publicId"])).hindrances]

    assert hindrances("T", under(trial), 0) == []
    assert hindrances("Same arm", under(trial), 1) == [["SLOTS_FULL"]]
    assert hindrances("Other arm", under(trial, "control"), 1) == []
    assert hindrances("Draft", under(trials.draft()), 1) == [["EXPERIMENT_NOT_RUNNING"]]
    assert hindrances("Guests", under(trial), 0, "login_state", "equals", "anonymous") == [
        ["NOBODY_FITS"]
    ]
    assert hindrances("Untested", {}, 2) == []
