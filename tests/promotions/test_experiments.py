"""Promotions under an experiment: whom they reach, and who enters."""

import random
from dataclasses import replace
from statistics import fmean, variance
from uuid import UUID

import pytest
from pg8000 import core

from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from handbill.promotions import prices
from handbill.promotions.cart_contents import Customer
from handbill.promotions.eligibility import enters_experiment
from tests.banners.builders import ok
from tests.experiments import trials
from tests.promotions import offers
from tests.promotions.shop import COUPONS, line, reason, terms

EXPERIMENTS = "/api/admin/experiments"


@pytest.fixture
def trial(shop):
    return trials.running(id=UUID(int=7))


@pytest.fixture
def pair(trial):
    """One person of the control, and one who is treated."""
    return trial.user_in("control"), trial.user_in("treated")


def automatic(shop, **fields):
    return shop.coupon(None, name="Sale", isAutomatic=True, **fields)


def quote(shop, customer, **fields):
    body = {"customerId": customer, "lines": [line()], **fields}
    return shop.host.post("/host/prices", json=body)


def listed(shop, customer):
    page = ok(shop.customer(customer).get("/api/promotions?includeAutomatic=true"))
    return [each["code"] or each["name"] for each in page["data"]]


def test_a_promotion_is_attached_kept_and_detached(shop, trial):
    coupon = shop.coupon(experiment=trial.reaching())
    assert (coupon["experiment"], coupon["ignoresHoldout"]) == (trial.reaching(), True)
    assert ok(shop.change(coupon, name="New"))["experiment"] == trial.reaching()
    unknown = shop.change(coupon, experiment=trial.reaching("other"))
    assert unknown.status_code == 400
    assert "unknown arm other" in unknown.text
    items = ok(shop.admin.get(f"{EXPERIMENTS}/{trial.id}"))["items"]
    assert [(each["kind"], each["name"]) for each in items] == [("promotion", "New")]
    assert ok(shop.change(coupon, experiment=None))["experiment"] is None


def test_the_control_gets_no_discount_hint_or_listing(shop, trial, pair):
    control, treated = pair
    automatic(shop, experiment=trial.reaching(), minCartValue=1500)
    shop.coupon(experiment=trial.reaching())
    assert shop.cart(treated)["hints"][0]["missingAmount"] == 500
    cart = shop.cart(control)
    assert (cart["hints"], cart["notApplied"][0]["reason"]) == ([], "EXPERIMENT_ARM")
    assert "Sale" not in shop.ask("remove", control).text
    assert (listed(shop, treated), listed(shop, control)) == (["SAVE", "Sale"], [])
    for action in ("validate", "validate", "apply"):  # The second has its terms from Redis.
        assert [reason(shop.ask(action, each)) for each in pair] == ["EXPERIMENT_ARM", None]
    large = [line(price=2000)]
    discounts = [ok(quote(shop, each, lines=large))["discount"] for each in (*pair, None)]
    assert discounts == [0, 100, 0]


def test_any_cart_enters_both_arms_even_for_a_code_that_is_never_typed(shop, trial, pair, sql):
    shop.coupon(experiment=trial.reaching(), minCartValue=9000)
    for each in pair:
        shop.cart(each, lines=[])
    assert trial.entered(sql) == dict(zip(pair, ("control", "treated"), strict=True))


@pytest.mark.parametrize("is_public", [True, False])
def test_a_list_that_could_show_the_coupon_enters_both_arms(shop, trial, pair, sql, is_public):
    shop.coupon(experiment=trial.reaching(), isPublic=is_public)
    assert [listed(shop, each) for each in pair] == [[], ["SAVE"] if is_public else []]
    assert trial.entered(sql).keys() == (set(pair) if is_public else set())


@pytest.mark.parametrize(
    "fields", [{"segments": ["vip"]}, {"isActive": False}, {"startDate": "2027-04-01"}]
)
def test_a_promotion_that_could_not_reach_them_enters_nobody(shop, trial, pair, sql, fields):
    automatic(shop, experiment=trial.reaching(), **fields)
    for each in pair:
        shop.cart(each)
    assert trial.entered(sql) == {}


FIRST_PRICINGS = {
    "save": (lambda shop, id: shop.send(id), [200, 200]),
    "validate": (lambda shop, id: shop.ask("validate", id), [400, 200]),
    "apply": (lambda shop, id: shop.ask("apply", id), [400, 200]),
    "remove": (lambda shop, id: shop.ask("remove", id), [200, 200]),
    "prices": (lambda shop, id: quote(shop, id, codes=["SAVE"]), [400, 200]),
    "order": (
        lambda shop, id: shop.host.post(
            f"/host/carts/{id}/order", json={"orderId": id, "expectedTotal": 1000}
        ),
        [200, 409],
    ),
}


@pytest.mark.parametrize("way", FIRST_PRICINGS)
def test_both_arms_enter_though_only_one_is_refused(shop, trial, pair, sql, way):
    for each in pair:
        shop.cart(each)
    shop.coupon(experiment=trial.reaching())
    automatic(shop, experiment=trial.reaching(), discountValue=50)
    send, statuses = FIRST_PRICINGS[way]
    assert [send(shop, each).status_code for each in pair] == statuses
    assert set(trial.entered(sql)) == set(pair)


def test_an_order_that_is_the_first_pricing_counts(shop, trial, pair, sql):
    for each in pair:
        shop.cart(each)
    automatic(shop, experiment=trial.reaching(), firstOrderOnly=True)
    assert [ok(shop.order(each))["total"] for each in pair] == [1000, 900]
    counted = "SELECT user_id FROM experiment_entries JOIN orders ON customer_id = user_id"
    assert {id for (id,) in sql(f"{counted} WHERE entered_at <= placed_at")} == set(pair)


def test_the_simulator_and_a_backtest_enter_nobody(shop, trial, pair, sql):
    control, _ = pair
    shop.cart(control)
    ok(shop.order(control))
    automatic(shop, experiment=trial.reaching())
    ok(shop.order(control))  # A repeat prices nothing.
    with transaction(Actor("admin", frozenset({"ADMIN"}))) as work:
        explained = prices.explain(work, prices.ExplainBody(customer_id=control, lines=[line()]))
    assert [each.reason for each in explained.outcomes] == ["EXPERIMENT_ARM"]
    draft = {"promotion": terms(experiment=trial.reaching())}
    assert ok(shop.admin.post(f"{COUPONS}/backtest", json=draft))["discount"] == 100
    assert trial.entered(sql) == {}


def test_a_start_and_a_stop_show_at_once_and_a_hold_does_not_outlive_the_stop(shop):
    trial = trials.draft()
    treated = trial.user_in("treated")
    shop.coupon(experiment=trial.reaching())
    automatic(shop, experiment=trial.reaching(), discountValue=50)
    shop.cart(treated)

    def seen():
        refused = reason(shop.ask("validate", treated))
        return ok(quote(shop, treated))["discount"], refused, listed(shop, treated)

    assert seen() == (0, "EXPERIMENT_ARM", [])
    ok(shop.admin.post(f"{EXPERIMENTS}/{trial.id}/start"))
    assert seen() == (50, None, ["Sale", "SAVE"])
    ok(shop.apply(treated))
    ok(shop.admin.post(f"{EXPERIMENTS}/{trial.id}/stop"))
    assert seen() == (0, "EXPERIMENT_ARM", [])
    assert reason(shop.order(treated)) == "EXPERIMENT_ARM"
    assert ok(shop.send(treated))["removed"] == {"code": "SAVE", "reason": "EXPERIMENT_ARM"}


def test_the_holdout_is_kept_only_from_promotions_that_ask(shop, trial, sql):
    holdout = trials.holdout()
    held_out, marketed = holdout.user_in("held_out"), holdout.user_in("marketed")
    shop.coupon()
    shop.coupon("TESTED", experiment=trial.reaching(), ignoresHoldout=False, isPublic=False)
    automatic(shop, ignoresHoldout=False)
    discounts = [ok(quote(shop, each))["discount"] for each in (held_out, marketed, None)]
    assert discounts == [0, 100, 100]
    assert (listed(shop, held_out), listed(shop, marketed)) == (["SAVE"], ["Sale", "SAVE"])
    assert set(trial.entered(sql)) == {marketed}
    ok(shop.admin.put("/api/admin/holdout", json={"percent": 0}))
    assert ok(quote(shop, held_out))["discount"] == 100


def test_a_first_entry_adds_no_round_trip_to_applying_a_code(shop, trial, sql, monkeypatch):
    people = trial.users_in("treated", 2)
    for each in people:
        shop.cart(each)
    shop.coupon(experiment=trial.reaching(), usageLimit=10)
    ok(shop.apply(people[0]))  # This prepares the statements.
    trips, flush = [], core._flush
    monkeypatch.setattr(core, "_flush", lambda socket: (trips.append(1), flush(socket)))
    ok(shop.apply(people[1]))
    assert len(trips) == 2
    assert set(trial.entered(sql)) == set(people)


def test_who_enters_never_depends_on_which_arms_are_reached(trial):
    for number in range(200):
        customer = Customer(frozenset({"vip"} if number % 2 else ()), id=f"user-{number}")
        for arm in trial.arms:
            gate = replace(trial.gate, reaches=frozenset({arm.key}))
            tested = offers.fixed(100, gate=gate, segments={"vip"}).terms
            assert enters_experiment(tested, customer, offers.NOW) == bool(number % 2)


@pytest.mark.slow
def test_with_no_true_effect_the_arms_of_big_spenders_agree(shop, trial, sql):
    chance = random.Random(25)
    big_spenders = {f"user-{number}" for number in range(0, 240, 2)}
    for id in big_spenders:
        ok(shop.host.put(f"/host/users/{id}", json={"segments": ["big"]}), 201)
    # Free shipping changes no revenue where none is charged.
    fields = {"discountType": "shipping", "segments": ["big"], "experiment": trial.reaching()}
    automatic(shop, **fields)
    totals = {}
    for id in (f"user-{number}" for number in range(240)):
        price = chance.randrange(8000, 12000) if id in big_spenders else 500
        shop.cart(id, lines=[line(price=price)])
        totals[id] = ok(shop.order(id))["total"]
    entered = trial.entered(sql)
    assert set(entered) == big_spenders
    one, other = ([totals[id] for id in entered if entered[id] == arm.key] for arm in trial.arms)
    assert abs(len(one) - len(other)) < 3 * len(entered) ** 0.5
    error = (variance(one) / len(one) + variance(other) / len(other)) ** 0.5
    assert abs(fmean(one) - fmean(other)) < 3 * error
