import gzip
import json
import re
from datetime import date, datetime
from pathlib import Path
from uuid import uuid4

import pytest

from handbill.exports.datasets import DATASETS
from tests.ads.traffic import Slot, counts, event, write
from tests.banners.builders import make_showing, ok, track
from tests.orders.till import Till, units
from tests.outreach.marketer import Marketer, at
from tests.promotions import shop as coupons
from tests.sponsored import traffic
from tests.sponsored.sellers import Seller
from tests.subscriptions.providers.shop import DISCOUNTED, Buyer, Shop

FIRST, SECOND = date(2030, 3, 1), date(2030, 3, 2)
AD_TOTALS = """
SELECT count(*) FILTER (kind = 'impression'), count(*) FILTER (kind = 'view'),
  count(*) FILTER (kind = 'click'), count(*) FILTER (is_unique_click)
FROM ad_events WHERE invalid_reason IS NULL"""
CRAWLER = {"user-agent": "Googlebot/2.1"}


def test_banner_events_give_the_reports_totals(night, warehouse, admin, api, clock):
    showing = make_showing(admin)
    awkward = 'a "quoted" \\ é'
    for id in ("a", "b", "b", awkward):
        track(api, "impression", correlationId=id, **showing.ids)
    track(api, "impression", CRAWLER, correlationId="c", **showing.ids)
    clock.set("2030-03-02T00:00")
    track(api, "click", correlationId="a", **showing.ids)
    night()

    report = showing.stats(admin)
    assert (report["impressions"], report["clicks"]) == (3, 1)
    assert warehouse("""
      SELECT date, kind, count(*) FROM banner_events WHERE invalid_reason IS NULL
      GROUP BY ALL ORDER BY date""") == [(FIRST, "impression", 3), (SECOND, "click", 1)]
    assert (awkward,) in warehouse("SELECT correlation_id FROM banner_events")
    [[in_utc]] = warehouse("SELECT occurred_at FROM banner_events WHERE kind = 'click'")
    assert in_utc == datetime.fromisoformat("2030-03-01T21:00")


def test_ad_events_give_the_reports_totals_in_whatever_order_they_came(
    night, warehouse, system, signed_in, clock
):
    slot = Slot(signed_in)
    [ad] = slot.run()
    seen, late, prerendered = uuid4(), uuid4(), uuid4()
    today = clock.now().isoformat()
    kinds = ("impression", "view", "click", "click")
    write(system, *(event(kind, seen, ad, today) for kind in kinds))
    write(system, event("view", late, ad, today), event("click", late, ad, today))
    write(system, event("impression", prerendered, ad, today, reason="prefetch"))
    night()
    assert warehouse(AD_TOTALS) == [counts(slot.analytics())] == [(1, 1, 3, 1)]

    write(system, event("impression", late, ad, today))
    write(system, event("view", prerendered, ad, clock.now().isoformat()))
    night()
    assert warehouse(AD_TOTALS) == [counts(slot.analytics())] == [(3, 3, 3, 2)]
    assert warehouse("SELECT date, count(*) FROM ad_events GROUP BY date") == [(FIRST, 9)]


def test_an_order_that_is_refunded_later_stays_one_row(night, warehouse, signed_in):
    shop = coupons.Shop(signed_in)
    coupon = shop.coupon()
    shop.buy("kept")
    shop.buy("refunded")
    shop.cart("plain")
    ok(shop.order("plain"))
    night()
    night(days=60)
    ok(shop.refund("refunded"))
    night()
    assert warehouse("""
      SELECT date, id, user_id, promotion_id, discount, total, refunded_at IS NOT NULL
      FROM orders ORDER BY id""") == [
        (FIRST, "kept", "kept", coupon["id"], 100, 900, False),
        (FIRST, "plain", "plain", None, 0, 1000, False),
        (FIRST, "refunded", "refunded", coupon["id"], 100, 900, True),
    ]
    redeemed = "SELECT count(code) FROM orders WHERE refunded_at IS NULL"
    assert warehouse(redeemed) == [(shop.counts(coupon)[0],)]


@pytest.mark.slow
def test_an_order_with_several_promotions_is_one_row_and_has_a_use_of_each(
    night, warehouse, signed_in
):
    till = Till(signed_in)
    sale = till.automatic("Sale", **coupons.percent(10))
    post = till.automatic("Post", discountType="shipping")
    coupon = till.coupon(stacking="stackable")
    till.buy("a", lines=[coupons.line(quantity=2)], shipping=600)
    night()
    till.repay("a", units())
    night()
    orders = "SELECT promotion_id, code, discount, shipping, shipping_discount, revenue FROM orders"
    assert warehouse(orders) == [(coupon["id"], "SAVE", 300, 0, 600, 850)]
    uses = "SELECT date, promotion_id, code, discount, given_back FROM promotion_uses ORDER BY 4"
    assert warehouse(uses) == [
        (FIRST, coupon["id"], "SAVE", 100, 50),
        (FIRST, sale["id"], None, 200, 100),
        (FIRST, post["id"], None, 600, 0),
    ]


@pytest.mark.slow
def test_an_order_imported_for_a_day_long_past_is_exported_with_its_lines_and_refunds(
    night, warehouse, signed_in
):
    host = signed_in("SERVICE")
    tea = {"productId": "tea", "quantity": 2, "unitPrice": 300, "discount": 60}
    order = {"customerId": "ada", "shipping": 50, "lines": [tea, tea | {"productId": "cup"}]}
    host.put("/host/orders/failed", json=order).raise_for_status()
    night()
    ok(host.post("/host/orders/import", json=[order | {"id": "old", "placedAt": "2021-05-06"}]))
    night(days=60)
    refund = {"refundId": "r", "lines": [{"productId": "cup", "quantity": 1}], "shipping": True}
    host.post("/host/orders/old/refunds", json=refund).raise_for_status()
    ok(host.post("/host/orders/failed/cancel"))
    night()

    long_ago = date(2021, 5, 6)
    assert warehouse("""
      SELECT date, id, source, total, refunded, revenue, cancelled_at IS NOT NULL
      FROM orders ORDER BY date""") == [
        (long_ago, "old", "IMPORT", 1130, 320, 810, False),
        (FIRST, "failed", "HOST", 1130, 0, 0, True),
    ]
    [[lines]] = warehouse("SELECT lines FROM orders WHERE id = 'old'")
    assert json.loads(lines) == [tea | {"lineId": "1"}, order["lines"][1] | {"lineId": "2"}]
    assert warehouse("""
      SELECT date, product_id, refunded_quantity, revenue FROM order_lines
      ORDER BY date, line_id""") == [
        (long_ago, "tea", 0, 540),
        (long_ago, "cup", 1, 270),
        (FIRST, "tea", 0, 0),
        (FIRST, "cup", 0, 0),
    ]
    refunds = "SELECT date, order_id, user_id, amount, goods, shipping FROM order_refunds"
    assert warehouse(refunds) == [(date(2030, 5, 1), "old", "ada", 320, 270, 50)]


def test_a_payment_that_is_settled_after_its_day_stays_one_row(
    night, warehouse, system, signed_in, clock
):
    clock.set("2030-03-01T23:59:59")
    shop = Shop(system, signed_in)
    buyer = Buyer(shop)
    payment = buyer.check_out("mpesa")
    clock.advance(seconds=2)
    night(days=0)
    payments = "SELECT date, id, status, amount FROM payments"
    assert warehouse(payments) == [(FIRST, payment["id"], "PENDING", DISCOUNTED * 100)]
    shop.settle(payment)
    night()
    assert warehouse(payments) == [(FIRST, payment["id"], "COMPLETED", DISCOUNTED * 100)]
    assert not any(
        buyer.phone[2:].encode() in gzip.decompress(file) for file in warehouse.files().values()
    )


def test_the_ledger_gives_the_balances(night, warehouse, signed_in, sql):
    Slot(signed_in).run()
    night()
    balances = sql("SELECT owner_id, available, reserved, consumed FROM credit_balances")
    assert len(balances) == 1
    last = "SELECT owner_id, available, reserved, consumed FROM ledger ORDER BY id DESC LIMIT 1"
    assert warehouse(last) == balances
    assert warehouse("SELECT id FROM ledger ORDER BY id") == sql(
        "SELECT id FROM credit_ledger ORDER BY id"
    )


def test_a_delivery_is_exported_once_it_is_settled_and_without_its_address(
    night, warehouse, system, signed_in, sql
):
    marketer = Marketer(system, signed_in)
    for user in ("ada", "bob", "cy"):
        marketer.person(user)
    campaign = marketer.campaign("EMAIL")
    marketer.dispatch()
    sql("UPDATE outreach_deliveries SET detail = 'ada@example.com is full'")
    sql("UPDATE outreach_deliveries SET status = 'WAITING' WHERE user_id <> 'ada'")
    sql("UPDATE outreach_deliveries SET attempted_at = NULL WHERE user_id = 'cy'")
    night()
    deliveries = "SELECT date, user_id, status FROM deliveries ORDER BY user_id"
    assert warehouse(deliveries) == [(FIRST, "ada", "SENT")]

    sql("UPDATE outreach_deliveries SET status = 'SKIPPED' WHERE user_id = 'cy'")
    marketer.dispatch()
    night()
    assert warehouse(deliveries) == [
        (FIRST, "ada", "SENT"),
        (SECOND, "bob", "SENT"),
        (FIRST, "cy", "SKIPPED"),
    ]
    assert ok(marketer.admin.get(at(campaign, "/progress")))["deliveries"]["SENT"] == 2
    assert not any(b"@" in gzip.decompress(file) for file in warehouse.files().values())


def test_events_are_those_of_the_feed(night, warehouse, signed_in, admin):
    shop = coupons.Shop(signed_in)
    ok(shop.change(shop.coupon(), discountValue=900))
    night()
    feed = ok(admin.get("/host/events"))["data"]
    exported = warehouse("SELECT id, type, subject_type, subject_id, changes FROM events")
    assert {id: [*rest, json.loads(changes or "null")] for id, *rest, changes in exported} == {
        each["id"]: [each["type"], *each["subject"].values(), each["changes"]] for each in feed
    }
    assert len(exported) == 2


def test_the_docs_define_each_datasets_table():
    docs = (Path(__file__).parents[2] / "docs/athena.md").read_text()
    table = r"CREATE EXTERNAL TABLE (\w+) \((.*?)\)\s+PARTITIONED.*?/exports/(\w+)/'"
    assert {
        (name, folder): re.findall(r"`?(\w+)`? (\w+)", columns)
        for name, columns, folder in re.findall(table, docs, re.DOTALL)
    } == {
        (name, name): [(column.name, column.athena_type) for column in dataset.columns]
        for name, dataset in DATASETS.items()
    }


def test_a_single_message_is_exported_in_its_latest_status_and_without_its_data(
    night, warehouse, system, signed_in
):
    marketer = Marketer(system, signed_in)
    marketer.person("ada")
    template = {"key": "receipt", "title": "Receipt", "message": "Thank you"}
    ok(marketer.admin.post("/api/admin/message-templates", json=template), 201)
    message = {"template": "receipt", "userId": "ada", "data": {"street": "Moi Avenue"}}
    ok(signed_in("SERVICE").post("/host/messages", json=message), 202)
    night()
    assert "Moi Avenue" not in str(warehouse("SELECT * FROM single_messages"))

    system.drain()
    night()
    found = warehouse("SELECT date, template_key, user_id, status FROM single_messages")
    assert found == [(FIRST, "receipt", "ada", "SENT")]


def test_sponsored_events_and_sales_give_the_reports_totals(night, warehouse, admin, signed_in):
    seller = Seller(admin, signed_in("EMPLOYER", company_id="acme"), "acme")
    campaign = seller.start("boot")
    clicks = [traffic.event(traffic.won(campaign, 301), "ada") for _ in range(2)]
    traffic.report(admin, clicks=clicks, purchases=[traffic.purchase("o", "ada", ("boot", 2, 5))])
    night()
    billed = "SELECT billed_milli, free_reason FROM sponsored_events ORDER BY 1"
    assert warehouse(billed) == [(0, "repeated_user"), (301, None)]
    assert warehouse("SELECT order_id, purchase_amount FROM sponsored_sales") == [("o", 1000)]
