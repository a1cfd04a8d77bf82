"""When the feed is told that a cart was abandoned."""

import pytest

from handbill.kit.db.work import transaction
from handbill.promotions import abandonment
from tests.banners.builders import ok
from tests.feed.following import Follower
from tests.promotions.shop import NOW, line
from tests.racing import together

MANY_CARTS = """
INSERT INTO carts (id, customer_id, cart_type, payment_method, lines, updated_at, idle_since)
SELECT n, n, 'digital', 'online', '[["p0", 1, 100]]', at, at
FROM generate_series(1, 450) AS n, CAST(:now AS timestamptz) AS at"""


@pytest.fixture
def feed(shop):
    return Follower(shop.host, types="cart.*")


@pytest.fixture
def after(system, clock, feed):
    """Let time pass, run the job, and name the carts that it told of."""

    def wait(**duration):
        clock.advance(**duration)
        system.run_job("feed_catch_up")
        return sorted(event["subject"]["id"] for event in feed.new())

    return wait


def announce():
    with transaction() as work:
        return abandonment.announce(work, 0)["carts_abandoned"]


def test_a_cart_is_abandoned_once_after_an_hour(shop, after):
    shop.cart("c", customerId="ada", lines=[line("mug", 1200, 2), line("pot", 3600)])
    assert (after(minutes=59), after(minutes=1), after(minutes=0)) == ([], ["c"], [])
    [event] = Follower(shop.host, types="cart.*").new()
    assert event["data"] == {
        "userId": "ada",
        "cartId": "c",
        "quantity": 3,
        "subtotal": 6000,
        "currency": "KES",
        "changedAt": NOW,
    }
    ok(shop.send("c", customerId="ada"))
    assert after(hours=2) == []
    ok(shop.send("c", customerId="bob"))
    assert after(hours=1) == ["c"]


def test_the_wait_is_a_setting(shop, after, configure):
    configure(CART_ABANDONED_MINUTES="5")
    shop.cart("c")
    assert (after(minutes=4), after(minutes=1)) == ([], ["c"])


def test_only_what_the_customer_chooses_restarts_the_wait(shop, after, clock):
    shop.coupon()
    shop.hold("held")
    for cart in ("resent", "repriced", "more", "coded", "paying"):
        shop.cart(cart)
    clock.advance(minutes=20)
    ok(shop.apply("held")), ok(shop.send("resent"))
    ok(shop.send("repriced", lines=[line(price=900)], shipping=50))
    ok(shop.send("more", lines=[line(quantity=2)]))
    ok(shop.apply("coded")), ok(shop.send("paying", paymentMethod="cash"))
    assert after(minutes=40) == ["held", "repriced", "resent"]
    assert after(minutes=20) == ["coded", "more", "paying"]


def test_an_empty_ordered_or_deleted_cart_is_not_abandoned(shop, after, sql):
    shop.cart("empty", lines=[])
    for cart in ("emptied", "ordered", "deleted", "by-earlier-code"):
        shop.cart(cart)
    ok(shop.send("emptied", lines=[])), ok(shop.order("ordered"))
    shop.host.delete("/host/carts/deleted").raise_for_status()
    sql("UPDATE carts SET order_id = 'o' WHERE id = 'by-earlier-code'")
    assert after(hours=1) == []


def test_a_customer_who_has_ordered_since_has_abandoned_nothing(shop, after, clock):
    def order_elsewhere(customer):
        body = {"customerId": customer, "lines": [line()]}
        ok(shop.host.put(f"/host/orders/{customer}", json=body), 201)

    order_elsewhere("before")
    clock.advance(minutes=1)
    for customer in ("before", "by-cart", "by-host", "declined"):
        shop.cart(customer)
    clock.advance(minutes=1)
    shop.cart("other", customerId="by-cart"), ok(shop.order("other"))
    order_elsewhere("by-host"), order_elsewhere("declined")
    ok(shop.host.post("/host/orders/declined/cancel"))
    assert after(hours=1) == ["before", "declined"]
    ok(shop.send("by-host", lines=[line("p1")]))
    assert after(hours=1) == ["by-host"]


def test_old_carts_are_passed_over_until_they_change(shop, after, sql, clock):
    shop.cart("in-outage"), shop.cart("before-upgrade")
    sql("UPDATE carts SET idle_since = NULL, revision = 1 WHERE id = 'before-upgrade'")
    clock.advance(hours=1)
    shop.cart("late")
    assert after(hours=6, minutes=1) == ["late"]
    ok(shop.send("before-upgrade", lines=[line(price=5)]))
    ok(shop.send("in-outage", lines=[line("p1")]))
    assert after(hours=1) == ["in-outage"]


def test_the_event_leaves_the_cart_as_it_was_priced(shop, after):
    shop.coupon()
    shop.hold("c", shipping=50)
    before = shop.read("c")
    assert (after(hours=1), shop.read("c")) == (["c"], before)


def test_a_cart_in_checkout_is_not_waited_for(shop, system, clock):
    shop.cart("busy"), shop.cart("left")
    clock.advance(hours=1)
    with system.postgres.connect() as checkout:
        checkout.run("BEGIN; SELECT FROM carts WHERE id = 'busy' FOR UPDATE")
        assert announce() == 1
        checkout.run("ROLLBACK")
    assert announce() == 1


def test_one_run_takes_several_batches(shop, after, sql, clock):
    sql(MANY_CARTS, now=clock.now())
    assert len(after(hours=1)) == 450


def test_jobs_side_by_side_tell_of_each_cart_once(shop, sql, clock):
    sql(MANY_CARTS, now=clock.now())
    clock.advance(hours=1)
    assert sum(together(*[announce] * 4)) == 450
    told = sql("SELECT subject_id FROM feed_events WHERE type = 'cart.abandoned'")
    assert sorted(int(row.subject_id) for row in told) == list(range(1, 451))
