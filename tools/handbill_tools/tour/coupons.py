"""Coupons: a bookshop's checkout, with 10% off books."""

from collections.abc import Mapping
from typing import Any

from handbill_tools.tour.guide import AS_ADMIN, Guide
from handbill_tools.tour.shop import paths

CODE = "DEMO10"
CART = "demo-cart"
CUSTOMER = "demo-customer"
BOOKS = "demo-books"
PROMOTIONS = "/api/admin/promotions"
ATLAS = {"productId": "demo-atlas", "quantity": 2, "unitPrice": 2000}
PEN = {"productId": "demo-pen", "quantity": 1, "unitPrice": 300}
# Each category's name and parent. A parent comes before its children.
CATEGORIES = {
    BOOKS: ("Demo books", None),
    "demo-reference": ("Demo reference", BOOKS),
    "demo-maps": ("Demo maps", "demo-reference"),
    "demo-fiction": ("Demo fiction", BOOKS),
    "demo-stationery": ("Demo stationery", None),
}
PRODUCTS_CSV = """\
SKU;Title;Categories;Tags;Brand;Price;In stock;Link;Image
demo-atlas;Demo atlas;demo-maps;demo-gifts;demo-press;2000;yes;{demo-atlas}
demo-novel;Demo novel;demo-fiction;demo-gifts|demo-new;demo-press;1200;no;{demo-novel}
demo-pen;Demo pen;demo-stationery;;;300;yes;{demo-pen}
demo-ink;Demo ink;demo-stationery;;;ask us;yes;;
"""


def set_up(guide: Guide) -> dict[str, str]:
    _send_catalogue(guide)
    guide.say(f"An admin makes {CODE}: 10% off books, from 2000.")
    terms = {
        "code": CODE,
        "name": "Demo: 10% off books",
        "discountType": "percentage",
        "discountValue": 10,
        "minCartValue": 2000,
        "categoryIds": [BOOKS],
    }
    promotion = guide.ensure(f"{PROMOTIONS}?search={CODE}", terms, key="code")
    guide.say(f"A customer picks two atlases and a pen. The shop calls PUT /host/carts/{CART}.")
    _check_price(guide, "with no code", _fill(guide, CART, CUSTOMER, ATLAS, PEN), 0, 4300)
    return {"promotion": promotion["id"]}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    promotion = f"{PROMOTIONS}/{ids['promotion']}"
    shop = guide.as_shop()
    customer = guide.as_user(CUSTOMER)
    _check_out(shop, customer)
    _take_the_last_use(guide, shop, promotion)
    _hand_out_codes(guide, shop, promotion)
    _report(guide, customer, promotion)


def _send_catalogue(shop: Guide) -> None:
    shop.say("The shop sends its categories, with maps under reference, under books.")
    for id, (name, parent) in CATEGORIES.items():
        shop.save(f"/host/catalog/categories/{id}", {"name": name, "parentId": parent})
    if any(shop.listed("/host/catalog/products?search=demo-novel")):
        return
    shop.say("It posts a spreadsheet of its products to /host/catalog/products/import.")
    url = shop.setting("PUBLIC_URL")
    links = {id: ";".join(paths.product_links(url, id).values()) for id in paths.PRODUCT_IMAGES}
    sheet = PRODUCTS_CSV.format_map(links)
    report = shop.send("POST", "/host/catalog/products/import", content=sheet).json()
    outcome = (report["created"] + report["updated"], [row["line"] for row in report["rejected"]])
    shop.check("three go in, and line 5 is rejected for its price", outcome, (3, [5]))
    books = [each["id"] for each in shop.listed(f"/host/catalog/products?categoryId={BOOKS}")]
    shop.check("the atlas and the novel are both books", books, ["demo-atlas", "demo-novel"])


def _fill(shop: Guide, cart: str, customer: str, *lines: Mapping[str, object]) -> Any:
    return shop.save(f"/host/carts/{cart}", {"customerId": customer, "lines": lines})


def _guest_types(shop: Guide, guest: str, code: str, *, status: int = 200) -> Any:
    """Each guest has one atlas, in a cart named after them."""
    _fill(shop, f"{guest}-cart", guest, ATLAS | {"quantity": 1})
    return shop.call("PUT", f"/host/carts/{guest}-cart/coupon", {"code": code}, status=status)


def _order(shop: Guide, cart: str) -> Any:
    return shop.call("POST", f"/host/carts/{cart}/order", {"orderId": f"{cart}-order"})


def _check_price(guide: Guide, when: str, cart: Any, discount: int, total: int) -> None:
    claim = f"{when}: {discount} off, {total} to pay"
    guide.check(claim, (cart["discount"], cart["total"]), (discount, total))


def _check_refused(guide: Guide, who: str, refusal: Any, reason: str) -> None:
    guide.check(f"{who} is refused: {reason}", refusal["details"]["reason"], reason)


def _check_out(shop: Guide, customer: Guide) -> None:
    def apply(status: int = 200) -> Any:
        typed = {"code": CODE.lower(), "cartId": CART}
        return customer.call("POST", "/api/promotions/apply", typed, status=status)

    shop.say(f"The customer types {CODE.lower()}, which calls POST /api/promotions/apply.")
    cart = apply()
    _check_price(shop, "with the code", cart, 400, 3900)
    shop.check("none of it is off the pen", [line["discount"] for line in cart["lines"]], [400, 0])

    shop.say("They change the cart, and the shop sends all of it each time.")
    removed = _fill(shop, CART, CUSTOMER, PEN)["removed"]
    shop.check(
        "with only the pen, it comes off", removed, {"code": CODE, "reason": "MIN_CART_VALUE"}
    )
    _check_refused(shop, "typing it again", apply(400), "MIN_CART_VALUE")
    _fill(shop, CART, CUSTOMER, ATLAS, PEN)
    apply()
    three = _fill(shop, CART, CUSTOMER, ATLAS | {"quantity": 3}, PEN)
    _check_price(shop, "with the atlases and the code back, a third atlas", three, 600, 5700)

    shop.say(f"Before it charges, the shop calls POST /host/carts/{CART}/order.")
    order = _order(shop, CART)
    _check_price(shop, "the order", order, 600, 5700)
    shop.check("repeating the call gives the same order", _order(shop, CART), order)


def _take_the_last_use(admin: Guide, shop: Guide, promotion: str) -> None:
    admin.say("The admin limits it to two uses. For guests, the shop calls PUT .../coupon.")
    admin.call("PATCH", promotion, {"usageLimit": 2})
    first = _guest_types(shop, "demo-guest-1", CODE)
    _check_price(shop, "one guest holds the last use", first, 200, 1800)
    second = _guest_types(shop, "demo-guest-2", CODE, status=400)
    _check_refused(shop, "a second guest", second, "USAGE_LIMIT")

    shop.say("The first orders, but the charge fails. The shop calls POST /host/orders/:id/refund.")
    shop.call("POST", f"/host/orders/{_order(shop, first['cartId'])['orderId']}/refund")
    second = _guest_types(shop, "demo-guest-2", CODE)
    _check_price(shop, "the use goes to the second guest", second, 200, 1800)


def _hand_out_codes(admin: Guide, shop: Guide, promotion: str) -> None:
    admin.call("PATCH", promotion, {"usageLimit": None, "codesOnly": True})
    code, *_ = admin.create(f"{promotion}/codes", {"count": 3, "prefix": "DEMO"})["codes"]
    admin.say(f"The admin lifts the limit, and makes three single-use codes, such as {code}.")
    own = _guest_types(shop, "demo-guest-3", CODE, status=404)["errorCode"]
    shop.check(f"with codesOnly set, {CODE} itself is not found", own, "PROMOTION_NOT_FOUND")
    cart = _guest_types(shop, "demo-guest-3", code)
    _check_price(shop, "a guest orders with it", _order(shop, cart["cartId"]), 200, 1800)
    again = _guest_types(shop, "demo-guest-4", code, status=400)
    _check_refused(shop, "the next to type it", again, "USAGE_LIMIT")
    statuses = sorted(each["status"] for each in admin.listed(f"{promotion}/codes"))
    admin.check("two are left", statuses, ["available", "available", "redeemed"])
    admin.call("PATCH", promotion, {"codesOnly": False})


def _report(admin: Guide, customer: Guide, promotion: str) -> None:
    admin.say("The admin reads the statistics, and the customer their own history.")
    report = admin.call("GET", f"{promotion}/stats")
    admin.check(
        "2 redemptions, 800 given, 7500 of revenue and 1 refund",
        [report[name] for name in ("redemptions", "discountGiven", "revenue", "refunds")],
        [2, 800, 7500, 1],
    )
    saved = [usage["discount"] for usage in customer.listed("/api/promotions/my-usage")]
    customer.check("the customer has saved 600", saved, [600])


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Put a coupon on a cart, and see 10% come off its books:

  curl -X PUT {AS_ADMIN} \
-H 'content-type: application/json' -d '{{"code":"{CODE}"}}' {url}/host/carts/{CART}/coupon
"""
