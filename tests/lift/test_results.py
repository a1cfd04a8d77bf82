"""Results as the route gives them, and the hourly job that stores them."""

from datetime import UTC, datetime, timedelta
from itertools import count
from uuid import UUID

import pytest

from handbill.experiments.assignment import arm_of
from handbill.experiments.gates import holdout_arms
from handbill.experiments.tables import Entry, Experiment
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from handbill.kit.errors import Conflict
from handbill.lift import hourly, planning, results, stored_results, sums
from handbill.retention import expiry
from tests.racing import together

JOB, EXPERIMENTS = "experiment_results", "/api/admin/experiments"
START = datetime(2030, 3, 1, tzinfo=UTC)
FIGURES = ("users", "buyers", "revenue", "discountGiven")
QUERY = results.ResultsQuery()
ADMIN = Actor("admin", frozenset({"ADMIN"}))


class Shop:
    def __init__(self, admin, sql):
        self.admin, self.sql, self.numbers = admin, sql, count()

    def experiment(self, start=True):
        arms = [{"key": "control", "weight": 1}, {"key": "offer", "weight": 1}]
        id = self.admin.post(EXPERIMENTS, json={"name": "Spring", "arms": arms}).json()["id"]
        if start:
            self.admin.post(f"{EXPERIMENTS}/{id}/start").raise_for_status()
        return id

    def holdout(self, percent):
        return self.admin.put("/api/admin/holdout", json={"percent": percent}).json()

    def join(self, user, at=None):
        adding = "INSERT INTO users (id, created_at, updated_at) VALUES (:user, :at, now())"
        self.sql(adding, user=user, at=at)

    def enter(self, id, user, arm, at=START):
        self.sql(
            "INSERT INTO experiment_entries (experiment_id, user_id, arm, entered_at)"
            " VALUES (:id, :user, :arm, :at)",
            id=id,
            user=user,
            arm=arm,
            at=at,
        )

    def order(self, user, subtotal, at=START, **others):
        row = {"id": str(next(self.numbers)), "customer_id": user, "source": "HOST"}
        row |= {"currency": "USD", "subtotal": subtotal, "discount": 0, "shipping": 99}
        row |= {"placed_at": at, "created_at": at} | others
        self.sql(f"INSERT INTO orders ({', '.join(row)}) VALUES (:{', :'.join(row)})", **row)

    def results(self, id, **query):
        return self.admin.get(f"{EXPERIMENTS}/{id}/results", params=query).json()

    def figures(self, id):
        return [tuple(arm[name] for name in FIGURES) for arm in self.results(id)["arms"]]


@pytest.fixture
def shop(admin, sql, clock):
    clock.set(START.isoformat())
    return Shop(admin, sql)


def day(number, **more):
    return START + timedelta(number, **more)


def test_an_order_counts_from_the_entry_until_the_window_ends(shop):
    id = shop.experiment()
    shop.enter(id, "ana", "offer", day(2))
    shop.enter(id, "ben", "control")
    shop.order("ana", 1, day(2, microseconds=-1))
    shop.order("ana", 20, day(2))
    shop.order("ana", 300, day(16, microseconds=-1))
    shop.order("ana", 4000, day(16))
    shop.order("never entered", 50000)

    assert shop.figures(id) == [(1, 0, 0, 0), (1, 1, 320, 0)]


def test_a_change_of_the_databases_clocks_shortens_no_window(shop):
    id = shop.experiment()
    shop.enter(id, "ana", "offer")
    shop.order("ana", 300, day(14, minutes=-1))

    with transaction() as work:
        work.run("SET LOCAL TIME ZONE 'America/New_York'")  # Its clocks go forward on 10 March.
        arms = sums.of_arms(work, work.session.get(Experiment, UUID(id)))

    assert [arm.revenue for arm in arms] == [0, 300]


def test_revenue_is_after_discounts_and_refunds(shop):
    id = shop.experiment()
    for user in ("ana", "ben", "cy"):
        shop.enter(id, user, "offer")
    shop.order("ana", 1000, discount=100, goods_refunded=250)
    shop.order("ben", 1000, discount=7, cancelled_at=START)
    shop.order("cy", 1000, goods_refunded=1000, refunded_at=START)

    assert shop.figures(id) == [(0, 0, 0, 0), (3, 1, 650, 100)]


def test_the_variance_is_of_people_and_not_of_orders(shop):
    id = shop.experiment()
    for user, arm in {"a": "control", "b": "control", "c": "offer", "d": "offer"}.items():
        shop.enter(id, user, arm)
    for user, amount in (("a", 100), ("b", 100), ("c", 100), ("c", 200)):
        shop.order(user, amount)

    shown = shop.results(id, interval="fixed")

    control, offer = shown["arms"]
    assert "lift" not in control
    # 300 and 0 have a mean of 150, and a standard error of 150.
    assert offer["lift"]["revenuePerUser"] == {"estimate": 50, "low": -244, "high": 344}
    assert (offer["incrementalRevenue"], offer["conversionRate"]) == (100, 50)
    assert (shown["verdict"], shown["sampleRatioMismatch"]) == ("not_yet", False)
    assert shop.results(id)["arms"][1]["lift"]["revenuePerUser"]["high"] > 344


def test_a_draft_has_empty_results_and_an_unknown_interval_is_refused(shop, system):
    id = shop.experiment(start=False)

    assert shop.figures(id) == [(0, 0, 0, 0)] * 2
    assert "interval: must be one of sequential, fixed" in shop.results(id, interval="x")["message"]
    assert system.run_job(JOB) == {}


def test_folding_people_leaves_every_experiments_results_as_they_were(shop):
    ids = [shop.experiment(), shop.experiment(), shop.holdout(10)["experimentId"]]
    for id, keys in zip(ids, [("control", "offer")] * 2 + [("held_out", "marketed")], strict=True):
        for number in range(8):
            shop.enter(id, f"user{number}", keys[number % 2], day(number))
    for number in range(6):
        shop.order(f"user{number}", 4 * 10**9 + number, day(3), discount=number)
        shop.order(f"user{number}", 500 * number, day(17))
    before = [shop.results(id)["arms"] for id in ids]

    def fold(*which):
        with transaction(ADMIN) as work:
            return sums.fold(work, *which)

    assert sum(together(*[lambda: fold(Entry.user_id == "user2")] * 2)) == 3
    assert fold(Entry.experiment_id == ids[0]) == 7
    assert fold(Entry.user_id == "user4") == 2
    assert [shop.results(id)["arms"] for id in ids] == before


def test_a_large_experiment_shows_what_was_last_stored(shop, system, clock, monkeypatch):
    monkeypatch.setattr(results, "MOST_SUMMED_AT_ONCE", 1)
    id = shop.experiment()
    shop.enter(id, "ana", "offer")
    with transaction(ADMIN) as work:
        assert results.stored(work, UUID(id), QUERY) is None
        results.update_now(work, UUID(id))
    shop.order("ana", 100)
    assert shop.figures(id)[1] == (1, 1, 100, 0)

    shop.enter(id, "ben", "offer")
    clock.advance(minutes=5)
    assert shop.figures(id)[1] == (1, 0, 0, 0)
    assert datetime.fromisoformat(shop.results(id)["computedAt"]) == START
    with pytest.raises(Conflict, match="each hour"), transaction(ADMIN) as work:
        results.update_now(work, UUID(id))

    for _ in range(2):
        assert system.run_job(JOB) == {"results_stored": 1}
        assert shop.figures(id)[1] == (2, 1, 100, 0)
    assert shop.sql("SELECT computed_at FROM experiment_results") == [(clock.now(),)]


def test_the_job_goes_on_after_a_stop_until_refunds_have_had_their_time(shop, system, clock):
    id = shop.experiment()
    shop.enter(id, "ana", "offer")
    clock.advance(days=1)
    shop.admin.post(f"{EXPERIMENTS}/{id}/stop").raise_for_status()
    shop.order("ana", 1000, day(13))

    def stores_at(when):
        clock.set(when.isoformat())
        return bool(system.run_job(JOB))

    assert all(map(stores_at, [day(14), day(14, hours=1), day(15)]))
    assert not stores_at(day(15, hours=1))
    shop.sql("UPDATE orders SET goods_refunded = 400")
    assert all(map(stores_at, [day(44), day(45)]))
    assert not stores_at(day(400))
    with transaction(ADMIN) as work:
        stored = results.over_time(work, UUID(id), QUERY)
    assert [each.arms[1].revenue for each in stored] == [1000, 1000, 600, 600]


def test_small_experiments_go_first_and_one_that_fails_holds_up_no_other(shop, system, monkeypatch):
    monkeypatch.setattr(results, "MOST_SUMMED_AT_ONCE", 0)
    failing, large, small = shop.experiment(), shop.experiment(), shop.experiment()
    shop.enter(failing, "ana", "offer")
    shop.enter(large, "ana", "offer")
    summed, of_arms = [], sums.of_arms

    def slow_for_one(work, experiment):
        summed.append(str(experiment.id))
        if summed[-1] == failing:
            work.run("SELECT set_config('statement_timeout', '1', true)")
            work.run("SELECT pg_sleep(5)")
        return of_arms(work, experiment)

    monkeypatch.setattr(sums, "of_arms", slow_for_one)
    with pytest.raises(Exception, match="1 steps failed"):
        system.run_job(JOB)

    assert summed == [small, failing, large]
    stored = shop.sql("SELECT CAST(experiment_id AS text) FROM experiment_results")
    assert set(stored) == {(small,), (large,)}


def test_everyone_enters_the_holdout_and_their_orders_count_until_it_stops(
    shop, system, clock, monkeypatch
):
    monkeypatch.setattr(hourly, "USERS_A_BATCH", 2)
    id = shop.holdout(15)["experimentId"]
    joined = {"ana": day(-9), "ben": None, "cy": day(1), "di": day(80), "ed": day(101)}
    for user, at in joined.items():
        shop.join(user, at)
    clock.set(day(2).isoformat())
    assert [system.run_job(JOB)["entered"] for _ in range(2)] == [3, 0]

    clock.set(day(100).isoformat())
    shop.holdout(0)
    for amount, at in ((1, day(-1)), (20, day(99)), (300, day(100))):
        shop.order("ana", amount, at)
    clock.advance(hours=1)
    system.run_job(JOB)

    entered = {"ana": START, "ben": START, "cy": day(1), "di": day(80)}
    assert shop.sql("SELECT user_id, arm, entered_at FROM experiment_entries ORDER BY 1") == [
        (user, arm_of(id, holdout_arms(15), user), at) for user, at in entered.items()
    ]
    assert sum(arm["revenue"] for arm in shop.results(id)["arms"]) == 20


@pytest.mark.parametrize("days_away", [0, 40])
def test_a_user_who_is_erased_and_sent_again_has_each_order_counted_once(
    shop, system, signed_in, clock, days_away
):
    id, ana = shop.holdout(10)["experimentId"], {"createdAt": day(-9).isoformat()}
    signed_in("SERVICE").put("/host/users/ana", json=ana).raise_for_status()
    system.run_job(JOB)
    shop.order("ana", 20, day(1))
    clock.set(day(2).isoformat())
    signed_in("SERVICE").delete("/host/users/ana").raise_for_status()
    clock.advance(days=days_away, minutes=1)
    with transaction(total_seconds=900) as work:
        expiry.expire(work, "recent_erasures")

    signed_in("SERVICE").put("/host/users/ana", json=ana).raise_for_status()
    shop.order("ana", 300, clock.now())
    system.run_job(JOB)

    assert sum(arm["revenue"] for arm in shop.results(id)["arms"]) == 320


def test_entering_that_runs_out_of_time_leaves_the_rest_for_the_next_run(shop, system, monkeypatch):
    monkeypatch.setattr(hourly, "USERS_A_BATCH", 2)
    shop.holdout(5)
    for user in ("ana", "ben", "cy"):
        shop.join(user)

    with monkeypatch.context() as hurried:
        hurried.setattr(hourly, "_SECONDS_FOR_RESULTS", 900)
        assert system.run_job(JOB) == {"entered": 2, "left_for_next_run": 1, "results_stored": 1}
    assert system.run_job(JOB) == {"entered": 1, "results_stored": 1}


def test_the_course_stays_short_and_even_and_ends_with_the_newest():
    kept = []
    for hour in range(1, 2000):
        now = day(0, hours=hour, minutes=7)
        kept = stored_results.thinned([*kept, now], START)
        assert min(hour, stored_results.MOST_POINTS // 2) <= len(kept) <= stored_results.MOST_POINTS
        assert kept[-1] == now

    assert kept[:-1] == [day(0, hours=hour, minutes=7) for hour in range(31, 1999, 32)]


def test_the_people_needed_follow_from_what_users_ordered_lately(shop):
    id = UUID(shop.experiment(start=False))
    with transaction(ADMIN) as work:
        assert set(planning.people_needed(work, id).people_by_lift.values()) == {None}
    for number in range(10):
        shop.join(f"user{number}")
    shop.order("user0", 1000, day(-13))
    shop.order("user1", 1000, day(-15))

    with transaction(ADMIN) as work:
        plan = planning.people_needed(work, id)

    assert (plan.usual.users, plan.usual.buyers, plan.usual.revenue) == (10, 1, 1000)
    needed = list(plan.people_by_lift.values())
    assert needed == sorted(set(needed), reverse=True)
