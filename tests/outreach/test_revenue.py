"""An order is credited to one message, and is a conversion of its campaign."""

from datetime import UTC, datetime, timedelta

import pytest

from handbill.kit.db.work import transaction
from handbill.kit.feed.readers import follow
from handbill.messaging.results import crediting
from handbill.outreach import event_writing, order_conversions
from tests.banners.builders import ok
from tests.host.connections.sending import Sender, identify, track
from tests.outreach.marketer import at, link
from tests.outreach.test_coupons import code_in, with_own_codes
from tests.promotions.shop import line
from tests.racing import held_up
from tests.system.test_rows_read import FEW, FIRST, fill, rows_read, work

__all__ = ["work"]

START = datetime(2027, 3, 1, 12, tzinfo=UTC)
MINUTE, WEEK = timedelta(minutes=1), timedelta(days=7)
NOTHING = (0, 0, 0)


@pytest.fixture(autouse=True)
def _reader(marketer, shop, clock):
    clock.set(START)
    marketer.person()


@pytest.fixture
def earned(marketer, system):
    def read(campaign):
        system.drain()
        system.run_job("feed_catch_up")
        found = ok(marketer.admin.get(at(campaign)))
        return found["orders"], found["revenue"], found["conversions"]

    return read


def report(marketer, id, **fields):
    body = {"customerId": "ada", "shipping": 300, "lines": [line(quantity=2)]} | fields
    marketer.host.put(f"/host/orders/{id}", json=body).raise_for_status()


def clicked(marketer, **fields):
    campaign = marketer.campaign(**fields)
    marketer.track(campaign, "click")
    return campaign


def test_a_unique_code_beats_a_later_click_and_outlives_its_delivery(marketer, shop, earned, sql):
    mailed = with_own_codes(marketer, shop.coupon())
    [mail] = marketer.dispatch()
    banner = clicked(marketer)
    sql("DELETE FROM deliveries")
    sql("UPDATE outreach_campaigns SET impressions = 0, last_dispatch_count = 0")
    shop.buy("ada", code_in(mail))
    assert (earned(mailed), earned(banner)) == ((1, 900, 1), NOTHING)


def test_a_code_earns_an_order_that_was_reported_before_its_cart(marketer, shop, earned):
    mailed = with_own_codes(marketer, shop.coupon())
    [mail] = marketer.dispatch()
    report(marketer, "ada", lines=[line() | {"discount": 100}])
    assert earned(mailed) == NOTHING
    shop.buy("ada", code_in(mail))
    assert earned(mailed) == (1, 900, 1)


def test_a_click_in_a_mail_earns_the_orders_of_the_next_seven_days(marketer, system, earned, clock):
    campaign = marketer.campaign("EMAIL", callToActionUrl="https://shop.example/")
    [mail] = marketer.dispatch()
    system.client.get(link(mail, "click"), headers={"user-agent": "Mozilla/5.0"})
    clock.set(START + 2 * WEEK)
    for id, since in enumerate([-MINUTE, MINUTE, WEEK, WEEK + MINUTE, WEEK]):
        report(marketer, id if id < 4 else 2, placedAt=(START + since).isoformat())
    report(marketer, "bobs", customerId="bob", placedAt=(START + MINUTE).isoformat())
    assert earned(campaign) == (2, 4000, 1)


def test_a_later_click_that_arrives_after_the_order_takes_it_over(marketer, system, earned, clock):
    first = clicked(marketer)
    report(marketer, "one", placedAt=(START + 2 * MINUTE).isoformat())
    assert earned(first) == (1, 2000, 1)
    clock.set(START + MINUTE)
    second = clicked(marketer)
    assert (earned(first), earned(second)) == (NOTHING, (1, 2000, 1))


def test_refunds_come_off_and_the_conversion_goes_with_the_last_order(marketer, earned):
    campaign = clicked(marketer)
    marketer.track(campaign, "conversion")
    assert earned(campaign) == (0, 0, 1)
    report(marketer, "one")
    report(marketer, "two")
    assert earned(campaign) == (2, 4000, 1)
    for id, expected in [("a", (2, 3000, 1)), ("b", (1, 2000, 1))]:
        body = {"refundId": id, "lines": [{"productId": "p0", "quantity": 1}]}
        marketer.host.post("/host/orders/one/refunds", json=body).raise_for_status()
        assert earned(campaign) == expected
    ok(marketer.host.post("/host/orders/two/cancel"))
    assert earned(campaign) == NOTHING


def test_an_imported_order_is_credited(marketer, earned):
    campaign = clicked(marketer)
    assert earned(campaign) == NOTHING
    order = {"id": "old", "customerId": "ada", "placedAt": START.isoformat(), "lines": [line()]}
    assert ok(marketer.host.post("/host/orders/import", json=[order]))["created"] == 1
    assert earned(campaign) == (1, 1000, 1)


def test_an_erasure_keeps_the_figures_and_never_brings_the_id_back(marketer, earned, sql):
    campaign = clicked(marketer)
    report(marketer, "one")
    report(marketer, "two")
    assert earned(campaign) == (2, 4000, 1)
    ok(marketer.host.delete("/host/users/ada"), 204)
    ok(marketer.host.post("/host/orders/two/cancel"))
    assert earned(campaign) == (1, 2000, 1)
    assert not sql("SELECT 1 FROM outreach_conversions WHERE user_id = 'ada'")
    ok(marketer.host.post("/host/orders/one/cancel"))
    assert earned(campaign) == NOTHING


def test_a_guests_order_is_credited_once_it_is_claimed(marketer, earned, system):
    sender, phone = Sender(system), {"anonymousId": "phone"}
    campaign = clicked(marketer)
    assert sender.batch(track("Order Completed", None, order_id="o", total=7) | phone) == 0
    assert earned(campaign) == NOTHING
    assert sender.batch(identify() | phone) == 0
    assert earned(campaign) == (1, 700, 1)


def test_a_plans_payment_converts_once_whether_or_not_it_used_the_offer(marketer, earned):
    campaign = clicked(marketer, promotionalItemId=marketer.offer()["id"])
    paid = [marketer.buy(code)["id"] for code in (None, "SAVE")]
    assert earned(campaign)[::2] == (2, 1)
    for id, left in zip(reversed(paid), (1, 0), strict=True):
        ok(marketer.host.post(f"/host/orders/{id}/cancel"))
        assert earned(campaign)[::2] == (left, left)


@pytest.mark.parametrize("step", [1, -1])
def test_a_click_and_an_order_may_be_written_together(marketer, system, earned, step):
    campaign = marketer.campaign()
    report(marketer, "one")
    click = {"v": 1, "kind": "click", "campaign_id": campaign["id"], "user_id": "ada"}
    click |= {"correlation_id": "a", "invalid_reason": "", "at": START.isoformat()}

    def write_click():
        with transaction() as work:
            event_writing.write(work, [click])

    def follow_order():
        with transaction() as work:
            follow(work, order_conversions.READER)

    calls = [write_click, follow_order][::step]
    held_up(system.postgres, "LOCK message_orders IN SHARE MODE", *calls)
    assert earned(campaign) == (1, 2000, 1)


def test_crediting_reads_only_its_own_customers_rows(work):
    fill(work, "orders", source="'HOST'")
    for table in ("message_orders", "message_clicks", "outreach_conversions"):
        fill(work, table, **({"order_id": "CAST(n AS text)"} if "conv" in table else {}))
    clicks = [{"user_id": "1", "at": "2019-01-01T00:00:00+00:00"}]
    work.run("UPDATE message_clicks SET source_id = gen_random_uuid() WHERE user_id = '1'")

    def credit():
        order_conversions.follow_clicks(work, clicks)
        crediting.sales_of(work, [FIRST])

    for table in ("orders", "message_orders", "message_clicks", "outreach_conversions"):
        with work.rolled_back():
            assert rows_read(work, table, credit) < FEW, table
