"""The backtest of a saved promotion, and of the terms that are typed in its form."""

import pytest

from handbill.promotions.admin import past_orders
from tests.banners.builders import ok
from tests.console.jargon import jargon_in
from tests.console.test_customers import facts
from tests.promotions.shop import COUPONS, NOW, Shop, line, percent

TRY, CREATE = "Try these days", "Create promotion"


@pytest.fixture
def shop(signed_in, clock, configure):
    """Orders of 100.00 in January, and of 10.00, 60.00 and 80.00 in the last 30 days."""
    configure(CURRENCY="USD")
    shop = Shop(signed_in)
    for day, price in (("01-10", 10_000), ("02-10", 1000), ("02-11", 6000), ("02-12", 8000)):
        clock.set(f"2027-{day}T12:00:00Z")
        order = {"customerId": day, "lines": [line(price=price)]}
        ok(shop.host.put(f"/host/orders/{day}", json=order), 201)
    clock.set(NOW)
    return shop


def backtest_of(console, promotion):
    return console.open(f"/console/coupons/{promotion['id']}").follow("Backtest")


def figures(screen):
    return list(facts(screen).values())


def test_a_saved_promotion_is_tried_on_the_last_30_days_or_on_others(shop, console):
    screen = backtest_of(console, shop.coupon(**percent(10), minCartValue=5000, budget=5600))
    assert [screen.form(TRY).held(each) for each in ("From", "To")] == ["2027-01-31", "2027-03-01"]
    assert figures(screen) == ["3", "2", "USD 14.00"]
    assert "That is 25% of its budget of USD 56.00." in screen.text
    assert screen.rows == [["The cart is below the amount that it asks for.", "1"]]
    assert "Who would have typed a code." in screen.text
    assert "estimate" not in screen.text
    assert figures(screen.press(TRY, {"From": "2027-01-01"})) == ["4", "3", "USD 24.00"]
    none = screen.press(TRY, {"From": "2027-02-13"})
    assert "There are no orders from 13 Feb 2027 to 1 Mar 2027" in none.text


def test_it_says_when_the_budget_would_have_run_out(shop, console):
    screen = backtest_of(console, shop.coupon(**percent(10), budget=1000))
    assert figures(screen) == ["3", "2", "USD 7.00"]
    assert "Its budget would first have turned an order away on 12 Feb 2027." in screen.text


def test_it_says_when_it_priced_only_a_sample(shop, console, monkeypatch):
    monkeypatch.setattr(past_orders, "MOST_ORDERS", 2)
    screen = backtest_of(console, shop.coupon(discountValue=100))
    assert figures(screen) == ["3", "About 3", "About USD 3.00"]
    assert "This is an estimate." in screen.text
    assert "a sample of 2 was priced" in screen.text


def test_days_that_cannot_be_tried_are_refused_at_their_field(shop, console):
    screen = backtest_of(console, shop.coupon())
    for label, day in (("To", "2027-01-01"), ("From", "2020-01-01"), ("From", "soon")):
        refused = screen.press(TRY, {label: day})
        assert (refused.status, list(refused.errors), figures(refused)) == (400, [label], [])
        assert refused.form(TRY).held(label) == day
        assert jargon_in(refused.text) == []


def test_typed_terms_are_tried_without_being_saved_or_lost(shop, console):
    shop.stock("products", "p0", name="Kettle")
    shop.stock("products", "p1", name="Socks")
    form = console.open("/console/coupons/new").follow("Percent off")
    typed = {"Customers get it": "Automatically", "Name": 'A "<b>" sale', "Percentage off": 20}
    typed |= {"Products": ["Kettle", "Socks"], "Description": "Two\r\nlines", "Budget": 900}
    filled = form.form(CREATE).fill(typed).values
    screen = form.press("Backtest", typed)
    assert figures(screen) == ["3", "3", "USD 30.00"]
    assert "20% off Kettle or Socks" in screen.text
    assert "Who would have typed a code." not in screen.text
    screen = screen.press(TRY, {"From": "2020-01-01"})
    assert list(screen.errors) == ["From"]
    screen = screen.press(TRY, {"From": "2027-01-01"})
    assert figures(screen) == ["4", "4", "USD 50.00"]
    assert ok(shop.admin.get(COUPONS))["data"] == []

    form = screen.press("Back to the form")
    assert form.form(CREATE).values == filled
    assert form.press(CREATE).notice.startswith("The promotion is created.")


def test_an_edit_is_tried_as_typed_and_can_then_be_saved(shop, console):
    coupon = shop.coupon(**percent(10))
    form = console.open(f"/console/coupons/{coupon['id']}/edit")
    refused = form.press("Backtest", {"Percentage off": 120, "Name": "Kept"})
    assert list(refused.errors) == ["Percentage off"]
    screen = refused.press("Backtest", {"Percentage off": 50})
    assert figures(screen)[-1] == "USD 75.00"
    assert figures(backtest_of(console, coupon))[-1] == "USD 15.00"
    screen.press("Back to the form").press("Save")
    [saved] = ok(shop.admin.get(COUPONS))["data"]
    assert (saved["name"], saved["discountValue"]) == ("Kept", 50)


def test_it_needs_the_permission_to_read_promotions(shop, console_as):
    address = f"/console/coupons/{shop.coupon()['id']}/backtest"
    assert console_as("STAFF", permissions=["Promotions_READ"]).open(address).status == 200
    creator = console_as("STAFF", permissions=["Promotions_CREATE"])
    assert creator.open(address).status == 403
    assert "Backtest" not in creator.open("/console/coupons/new/percent-off").buttons
