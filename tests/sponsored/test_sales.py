from datetime import date
from decimal import Decimal
from functools import partial
from itertools import permutations
from uuid import UUID

import pytest

from handbill.kit.db.work import transaction
from handbill.sponsored.analytics import spend_by_day, totals_of
from tests.ads.traffic import write
from tests.host.connections.sending import Sender, identify, product, track
from tests.racing import held_up
from tests.sponsored.sellers import CAMPAIGNS, TEAM
from tests.sponsored.traffic import analytics, event, held_back, purchase, won


class Market:
    def __init__(self, system, host, seller):
        self.system, self.host, self.seller = system, host, seller
        self.campaign = seller.start("shoe", "hat")

    def click(self, user="ada", product="shoe", campaign=None, **fields):
        bid = won(campaign or self.campaign, product=product)
        self._write(clicks=[event(bid, user, **fields)])

    def purchase(self, id, user="ada", **fields):
        self._write(purchases=[purchase(id, user, ("shoe", 2, 10), ("sock", 1, 3), **fields)])

    def order(self, id, user="ada", **fields):
        lines = [
            {"productId": "shoe", "quantity": 2, "unitPrice": 1000, "discount": 200},
            {"productId": "hat", "quantity": 1, "unitPrice": 500},
        ]
        order = {"customerId": user, "lines": lines} | fields
        self.host.put(f"/host/orders/{id}", json=order).raise_for_status()
        self.follow()

    def follow(self):
        self.system.run_job("feed_catch_up")

    def sold(self, campaign=None):
        figures = analytics(self.seller, campaign or self.campaign)
        return figures["orders"], figures["revenue"]

    def _write(self, **body):
        assert write(self.system, held_back(self.host, **body)) == 0


@pytest.fixture
def market(system, signed_in, seller, clock):
    clock.set("2030-03-10T12:00:00")
    return Market(system, signed_in("SERVICE"), seller())


@pytest.mark.slow
def test_the_last_click_gets_the_order_once_in_every_order_of_arrival(market):
    later = market.seller.start("shoe")
    steps = [
        lambda id: market.click(id, occurredAt="2030-03-10T09:00:00"),
        lambda id: market.click(id, campaign=later, occurredAt="2030-03-10T10:00:00"),
        lambda id: market.order(id, id),
        lambda id: market.purchase(id, id),
    ]
    for number, arrival in enumerate(permutations(steps), start=1):
        for step in arrival:
            step(f"n{number}")
        assert (market.sold(), market.sold(later)) == ((0, 0), (number, number * 1800))


def test_only_that_users_click_in_the_seven_days_before_counts(market):
    market.click("just", occurredAt="2030-03-03T12:00:00")
    market.click("stale", occurredAt="2030-03-03T11:59:59")
    market.click("after", occurredAt="2030-03-10T12:00:01")
    for user in ("just", "stale", "after", "stranger"):
        market.purchase(user, user)
    market.purchase("just", "just")
    assert market.sold() == (1, 2000)


def test_a_click_and_an_order_that_are_written_together_find_each_other(system, market):
    order = {"customerId": "ada", "lines": [{"productId": "shoe", "quantity": 1, "unitPrice": 5}]}
    click = held_back(market.host, clicks=[event(won(market.campaign), "ada")])

    def order_and_follow():
        market.host.put("/host/orders/o", json=order).raise_for_status()
        market.follow()

    market.follow()
    blocker = "LOCK sponsored_sales IN SHARE MODE"
    held_up(system.postgres, blocker, partial(write, system, click), order_and_follow)
    assert market.sold() == (1, 5)


def test_revenue_follows_refunds_and_cancellations(market):
    market.click()
    market.purchase("returned")
    market.order("returned")
    market.order("declined")
    assert market.sold() == (2, 3600)
    market.host.post("/host/orders/declined/cancel").raise_for_status()
    assert market.sold() == (1, 1800)
    for refund_id, left in (("a", (1, 900)), ("b", (0, 0))):
        refund = {"refundId": refund_id, "lines": [{"productId": "shoe", "quantity": 1}]}
        market.host.post("/host/orders/returned/refunds", json=refund).raise_for_status()
        assert market.sold() == left


def test_a_guests_order_is_credited_once_it_is_claimed(system, market):
    sender, phone = Sender(system), {"anonymousId": "phone"}
    market.click()
    sender.batch(
        track("Order Completed", None, order_id="o", products=[product("shoe", 7)]) | phone
    )
    market.follow()
    assert market.sold() == (0, 0)
    sender.batch(identify("ada") | phone)
    market.follow()
    assert market.sold() == (1, 700)


def test_an_imported_order_is_credited(market):
    market.click()
    past = "id,customerId,productId,quantity,unitPrice\npast,ada,shoe,1,100"
    market.host.post("/host/orders/import", content=past).raise_for_status()
    market.follow()
    revenue = market.host.get("/host/orders/past").json()["revenue"]
    assert market.sold() == (1, revenue)


def test_erasure_and_retention_leave_the_figures_and_a_clean_audit(
    system, market, clock, configure, sql
):
    for user in ("ada", "bo"):
        market.click(user)
        market.purchase(user, user)
    queued = held_back(market.host, purchases=[purchase("late", "ada", ("shoe", 1, 1))])
    before = analytics(market.seller, market.campaign)
    market.host.delete("/host/users/ada").raise_for_status()
    write(system, queued)
    assert sql("SELECT DISTINCT user_id FROM sponsored_purchases") == [("bo",)]
    configure(EVENT_RETENTION_DAYS=30)
    clock.advance(days=31)
    deleted = system.run_job("event_retention")
    assert (deleted["sponsored_events"], deleted["sponsored_purchases"]) == (2, 2)
    assert analytics(market.seller, market.campaign) == before
    assert system.run_job("audit")["listed"] == []
    sql("UPDATE sponsored_campaigns SET spent_milli = spent_milli + 1")
    assert [each["check"] for each in system.run_job("audit")["listed"]] == ["sponsored_spend"]


def test_reports_go_by_day_and_by_product(system, market, clock, admin, seller):
    campaign = market.campaign
    write(system, held_back(market.host, impressions=[event(won(campaign)) for _ in range(8)]))
    market.click()
    market.click()
    clock.advance(days=1)
    market.click(product="hat")
    market.order("o")

    def figures(row):
        names = ("impressions", "clicks", "billedClicks", "spend", "orders", "revenue")
        return tuple(row[name] for name in names)

    report = analytics(market.seller, campaign)
    assert (figures(report), report["ctr"]) == ((8, 3, 2, 0.602, 1, 2300), 37.5)
    assert {day["date"]: figures(day) for day in report["days"]} == {
        "2030-03-10": (8, 2, 1, 0.301, 0, 0),
        "2030-03-11": (0, 1, 1, 0.301, 1, 2300),
    }
    assert {each["productId"]: figures(each) for each in report["products"]} == {
        "shoe": (8, 2, 1, 0.301, 1, 1800),
        "hat": (0, 1, 1, 0.301, 1, 500),
    }
    assert figures(analytics(market.seller, campaign, to="2030-03-10")) == (8, 2, 1, 0.301, 0, 0)
    path = f"{campaign['id']}/analytics"
    assert admin.get(f"{TEAM}/{path}").json() == report
    assert seller("rival").client.get(f"{CAMPAIGNS}/{path}").status_code == 404
    assert admin.get(f"{TEAM}/{path}?format=csv").text.splitlines()[:2] == [
        "date,productId,name,impressions,clicks,billedClicks,ctr,spend,orders,revenue",
        "2030-03-10,shoe,shoe,8,2,1,25.0,0.301,0,0",
    ]
    with transaction() as work:
        [totals] = totals_of(work, [UUID(campaign["id"])]).values()
        assert figures(totals.model_dump(mode="json")) == figures(report)
        assert spend_by_day(work, date(2030, 3, 11), date.max) == {
            date(2030, 3, 11): Decimal("0.301")
        }


def test_a_sale_and_a_click_at_one_instant_are_on_the_same_day(market, clock, configure):
    """PostgreSQL reads CET as a fixed offset, with no summer time."""
    configure(TIME_ZONE="CET")
    clock.set("2030-07-01T22:30:00+00:00")
    market.click()
    market.purchase("o")
    [day] = analytics(market.seller, market.campaign)["days"]
    assert (day["date"], day["billedClicks"], day["orders"]) == ("2030-07-02", 1, 1)


def test_a_purchase_in_parts_is_one_order_with_each_product_as_first_reported(system, market):
    market.click()
    market.click(product="hat")
    for items in ([("shoe", 1, 10)], [("shoe", 1, 99), ("hat", 1, 5)]):
        write(system, held_back(market.host, purchases=[purchase("o", "ada", *items)]))
    assert market.sold() == (1, 1500)
