"""What refunds give back to promotions, and what reports say of an order that has several."""

from datetime import date

from handbill.console.reads import figures
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from tests.banners.builders import ok
from tests.feed.following import Follower
from tests.orders.till import units
from tests.promotions.shop import line, path, percent
from tests.subscriptions.seller import pick

HALF_SHIPPING = {"discountType": "shipping", "discountValue": 50}


def test_each_promotion_gets_back_its_own_share_and_the_last_unit_gives_the_rest(till, system):
    till.stock("products", "p1")
    tenth = till.automatic("Tenth", **percent(10), budget=9000)
    cups = till.automatic("Cups", productIds=["p1"], budget=9000)
    post = till.automatic("Post", **HALF_SHIPPING, budget=9000)
    till.sell("a", lines=[line(quantity=2), line("p1", 500, 3)], shipping=600)
    assert till.spent(tenth, cups, post) == [(1, 350), (1, 100), (1, 300)]

    for _ in range(2):
        till.repay("a", units(), refundId="repeated")
    assert till.spent(tenth, cups, post) == [(1, 250), (1, 100), (1, 300)]
    till.repay("a", units(productId="p1"), shipping=100)
    assert till.spent(tenth, cups, post) == [(1, 200), (1, 67), (1, 200)]
    till.repay("a", units(2, productId="p1"))
    assert till.spent(tenth, cups, post) == [(1, 100), (1, 0), (1, 200)]
    assert system.run_job("audit")["listed"] == []

    till.repay("a", units())
    till.repay("a", shipping=True)
    assert till.spent(tenth, cups, post) == [(0, 0)] * 3
    assert system.run_job("audit")["listed"] == []


def test_a_cancelled_order_frees_the_budget_for_the_next(till):
    sale = till.automatic("Sale", budget=150)
    assert [till.sell(cart)["discount"] for cart in "ab"] == [100, 0]
    for _ in range(2):
        ok(till.cancel("a"))
    assert till.spent(sale) == [(0, 0)]
    assert till.sell("c")["discount"] == 100


def test_a_budget_that_is_set_later_starts_from_what_refunds_have_left(till):
    sale = till.automatic("Sale")
    for cart in "abc":
        till.sell(cart, lines=[line(quantity=4)])
    till.repay("a", units())
    ok(till.refund("b"))
    assert till.spent(sale) == [(2, None)]
    ok(till.change(sale, budget=1000))
    assert till.spent(sale) == [(2, 175)]
    till.repay("a", units())
    assert till.spent(sale) == [(2, 150)]


def test_an_order_that_the_host_reported_first_gives_back_by_product(till):
    sale = till.automatic("Sale", budget=1000)
    till.report("a", lines=[line("gift"), line(quantity=4)])
    till.repay("a", units())
    till.sell("a", customerId="ada", lines=[line(quantity=4)])
    assert till.spent(sale) == [(1, 75)]
    till.repay("a", units(productId="gift"), units())
    assert till.spent(sale) == [(1, 50)]


def test_a_use_that_the_previous_release_stored_has_its_lines_whole_discounts(till, sql):
    coupon = till.coupon(budget=1000)
    till.buy("a", lines=[line(quantity=4)])
    sql("UPDATE promotion_usages SET line_discounts = NULL")
    till.repay("a", units())
    assert till.spent(coupon) == [(1, 75)]
    sql("UPDATE promotions SET budget_spent = 0")  # As that release would have left it.
    ok(till.refund("a"))
    assert till.spent(coupon) == [(0, 0)]


def test_the_feed_and_the_customers_list_follow_a_budget_that_runs_out(till):
    till.coupon(budget=500)
    feed = Follower(till.host, types="promotion.budget_low,promotion.used_up")
    told = []
    for cart in "abcde":
        assert till.offered() == ["SAVE"]
        till.buy(cart, lines=[line(quantity=2)])
        told += [(event["type"], event["data"]["budgetSpent"]) for event in feed.new()]
    assert told == [("promotion.budget_low", 400), ("promotion.used_up", 500)]
    assert till.offered() == []
    till.repay("a", units())
    assert (till.offered(), feed.new()) == (["SAVE"], [])


def test_the_feed_tells_of_the_last_use(till):
    coupon = till.coupon(usageLimit=2)
    for cart in "ab":
        till.buy(cart)
    [event] = Follower(till.host, types="promotion.budget_low,promotion.used_up").new()
    assert event["subject"]["id"] == coupon["id"]
    assert event["data"] == {"usageCount": 2, "usageLimit": 2, "budgetSpent": None, "budget": None}


def test_reports_count_an_order_once_and_its_shipping_never(till):
    sale, post = till.automatic("Sale"), till.automatic("Post", **HALF_SHIPPING)
    for cart in "ab":
        till.sell(cart, lines=[line(quantity=2)], shipping=600)
    till.repay("b", units())
    reports = [ok(till.admin.get(path(each, "stats"))) for each in (sale, post)]
    assert [pick(each, "redemptions", "discountGiven", "revenue") for each in reports] == [
        (2, 150, 1900 + 950),
        (2, 600, 1900 + 950),
    ]
    with transaction(Actor("admin", frozenset({"ADMIN"}))) as work:
        assert figures.coupon_revenue(work, date.min) == [(date(2027, 3, 1), 1900 + 950)]


def test_an_orders_events_name_all_its_promotions(till):
    sale, coupon = till.automatic("Sale", priority=1), till.coupon(stacking="stackable")
    till.buy("a")
    ok(till.refund("a"))
    told = [event["data"] for event in Follower(till.host, types="order.*").new()]
    assert [pick(data, "promotionId", "promotionIds") for data in told] == [
        (coupon["id"], [coupon["id"], sale["id"]])
    ] * 2
