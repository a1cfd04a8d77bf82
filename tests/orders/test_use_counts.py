"""Counts stay true beside folding, edits, refunds and the previous release's code."""

from functools import partial

import pytest

from handbill.kit.db.work import transaction
from handbill.promotions import counts
from tests.banners.builders import ok
from tests.feed.following import Follower
from tests.orders.till import Till, units
from tests.promotions.shop import line
from tests.promotions.test_checkout import add
from tests.promotions.test_races import Unqueued
from tests.racing import held_up

PROMOTIONS = "SELECT FROM promotions FOR UPDATE"
STORED = "SELECT usage_count, (SELECT count(*) FROM promotion_pending_counts) FROM promotions"


@pytest.fixture
def racer(till, system, signed_in):
    racer = Till(signed_in)
    racer.host = Unqueued(system.handler("host_sync"), till.host)
    racer.admin = Unqueued(system.handler("promotion_admin"), till.admin)
    return racer


def fold(promotion):
    with transaction() as work:
        return counts.fold(work, promotion["id"])["pending_counts"]


def test_only_folding_writes_the_row_of_a_promotion_without_limits(till, system, sql):
    sale = till.automatic("Sale")
    version = sql("SELECT CAST(ctid AS text) FROM promotions")
    for cart in "abc":
        till.sell(cart, lines=[line(quantity=2)])
    till.repay("a", units())
    ok(till.refund("b"))
    assert sql("SELECT CAST(ctid AS text) FROM promotions") == version
    assert till.counts(sale) == (2, 0)
    assert [system.run_job("feed_catch_up").get("pending_counts") for _ in range(2)] == [4, None]
    assert (sql(STORED), till.counts(sale)) == ([(2, 0)], (2, 0))


def test_folding_and_orders_do_not_wait_for_each_other(till, system, sql):
    sale = till.automatic("Sale")
    till.sell("a")
    with transaction() as folding:
        counts.fold(folding, sale["id"])
        till.sell("b")
        assert (fold(sale), till.counts(sale)) == (0, (2, 0))
    with system.postgres.connect() as order:
        order.run("BEGIN; SELECT FROM promotions FOR KEY SHARE")
        assert fold(sale) == 1
    assert sql(STORED) == [(2, 0)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", ["order", "refund"])
def test_a_budget_that_is_set_during_an_order_or_a_refund_counts_it_once(
    till, racer, system, sql, step, order
):
    sale = till.automatic("Sale")
    for cart in "ab":
        till.sell(cart)
    till.cart("c")
    act = partial(racer.order, "c") if step == "order" else partial(racer.refund, "a")
    calls = [act, partial(racer.change, sale, budget=1000)][::order]
    for answer in held_up(system.postgres, PROMOTIONS, *calls):
        ok(answer)
    uses = 3 if step == "order" else 1
    assert (till.spent(sale), sql(STORED)) == ([(uses, 100 * uses)], [(uses, 0)])


def test_refunds_and_orders_that_share_budgets_do_not_deadlock(till, racer, system):
    first, second = till.automatic("A", budget=900), till.automatic("B", budget=900)
    till.sell("a")
    ok(till.change(second, priority=1))  # The next order has its uses the other way round.
    till.sell("b")
    till.cart("c")
    calls = [partial(racer.refund, "a"), partial(racer.order, "c"), partial(racer.cancel, "b")]
    for answer in held_up(system.postgres, "SELECT FROM promotions FOR NO KEY UPDATE", *calls):
        ok(answer)
    assert till.spent(first, second) == [(1, 100)] * 2


def test_a_refund_and_an_order_do_not_deadlock_through_an_edit_that_waits(till, racer, system):
    both = [till.automatic(name, budget=900) for name in "AB"]
    locked_last = max(both, key=lambda each: each["id"])
    till.sell("a")
    till.cart("b")
    blocker = f"SELECT FROM promotions WHERE id = '{locked_last['id']}' FOR NO KEY UPDATE"
    edit = partial(racer.change, locked_last, name="Renamed")
    calls = [edit, partial(racer.order, "b"), partial(racer.refund, "a")]
    for answer in held_up(system.postgres, blocker, *calls):
        ok(answer)
    assert till.spent(*both) == [(1, 100)] * 2


@pytest.mark.parametrize(
    ("statements", "stored"),
    [
        (
            [
                "UPDATE cart_orders SET refunded_at = created_at WHERE cart_id = 'a'",
                "UPDATE promotions SET usage_count = usage_count - 1",
            ],
            (1, 0),
        ),
        (["UPDATE promotions SET usage_limit = 5"], (2, 0)),
    ],
    ids=["a refund", "a new limit"],
)
def test_the_previous_release_gets_the_pending_counts_when_it_needs_them(
    till, sql, statements, stored
):
    till.coupon()
    for cart in "ab":
        till.buy(cart)
    for statement in statements:
        sql(statement)
    assert sql(STORED) == [stored]


def test_changing_a_budget_mends_the_figures(till, sql):
    sale = till.automatic("Sale", budget=1000)
    till.sell("a")
    sql("UPDATE promotions SET usage_count = 7, budget_spent = 0")
    ok(till.change(sale, budget=1001))
    assert till.spent(sale) == [(1, 100)]


@pytest.mark.parametrize("step", ["order", "refund"])
def test_a_limit_that_is_set_while_others_queue_makes_no_deadlock(till, racer, system, step):
    """The first in the queue came before the edit, so it would lock the two the other way round."""
    made = [till.coupon(code, stacking="stackable") for code in ("ONE", "TWO")]
    first, last = sorted(made, key=lambda each: each["id"])
    ok(till.change(last, budget=900))
    for cart in "ab":
        till.hold(cart, "ONE")
        ok(add(till, cart, "TWO"))
    if step == "refund":
        ok(till.order("a"))
    blocker = f"SELECT FROM promotions WHERE id = '{last['id']}' FOR NO KEY UPDATE"
    edit = partial(racer.change, first, usageLimit=5)
    calls = [partial(getattr(racer, step), "a"), edit, partial(racer.order, "b")]
    for answer in held_up(system.postgres, blocker, *calls):
        ok(answer)
    uses = 2 if step == "order" else 1
    assert till.spent(first, last) == [(uses, None), (uses, 100 * uses)]


def test_an_order_that_is_priced_again_is_told_of_once_and_as_it_ended(till, racer, system):
    scarce, plenty = till.automatic("Scarce", budget=100), till.automatic("Plenty")
    for cart in "ab":
        till.cart(cart)
    calls = [partial(racer.order, cart) for cart in "ab"]
    answers = held_up(system.postgres, "SELECT FROM promotions FOR NO KEY UPDATE", *calls)
    assert [ok(each)["discount"] for each in answers] == [200, 100]
    told = Follower(till.host, types="order.*,promotion.budget_low,promotion.used_up").new()
    assert [(each["type"], each["data"].get("promotionIds")) for each in told] == [
        ("order.placed", [scarce["id"], plenty["id"]]),
        ("promotion.budget_low", None),
        ("promotion.used_up", None),
        ("order.placed", [plenty["id"]]),
    ]
    assert till.spent(scarce, plenty) == [(1, 100), (2, None)]
    assert system.run_job("audit")["listed"] == []


def test_a_first_order_counts_though_tracking_knew_its_buyer_by_another_id(till, sql):
    till.automatic("Welcome", firstOrderOnly=True)
    till.report("a", customerId="guest")
    sql("UPDATE orders SET source = 'ACTIVITY'")
    assert [till.sell(cart, customerId="ada")["discount"] for cart in "ab"] == [100, 0]
