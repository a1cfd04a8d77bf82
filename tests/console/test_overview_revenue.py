"""The top of the overview: what was taken, what was credited, and what experiments have shown."""

import json

import pytest

from handbill.console.reads import revenue
from tests.banners.builders import ok
from tests.console.browsing import words
from tests.experiments import trials
from tests.promotions.shop import Shop, line
from tests.sponsored import traffic
from tests.sponsored.sellers import Seller

CREDITED = "INSERT INTO message_orders VALUES (:id, :kind, gen_random_uuid(), false)"
STORED = "INSERT INTO experiment_results VALUES (:id, :at, :arms)"


@pytest.fixture
def shop(signed_in, clock):
    clock.set("2027-03-31T12:00")
    return Shop(signed_in)


def order(shop, id, price, product="p0", **fields):
    body = {"customerId": "ada", "lines": [line(product, price)], **fields}
    ok(shop.host.put(f"/host/orders/{id}", json=body), 201)


def tiles(screen):
    return {words(each.dt): words(each.dd) for each in screen.soup.select("#revenue .tiles div")}


def credited(screen):
    rows = [list(map(words, row("td"))) for row in screen.soup.select("#revenue tbody tr")]
    return {name: cells for name, *cells in rows}


def test_each_product_has_its_credit_and_an_order_may_be_in_several(
    shop, console_as, admin, signed_in, system, sql
):
    shop.coupon()
    shop.buy("both")  # A tenth off 10.00.
    order(shop, "first-day", 2100, placedAt="2027-03-02T00:00")
    order(shop, "too-old", 5000, placedAt="2027-03-01T23:59")
    order(shop, "unpaid", 5000)
    ok(shop.host.post("/host/orders/unpaid/cancel"))
    kinds = {"both": "CAMPAIGN", "first-day": "JOURNEY", "too-old": "JOURNEY", "unpaid": "TEMPLATE"}
    for id, kind in kinds.items():
        sql(CREDITED, id=id, kind=kind)
    campaign = Seller(admin, signed_in("EMPLOYER", company_id="acme"), "acme").start("boot")
    traffic.report(shop.host, clicks=[traffic.event(traffic.won(campaign, 2000), "ada")])
    system.drain()
    order(shop, "boots", 7000, "boot")
    system.settle()
    screen = console_as("ADMIN")
    assert tiles(screen) == {
        "The shop took": "KES 100.00",
        "Orders": "3",
        "Sponsored products": "2 credits",
    }
    assert credited(screen) == {
        "Promotions": ["KES 9.00", "9.0%"],
        "Outreach campaigns": ["KES 9.00", "9.0%"],
        "Journeys": ["KES 21.00", "21.0%"],
        "Single messages": ["KES 0.00", "0.0%"],
        "Sponsored products": ["KES 70.00", "70.0%"],
    }
    assert "after KES 1.00 of discounts" in screen.text
    assert "Credited is not caused." in screen.text
    assert "One order can be credited to several products" in screen.text
    assert words(screen.soup.main.h2).startswith("Revenue")


@pytest.mark.parametrize(
    ("permission", "rows", "sees_takings", "sees_experiments"),
    [
        ("Promotions_READ", {"Promotions": ["KES 9.00"]}, False, False),
        ("Ads_READ", {"Sponsored products": ["KES 0.00"]}, False, False),
        ("Orders_READ", {}, True, False),
        ("Experiments_READ", {}, False, True),
    ],
)
def test_staff_see_only_their_own_part(
    shop, console_as, permission, rows, sees_takings, sees_experiments
):
    shop.coupon()
    shop.buy("cart")
    trials.running()
    screen = console_as("STAFF", permissions=[permission])
    assert credited(screen) == rows
    assert ("The shop took" in tiles(screen)) is sees_takings
    assert ("Spring test" in screen.text) is sees_experiments


def test_a_busy_shops_sums_are_kept_and_the_page_says_so(shop, console_as, system, monkeypatch):
    monkeypatch.setattr(revenue, "MOST_SUMMED_EACH_TIME", 1)
    for id, shown, is_kept in (("a", "1", False), ("b", "2", True), ("c", "2", True)):
        order(shop, id, 100)
        screen = console_as("ADMIN")
        assert (tiles(screen)["Orders"], "10 minutes old" in screen.text) == (shown, is_kept)
    assert tiles(console_as("STAFF", permissions=["Promotions_READ"])) == {}
    system.valkey.empty()
    assert tiles(console_as("ADMIN"))["Orders"] == "3"


def test_experiments_are_shown_by_their_last_stored_results(shop, console_as, sql):
    def arm(key, buyers):
        spent = {"revenue": buyers * 1000, "revenue_squares": buyers * 1000**2, "discount": 0}
        return {"key": key, "users": 5000, "buyers": buyers, **spent}

    trials.draft(name="Unstarted")
    trials.running(name="Young")
    clear = trials.running(name="Clear")
    for at, buyers in (("2027-03-31T01:00Z", 500), ("2027-03-31T02:00Z", 800)):
        sql(
            STORED,
            id=clear.id,
            at=at,
            arms=json.dumps([arm("control", 500), arm("treated", buyers)]),
        )
    first, second = map(words, console_as("ADMIN").soup.select("#shown li"))
    assert first.startswith("Clear Earned more This earned about KES 3,000 more, between")
    assert second == "Young There are no results yet."
