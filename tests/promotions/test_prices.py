"""Prices of carts that are not stored, and the reason for every promotion."""

import pytest

from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from handbill.promotions import prices
from tests.banners.builders import ok, refusal
from tests.promotions.shop import COUPONS, line, path, percent, reason

FIXED_100 = {"discountType": "fixed", "discountValue": 100}


def launch(shop, name, terms):
    return ok(shop.admin.post(COUPONS, json={"name": name, "isAutomatic": True, **terms}), 201)


def ask(shop, **body):
    return shop.host.post("/host/prices", json={"lines": [line()], **body})


def amounts(shop, **body):
    return {each["name"]: each["amount"] for each in ok(ask(shop, **body))["promotions"]}


def reasons(shop, **body):
    return {each["name"]: each["reason"] for each in ok(ask(shop, **body))["notApplied"]}


def explain(**body):
    with transaction(Actor("ada", frozenset({"ADMIN"}))) as work:
        return prices.explain(work, prices.ExplainBody.model_validate({"lines": [line()], **body}))


def test_a_price_says_what_applied_what_did_not_and_what_is_nearly_earned(shop):
    sale = launch(shop, "Sale", percent(20, stacking="stackable"))
    free = launch(shop, "Free shipping", {"discountType": "shipping", "minCartValue": 5000})
    coupon = shop.coupon(stacking="stackable", usageLimit=1)
    lines = [line(price=3000, quantity=2) | {"lineId": "a"}]

    assert ok(ask(shop, lines=lines, shipping=700, codes=[" save "])) == {
        "code": "SAVE",
        "codes": ["SAVE"],
        "subtotal": 6000,
        "discount": 1300,
        "shipping": 700,
        "shippingDiscount": 0,
        "total": 5400,
        "lines": [lines[0] | {"discount": 1300}],
        "promotions": [
            {"id": sale["id"], "name": "Sale", "code": None, "amount": 1200},
            {"id": coupon["id"], "name": None, "code": "SAVE", "amount": 100},
        ],
        "notApplied": [{"id": free["id"], "name": "Free shipping", "reason": "MIN_CART_VALUE"}],
        "hints": [{"id": free["id"], "name": "Free shipping", "missingAmount": 300}],
    }
    assert shop.counts(coupon) == (0, 0)


def test_a_code_that_does_not_apply_is_refused_as_on_a_cart(shop):
    launch(shop, "Sale", percent(5))
    shop.coupon("SMALL", discountValue=10)
    shop.coupon("LAST", usageLimit=1)
    shop.hold("ada", "LAST")

    assert reason(ask(shop, codes=["SMALL"])) == "BETTER_OFFER_APPLIED"
    assert reason(ask(shop, codes=["LAST"])) == "USAGE_LIMIT"
    assert ask(shop, codes=["LAST", "SMALL"], customerId="ada").json()["details"]["code"] == "SMALL"
    assert ok(ask(shop, codes=["LAST", "la\u200bst"], customerId="ada"))["codes"] == ["LAST"]
    unknown = ask(shop, codes=["LAST", "NONE"])
    assert refusal(unknown) == (404, "PROMOTION_NOT_FOUND")
    assert unknown.json()["details"] == {"code": "NONE"}
    assert refusal(ask(shop, codes=list("ABCDEF"))) == (400, "VALIDATION_FAILED")


def test_a_single_use_code_is_priced_for_its_owner_until_it_is_used(shop):
    [code] = shop.codes(shop.coupon(), 1, customerId="ada")["codes"]
    assert ok(ask(shop, codes=[code], customerId="ada"))["discount"] == 100
    assert ask(shop, codes=[code], customerId="bob").status_code == 404
    assert ask(shop, codes=[code]).status_code == 404
    shop.buy("ada", code)
    assert reason(ask(shop, codes=[code], customerId="ada")) == "USAGE_LIMIT"


def test_the_catalogue_and_the_customer_are_looked_up(shop):
    shop.stock("categories", "clothes")
    shop.stock("categories", "socks", parentId="clothes")
    shop.stock("tags", "wool")
    shop.stock("brands", "acme")
    shop.stock("products", "sock", categoryIds=["socks"], tagIds=["wool"], brandId="acme")
    ok(shop.host.put("/host/users/ada", json={"segments": ["VIP"]}), 201)
    ok(shop.host.put("/host/orders/1", json={"customerId": "ada", "lines": [line()]}), 201)
    goods = {"categoryIds": ["clothes"], "tagIds": ["wool"], "brandIds": ["acme"]}
    for field, value in (goods | {"segments": ["vip"], "firstOrderOnly": True}).items():
        launch(shop, field, FIXED_100 | {field: value, "stacking": "stackable"})

    assert amounts(shop).keys() == {"firstOrderOnly"}
    assert amounts(shop, customerId="ada", lines=[line("sock")]).keys() == {*goods, "segments"}
    ok(shop.host.post("/host/orders/1/cancel"))
    assert amounts(shop, customerId="ada").keys() == {"segments", "firstOrderOnly"}


def test_an_edit_and_the_clock_show_on_the_next_price(shop, clock):
    sale = launch(shop, "Sale", percent(10, startDate="2027-03-05", endDate="2027-03-06"))
    assert reasons(shop) == {"Sale": "NOT_STARTED"}
    clock.set("2027-03-05T12:00:00Z")
    assert amounts(shop) == {"Sale": 100}
    ok(shop.change(sale, discountValue=30))
    assert amounts(shop) == {"Sale": 300}
    clock.set("2027-03-08T12:00:00Z")
    assert amounts(shop) == reasons(shop) == {}
    ok(shop.change(sale, discountValue=40))
    assert amounts(shop) == {}
    clock.set("2027-03-05T12:00:00Z")
    assert amounts(shop) == {"Sale": 400}
    ok(shop.admin.post(path(sale, "disable")))
    assert amounts(shop) == reasons(shop) == {}


def test_counts_and_budgets_are_never_out_of_date(shop):
    limits = {"usageLimit": 1, "usageLimitPerCustomer": 1, "budget": 150}
    for field, value in limits.items():
        launch(shop, field, FIXED_100 | {field: value, "stacking": "stackable"})
    assert amounts(shop, customerId="ada").keys() == limits.keys()
    shop.cart("ada")
    ok(shop.order("ada"))

    spent = {"usageLimit": "USAGE_LIMIT", "budget": "BUDGET"}
    assert reasons(shop, customerId="bob") == spent
    assert reasons(shop, customerId="ada") == spent | {"usageLimitPerCustomer": "CUSTOMER_LIMIT"}


@pytest.mark.parametrize(
    ("role", "permissions", "status"),
    [
        ("SUPER_ADMIN", [], 200),
        ("ADMIN", [], 403),
        ("STAFF", ["Promotions_READ"], 200),
        ("STAFF", ["Banners_READ"], 403),
        ("USER", ["Promotions_READ"], 403),
    ],
)
def test_customers_and_other_staff_get_no_price(signed_in, role, permissions, status):
    caller = signed_in(role, permissions=permissions)
    assert caller.post("/host/prices", json={"lines": [line()]}).status_code == status


def test_every_promotion_is_explained_with_what_it_gave_or_why_not(shop):
    launch(shop, "Best", percent(30))
    launch(shop, "Worse", percent(20))
    launch(shop, "Off", percent(90, isActive=False))
    launch(shop, "Later", percent(50, startDate="2027-04-01"))
    shop.coupon("TYPED", name="Typed", minCartValue=2000)
    shop.coupon("UNTYPED", name="Untyped", codesOnly=True)
    shop.coupon("ONCE", name="Once", discountValue=900, usageLimitPerCustomer=1)
    shop.buy("ada", "ONCE")

    found = explain(customerId="ada", codes=["typed", "nope"])
    assert [(o.name, o.code, o.amount, o.reason, o.amount_alone) for o in found.outcomes] == [
        ("Best", None, 300, None, None),
        ("Once", "ONCE", 0, "CUSTOMER_LIMIT", None),
        ("Untyped", "UNTYPED", 0, "CODE_NOT_ENTERED", 100),
        ("Typed", "TYPED", 0, "MIN_CART_VALUE", None),
        ("Later", None, 0, "NOT_STARTED", None),
        ("Off", None, 0, "DISABLED", None),
        ("Worse", None, 0, "BETTER_OFFER_APPLIED", 200),
    ]
    assert (found.price.total, found.price.codes, found.unknown_codes) == (700, [], ["NOPE"])
    assert explain(at="2027-04-01").price.total == 500


def test_past_the_bound_the_oldest_that_cannot_affect_the_price_are_left_out(shop, monkeypatch):
    monkeypatch.setattr(prices, "MOST_EXPLAINED", 2)
    launch(shop, "Sale", percent(5))
    for code in ("OLD", "MIDDLE", "NEW"):
        shop.coupon(code, name=code)
    found = explain(codes=["OLD"])
    assert ([each.name for each in found.outcomes], found.left_out) == (["OLD", "NEW", "Sale"], 1)
