"""The promotions of an order, on its page and on its customer's."""

import pytest

from tests.banners.builders import ok
from tests.console.browsing import words
from tests.console.test_customers import ADA, ORDERS, facts, timeline
from tests.outreach.marketer import Marketer
from tests.promotions.shop import NOW, Shop, line, percent

LINES = [line("socks", 1000, 2), line("kettle", 4000)]


@pytest.fixture
def shop(signed_in, clock, configure):
    """Ada's cart has 10% off everything, then 5.00 off its socks, and free shipping."""
    configure(CURRENCY="USD")
    clock.set(NOW)
    shop = Shop(signed_in)
    shop.stock("products", "socks", name="Socks")
    ok(shop.host.put("/host/users/ada", json={"name": "Ada Obi"}), 201)
    shop.coupon(None, isAutomatic=True, name="Sale", stacking="stackable", **percent(10))
    shop.coupon(None, isAutomatic=True, name="Delivery", discountType="shipping", discountValue=100)
    shop.coupon("FEET", stacking="stackable", discountValue=500, productIds=["socks"])
    shop.hold("1", "FEET", customerId="ada", lines=LINES, shipping=700)
    return shop


def cells(screen, section):
    return [list(map(words, row("td"))) for row in screen.soup.select(f"#{section} tbody tr")]


def test_an_order_shows_each_promotion_with_its_share_of_each_line(shop, console_as):
    ok(shop.order("1"))
    refund = {"refundId": "r", "lines": [{"lineId": "2", "quantity": 1}]}
    shop.host.post("/host/orders/1/refunds", json=refund).raise_for_status()
    screen = console_as("SUPER_ADMIN").open(ORDERS).follow("Order 1")
    shown = {"Total": "USD 49.00", "Discount": "USD 11.00", "Shipping": "Free"}
    assert facts(screen).items() >= (shown | {"Discount on shipping": "USD 7.00"}).items()
    assert cells(screen, "promotions") == [
        ["Delivery Automatic", "USD 7.00 off shipping"],
        ["Sale Automatic USD 4.00 of it was on what has been refunded", "USD 6.00 off goods"],
        ["FEET With the code FEET", "USD 5.00 off goods"],
    ]
    assert cells(screen, "lines")[0][0] == "Socks Sale: USD 2.00 off FEET: USD 5.00 off"
    assert screen.follow("Sale").soup.h1.text == "Sale"

    without_links = console_as("STAFF", permissions=["Orders_READ"]).open(ORDERS).follow("Order 1")
    assert cells(without_links, "promotions") == cells(screen, "promotions")
    assert not without_links.soup.select("#promotions a")


def test_lines_that_the_host_reported_otherwise_show_no_shares(shop, console):
    reported = {"customerId": "ada", "lines": [line("bundle", 6000) | {"discount": 1100}]}
    ok(shop.host.put("/host/orders/1", json=reported), 201)
    ok(shop.order("1"))
    screen = console.open(ORDERS).follow("Order 1")
    assert len(cells(screen, "promotions")) == 3
    assert cells(screen, "lines")[0][0] == "bundle"


def test_a_persons_timeline_has_them_for_those_who_may_read_orders(shop, console_as):
    ok(shop.order("1"))
    assert timeline(console_as("SUPER_ADMIN").open(ADA)) == [
        "Placed order 1 for USD 49.00"
        " Delivery : USD 7.00 off shipping Sale : USD 6.00 off FEET : USD 5.00 off"
    ]
    assert "Sale" not in console_as("STAFF", permissions=["Users_READ"]).open(ADA).text


def test_an_order_names_the_message_that_it_is_credited_to(system, signed_in, console_as):
    marketer = Marketer(system, signed_in)
    marketer.track(marketer.campaign(), "click")
    system.drain()
    order = {"customerId": "ada", "lines": LINES}
    ok(marketer.host.put("/host/orders/1", json=order), 201)
    system.run_job("feed_catch_up")
    screen = console_as("SUPER_ADMIN").open(ORDERS).follow("Order 1")
    assert facts(screen)["Credited to"] == "Spring The last message clicked before it"
    assert screen.follow("Spring").soup.h1.text == "Spring"


def test_deleting_a_promotion_names_the_messages_that_use_it(system, signed_in, console_as):
    marketer, id = Marketer(system, signed_in), Shop(signed_in).coupon()["id"]
    marketer.campaign(promotionId=id)
    marketer.move(marketer.campaign(name="Over", promotionId=id), "COMPLETED")
    template = {"key": "sorry", "channel": "EMAIL", "title": "Sorry", "message": "Sorry"}
    ok(
        marketer.admin.post("/api/admin/message-templates", json=template | {"promotionId": id}),
        201,
    )
    asked = console_as("SUPER_ADMIN").open(f"/console/coupons/{id}").press("Delete")
    assert "It is used by “Spring”, “sorry”. Those messages are held" in asked.text
