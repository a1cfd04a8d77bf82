"""Promotions: Black Friday at the demo shop, with several offers at once and a budget."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from handbill_tools.tour import coupons
from handbill_tools.tour.coupons import PROMOTIONS
from handbill_tools.tour.guide import Guide
from handbill_tools.tour.shop import paths


class Good(NamedTuple):
    name: str
    category: str
    price: int


CLOTHING, SOCKS, HOME = "demo-clothing", "demo-socks", "demo-home"
# Each category's name and parent. A parent comes before its children.
CATEGORIES = {
    **{id: (name, None) for id, (name, parent) in coupons.CATEGORIES.items() if not parent},
    CLOTHING: ("Demo clothing", None),
    SOCKS: ("Demo socks", CLOTHING),
    HOME: ("Demo homeware", None),
}
GOODS = {
    "demo-wool-socks": Good("Demo wool socks", SOCKS, 1200),
    "demo-cotton-socks": Good("Demo cotton socks", SOCKS, 800),
    "demo-jumper": Good("Demo jumper", CLOTHING, 4500),
    "demo-mug": Good("Demo mug", HOME, 1400),
    "demo-lamp": Good("Demo lamp", HOME, 3900),
}
SHIPPING, FREE_SHIPPING_FROM = 400, 5000
FIRST_ORDER, HALF_SHIPPING = "DEMOFIRST", "DEMOSHIP"
BLACK_FRIDAY, THREE_FOR_TWO = "Black Friday: 20% off clothing", "Three for two on socks"
TIERS, FREE_SHIPPING = "Spend and save on homeware", "Free shipping"
WELCOME = "Welcome gift"
CUSTOMER, CART = "demo-bargain-hunter", "/host/carts/demo-sale"

_ANY_CART = {"cartTypeEligibility": "any", "paymentMethodEligibility": "any"}
# Each automatic one covers only demo categories, so that it changes no price of the user's own.
_AUTOMATIC = {"isAutomatic": True, "stacking": "stackable"}
TERMS: dict[str, dict[str, object]] = {
    BLACK_FRIDAY: {
        **_AUTOMATIC,
        "discountType": "percentage",
        "discountValue": 20,
        "categoryIds": [CLOTHING],
        "budget": 50_000,
    },
    THREE_FOR_TWO: {
        **_AUTOMATIC,
        "discountType": "buy_x_get_y",
        "buyQuantity": 2,
        "getQuantity": 1,
        "categoryIds": [SOCKS],
    },
    TIERS: {
        **_AUTOMATIC,
        "discountType": "tiered",
        "tiers": [
            {"minSubtotal": 3000, "discountType": "percentage", "discountValue": 10},
            {"minSubtotal": 6000, "discountType": "percentage", "discountValue": 25},
        ],
        "categoryIds": [HOME],
    },
    FREE_SHIPPING: {
        **_AUTOMATIC,
        "discountType": "shipping",
        "minCartValue": FREE_SHIPPING_FROM,
        "categoryIds": [id for id, (_, parent) in CATEGORIES.items() if not parent],
    },
    WELCOME: {
        "code": FIRST_ORDER,
        "stacking": "stackable",
        "discountType": "fixed",
        "discountValue": 500,
        "firstOrderOnly": True,
    },
    "Half-price shipping": {"code": HALF_SHIPPING, "discountType": "shipping", "discountValue": 50},
}


def line(product: str, quantity: int) -> dict[str, object]:
    return {"productId": product, "quantity": quantity, "unitPrice": GOODS[product].price}


def set_up(guide: Guide) -> dict[str, str]:
    guide.say("The shop adds clothing, with socks under it, and homeware to its catalogue.")
    known = {each["id"] for each in guide.listed("/host/catalog/categories?search=demo-")}
    for id, (name, parent) in CATEGORIES.items():
        if id not in known:
            guide.save(f"/host/catalog/categories/{id}", {"name": name, "parentId": parent})
    url = guide.setting("PUBLIC_URL")
    for id, (name, category, price) in GOODS.items():
        product = {"name": name, "categoryIds": [category], "price": price}
        guide.save(f"/host/catalog/products/{id}", product | paths.product_links(url, id))
    guide.say("An admin starts four promotions that need no code: 20% off clothing within a")
    guide.say("budget, three for two on socks, tiers on homeware, and free shipping from 5000.")
    guide.say(f"{FIRST_ORDER} takes 500 off a first order, and {HALF_SHIPPING} halves shipping.")
    made = {
        name: guide.ensure(PROMOTIONS, {"name": name, **terms, **_ANY_CART}, key="name")
        for name, terms in TERMS.items()
    }
    return {"promotion": made[BLACK_FRIDAY]["id"]}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    promotion = f"{PROMOTIONS}/{ids['promotion']}"
    shop = guide.as_shop()
    _fill_the_cart(shop)
    _order_within_the_budget(guide, shop, promotion)
    _refuse_a_second_first_order(shop)

    guide.say("Before the next sale, the admin tries 50% off socks on the stored orders.")
    draft = {"discountType": "percentage", "discountValue": 50, "categoryIds": [SOCKS]}
    draft |= {"name": "Half-price socks", "isAutomatic": True}
    tried = guide.call("POST", f"{PROMOTIONS}/backtest", {"promotion": draft})
    guide.check("it would have cost 1800, on one", (tried["discount"], tried["matched"]), (1800, 1))


def _fill(shop: Guide, *lines: Mapping[str, object], cart: str = CART) -> Any:
    return shop.save(cart, {"customerId": CUSTOMER, "lines": lines, "shipping": SHIPPING})


def _savings(cart: Any) -> dict[str, int]:
    return {each["name"]: each["amount"] for each in cart["promotions"]}


def _fill_the_cart(shop: Guide) -> None:
    shop.say("A customer picks two pairs of socks at 1200. Shipping is 400.")
    cart = _fill(shop, line("demo-wool-socks", 2))
    shop.check("20% comes off, with no code", _savings(cart), {BLACK_FRIDAY: 480})
    shop.check(
        "the hints: one more pair, and 3080 more for free shipping",
        {h["name"]: h.get("missingQuantity") or h["missingAmount"] for h in cart["hints"]},
        {THREE_FOR_TWO: 1, FREE_SHIPPING: 3080},
    )
    shop.say(f"They add a third pair and a jumper at 4500, and type {FIRST_ORDER}.")
    _fill(shop, line("demo-wool-socks", 3), line("demo-jumper", 1))
    cart = shop.call("PUT", f"{CART}/coupon", {"code": FIRST_ORDER, "add": True})
    shop.check(
        "a pair is free, then 20% and 500 come off the rest, and shipping is free",
        (_savings(cart), cart["total"]),
        ({THREE_FOR_TWO: 1200, BLACK_FRIDAY: 1380, WELCOME: 500, FREE_SHIPPING: 400}, 5020),
    )


def _order_within_the_budget(admin: Guide, shop: Guide, promotion: str) -> None:
    def order(status: int) -> Any:
        shown = {"orderId": "demo-sale-order", "expectedTotal": 5020}
        return shop.call("POST", f"{CART}/order", shown, status=status)

    admin.say("The admin cuts the budget to 1000. The shop orders, expecting the 5020 it showed.")
    admin.call("PATCH", promotion, {"budget": 1000})
    shop.check("the 20% no longer fits", order(409)["errorCode"], "CART_TOTAL_CHANGED")
    admin.call("PATCH", promotion, {"budget": 50_000})
    shop.check("with the budget back, the order is placed", order(200)["total"], 5020)
    admin.check("1380 of the budget is spent", admin.call("GET", promotion)["budgetSpent"], 1380)


def _refuse_a_second_first_order(shop: Guide) -> None:
    shop.say(f"The customer comes back for a lamp, and types {FIRST_ORDER} again.")
    cart = _fill(shop, line("demo-lamp", 1), cart=f"{CART}-2")
    shop.check("the lamp reaches the first tier", _savings(cart), {TIERS: 390})
    refusal = shop.call("PUT", f"{CART}-2/coupon", {"code": FIRST_ORDER}, status=400)
    shop.check("the code is refused", refusal["details"]["reason"], "NOT_FIRST_ORDER")


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"Fill a cart on Black Friday, and try the code {FIRST_ORDER}: {url}{paths.PAGE}\n"
