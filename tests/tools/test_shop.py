"""The demo shop's cart, as its page uses it."""

import re
from functools import partial

import pytest
from markupsafe import Markup
from playwright.sync_api import expect

from handbill.promotions.eligibility import Reason
from handbill_tools.local.http_server import HttpServer
from handbill_tools.local.inline import client_of
from handbill_tools.tour import coupons, promotions
from handbill_tools.tour.shop import paths, refusals, site
from tests.browser import browser, new_page, page  # noqa: F401
from tests.tools.guides import InlineGuide

SOCKS, JUMPER = "demo-wool-socks", "demo-jumper"


@pytest.fixture
def sale(system):
    """The path of the promotion that gives 20% off clothing."""
    guide = InlineGuide(system)
    coupons.set_up(guide)
    return f"{coupons.PROMOTIONS}/{promotions.set_up(guide)['promotion']}"


@pytest.fixture
def shopper(system):
    return client_of(partial(site.answer, system))


@pytest.fixture
def press(shopper, sale):
    """Sends one of the page's forms, and gives the words of the cart."""

    def send(action, **fields):
        answer = shopper.post(paths.CART, data={"action": action, **fields})
        assert answer.status_code == 200, answer.text
        return Markup(answer.text).striptags()

    return send


def orders(admin):
    return [order["total"] for order in admin.get("/host/orders").json()["data"]]


def test_the_cart_shows_each_promotion_and_what_is_nearly_earned(press):
    for _ in range(3):
        press("add", product=SOCKS)
    two = press("take_one", product=SOCKS)
    assert "Add 1 more for Three for two on socks" in two
    assert "Add 30.80 more for Free shipping" in two
    press("add", product=SOCKS)
    press("add", product=JUMPER)
    full = press("add_code", code="demofirst")
    savings = re.findall(r"\N{MINUS SIGN}([\d.]+)", full)
    assert savings == ["12.00", "13.80", "5.00", "4.00"]
    assert "1 free item" in full
    assert re.search(r"Total \w+ 50.20", full)


def test_codes_are_added_and_removed_one_by_one_and_a_refusal_says_why(press):
    press("add", product=JUMPER)
    press("add_code", code="DEMOFIRST")
    assert "Welcome gift" in press("add_code", code="DEMOSHIP")
    left = press("remove_code", code="DEMOFIRST")
    assert "Half-price shipping" in left
    assert "Welcome gift" not in left
    assert "DEMO10 cannot be used: it is for other products." in press("add_code", code="DEMO10")
    assert "We do not know the code <b>X</b>." in press("add_code", code="<b>X</b>")
    press("add", product="demo-atlas")
    assert "you have a better offer" in press("add_code", code="DEMO10")


def test_a_code_that_no_longer_fits_is_taken_off_with_its_reason(press):
    press("add", product="demo-pen")
    press("add", product="demo-atlas")
    press("add_code", code="DEMO10")
    said = press("remove", product="demo-atlas")
    assert "DEMO10 was taken off: your cart is below its minimum." in said


def test_a_total_that_changed_is_shown_and_ordered_only_when_pressed_again(press, admin, sale):
    press("add", product=JUMPER)
    admin.post(f"{sale}/disable").raise_for_status()
    assert "changed from 40.00 to 49.00, so nothing was ordered" in press("order", total=4000)
    assert orders(admin) == []
    for _ in range(2):
        assert "Thank you" in press("order", total=4900)
    assert orders(admin) == [4900]
    assert "Demo jumper" not in press("add", product=SOCKS)
    assert "only for a first order" in press("add_code", code="DEMOFIRST")
    press("start_again")
    press("add", product=SOCKS)
    assert "Welcome gift" in press("add_code", code="DEMOFIRST")


def test_the_browser_gets_no_token_and_no_promotion_that_is_meant_for_others(press, shopper, admin):
    terms = {"name": "For staff", "isAutomatic": True, "isPublic": False, "segments": ["staff"]}
    terms |= {"discountType": "percentage", "discountValue": 90, "minCartValue": 5000}
    admin.post(coupons.PROMOTIONS, json=terms).raise_for_status()
    press("add", product=JUMPER)
    answer = shopper.get(paths.PAGE)
    assert promotions.BLACK_FRIDAY in answer.text
    assert not re.search("eyJ|notApplied|For staff", f"{answer.text} {answer.headers}")


def test_what_the_page_would_not_send_changes_nothing(press, shopper):
    assert "not on sale" in press("add", product="demo-novel")
    for form in ({}, {"action": "order", "total": "-1"}):
        assert shopper.post(paths.CART, data=form).status_code == 400
    add, elsewhere = {"action": "add", "product": SOCKS}, {"origin": "https://shop.example"}
    assert shopper.post(paths.CART, data=add, headers=elsewhere).status_code == 403
    assert "Your cart is empty" in press("order", total=0)


def test_every_reason_has_words():
    assert refusals.REASONS.keys() == set(Reason)


def test_the_demo_sale_changes_no_price_of_other_products(sale, admin):
    lines = [{"productId": "mine", "quantity": 3, "unitPrice": 9000}]
    cart = {"customerId": "ada", "lines": lines, "shipping": 700}
    priced = admin.put("/host/carts/mine", json=cart).json()
    assert (priced["total"], priced["promotions"], priced["hints"]) == (27_700, [], [])


@pytest.mark.slow
def test_a_shopper_fills_a_cart_and_orders_on_a_phone(system, sale, admin, new_page):  # noqa: F811
    def answer(request):
        return site.answer(system, request) or system.forward(request)

    phone = new_page(viewport={"width": 360, "height": 740})
    with HttpServer(0) as server, server.serving(answer):
        phone.goto(server.url + paths.PAGE)
        phone.get_by_role("button", name="Add Demo cotton socks").click(click_count=3)
        phone.get_by_text("1 free item").wait_for()
        phone.get_by_label("Express").check()
        phone.locator("#order[value='2180']").wait_for()  # 1600 less 20%, and 900.
        phone.reload()
        expect(phone.get_by_label("Express")).to_be_checked()
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        phone.get_by_role("button", name="Place order").click()
        phone.get_by_text("Thank you").wait_for()
    assert orders(admin) == [2180]
