"""The cart simulator."""

import pytest

from tests.banners.builders import ok
from tests.console.browsing import words
from tests.console.driving import field, fill, pick, wait_for_text
from tests.console.jargon import jargon_in
from tests.console.test_junk import JUNK, encoded
from tests.promotions.shop import COUPONS, NOW, Shop, line, percent, terms

SIMULATOR, PRICE = "/console/coupons/simulator", "Price the cart"
TIMES, MINUS = "\N{MULTIPLICATION SIGN}", "\N{MINUS SIGN}"


@pytest.fixture
def shop(signed_in, clock, configure):
    configure(CURRENCY="USD")
    clock.set(NOW)
    shop = Shop(signed_in)
    shop.stock("products", "socks", name="Wool socks", price=1200)
    shop.stock("products", "kettle", name="Kettle", price=4000)
    return shop


@pytest.fixture
def simulator(shop, console):
    return console.open("/console/coupons").follow("Cart simulator")


def automatic(shop, name, **terms):
    return shop.coupon(None, isAutomatic=True, name=name, **terms)


def socks_and_shipping(shop):
    three_for_two = {"discountType": "buy_x_get_y", "buyQuantity": 2, "getQuantity": 1}
    automatic(shop, "3 for 2", **three_for_two, discountValue=100, productIds=["socks"])
    automatic(shop, "Free shipping", discountType="shipping", discountValue=100, minCartValue=5000)


def sums(screen):
    return [words(each) for each in screen.soup.select(".sums div")]


def outcomes(screen, within="#outcomes > ul"):
    return [words(each) for each in screen.soup.select(f"{within} li")]


def hints(screen):
    return [words(each) for each in screen.soup.select("#cart [data-hint]")]


def test_a_picked_product_gets_its_price_and_the_cart_says_what_is_nearly_earned(shop, simulator):
    socks_and_shipping(shop)
    screen = simulator.press(PRICE, {"Products": "Wool socks", "Shipping": "7"})
    assert [screen.form(PRICE).held(each) for each in ("Quantity", "Unit price")] == ["1", "12"]
    screen = screen.press(PRICE, {"Quantity": 2})
    assert sums(screen) == ["Goods USD 24.00", "Shipping USD 7.00", "Total USD 31.00"]
    assert sorted(hints(screen)) == [
        "Add 1 more item to get “3 for 2”.",
        "Spend USD 26.00 more to get “Free shipping”.",
    ]

    screen = screen.press(PRICE, {"Products": ["Wool socks", "Kettle"], "Quantity": 3})
    assert screen.rows == [
        [f"Wool socks 3 {TIMES} USD 12.00", "USD 12.00", "USD 24.00"],
        [f"Kettle 1 {TIMES} USD 40.00", "—", "USD 40.00"],
    ]
    assert sums(screen) == [
        "Goods USD 76.00",
        f"Discount {MINUS}USD 12.00",
        "Shipping USD 7.00",
        f"Discount on shipping {MINUS}USD 7.00",
        "Total USD 64.00",
    ]
    assert outcomes(screen) == [
        "3 for 2 Automatic It rewards 1 item. USD 12.00 off",
        "Free shipping Automatic USD 7.00 off",
    ]


def test_every_promotion_says_why_it_gave_nothing_and_nothing_is_used_up(shop, simulator):
    ok(shop.host.put("/host/users/ada", json={"name": "Ada Obi"}), 201)
    ok(shop.host.put("/host/orders/1", json={"customerId": "ada", "lines": [line()]}), 201)
    shop.coupon("OLD", isActive=False)
    shop.coupon("OFF", isActive=False)
    shop.coupon("SMALL")
    shop.coupon("UNTYPED", discountValue=250)
    shop.coupon("WELCOME", firstOrderOnly=True)
    sale = automatic(shop, "Sale", **percent(20), usageLimit=1)
    typed = {"Other goods": "70", "Codes": "small, welcome, off, typo", "Customer": "Ada Obi"}
    screen = simulator.press(PRICE, typed)
    assert outcomes(screen) == [
        "Sale Automatic USD 14.00 off",
        "WELCOME Code It is for first orders, and this customer has ordered before. Not applied",
        "UNTYPED Code Its code was not entered. By itself it would give USD 2.50. Not applied",
        "SMALL Code Another promotion saves the customer at least as much."
        " By itself it would give USD 1.00. Not applied",
        "OFF Code It is disabled. Not applied",
    ]
    assert outcomes(screen, "details") == ["OLD Code It is disabled. Not applied"]
    assert "There is no code “TYPO” that this customer can use." in screen.text
    assert jargon_in(screen.text) == []
    assert shop.counts(sale) == (0, 0)


def test_a_sale_can_be_tried_before_it_starts(shop, simulator):
    sale = automatic(shop, "Black Friday", **percent(25), startDate="2027-11-26")
    today = simulator.press(PRICE, {"Products": "Kettle"})
    assert outcomes(today) == ["Black Friday Automatic It has not started yet. Not applied"]
    assert sums(today.press(PRICE, {"At": "2027-11-26"}))[-1] == "Total USD 30.00"
    from_its_page = simulator.open(f"/console/coupons/{sale['id']}").follow("Try it on a cart")
    assert sums(from_its_page.press(PRICE, {"Products": "Kettle"}))[-1] == "Total USD 30.00"


def test_a_coupons_page_enters_its_code(shop, simulator):
    coupon = shop.coupon("A&B")
    screen = simulator.open(f"/console/coupons/{coupon['id']}").follow("Try it on a cart")
    assert sums(screen.press(PRICE, {"Products": "Kettle"}))[-1] == "Total USD 39.00"


def test_what_is_wrong_stands_beside_its_field_and_the_rest_is_kept(shop, simulator):
    shop.stock("products", "gift", name="<b>Gift</b>")
    screen = simulator.press(PRICE, {"Products": "<b>Gift</b>", "Codes": "A"})
    assert (screen.status, screen.errors) == (400, {"Unit price": "This is required."})
    assert "<b>Gift</b> Quantity" in screen.text
    screen = screen.press(PRICE, {"Unit price": "5"})
    for label, text in [
        ("Quantity", "0"),
        ("Quantity", "1.5"),
        ("Unit price", "-1"),
        ("Other goods", "-1"),
        ("Shipping", "1,5"),
        ("Codes", "A, B, C, D, E, F"),
        ("At", "soon"),
        ("Payment method", "gift card!"),
    ]:
        refused = screen.press(PRICE, {label: text})
        assert (refused.status, list(refused.errors)) == (400, [label])
        assert refused.notice.startswith("The cart cannot be priced.")
        assert refused.form(PRICE).held("products") == "gift"
        assert jargon_in(refused.text) == []


def test_it_needs_the_permission_to_read_promotions_and_names_no_user_without_theirs(
    shop, console_as
):
    ok(shop.host.put("/host/users/ada", json={"name": "Ada Obi", "segments": ["vip"]}), 201)
    automatic(shop, "Insiders", segments=["vip"])
    assert console_as("STAFF", permissions=["Orders_READ"]).open(SIMULATOR).status == 403
    screen = console_as("STAFF", permissions=["Promotions_READ"]).open(SIMULATOR)
    screen = screen.press(PRICE, {"Products": "Kettle", "Customer": "ada"})
    assert outcomes(screen) == ["Insiders Automatic USD 1.00 off"]
    assert "Ada Obi" not in screen.text


@pytest.mark.slow
def test_no_field_of_a_filled_cart_gives_a_500(shop, simulator):
    socks_and_shipping(shop)
    cart = {"products": "socks", "codes": "A"}
    names = ("products", "quantity.socks", "price.socks", "otherGoods", "codes", "customerId", "at")
    tries = [cart | {name: text} for name in names for text in JUNK]
    tries.append({"products": range(501), **{f"price.{n}": 1 for n in range(501)}})
    statuses = [simulator.client.get(f"{SIMULATOR}?{encoded(each)}").status_code for each in tries]
    assert (set(statuses), statuses[-1]) == ({200, 400}, 400)


@pytest.mark.slow
def test_the_answer_follows_what_is_typed_in_chromium(live, team, sign_in, name):
    product = {"name": name, "price": 1200}
    ok(live.client("SERVICE").put(f"/host/catalog/products/{name}", json=product), 201)
    ok(team.post(COUPONS, json=terms(name, **percent(50))), 201)
    page = sign_in("SUPER_ADMIN")
    page.goto(SIMULATOR)
    pick(page, "Products", name)
    wait_for_text(page, ".sums div:last-child", "12.00")
    assert field(page, "Unit price").input_value() == "12"
    fill(page, {"Quantity": 3, "Other goods": 4, "Codes": name})
    wait_for_text(page, ".sums div:last-child", "20.00")
    assert field(page, "Quantity").input_value() == "3"
