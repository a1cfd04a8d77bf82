"""Creating and managing coupons."""

import pytest
from pg8000.exceptions import DatabaseError

from tests.banners.builders import UNKNOWN_ID, faulty_fields, ok, refusal
from tests.promotions.shop import COUPONS, NOW, complaint, path, percent, reason, terms

DATES, DISCOUNT = "PROMOTION_INVALID_DATE_RANGE", "PROMOTION_DISCOUNT_INVALID"
UNREADABLE = (DATES, "Invalid startDate or endDate.")
BACKWARDS = (DATES, "endDate must be after startDate.")
NOT_POSITIVE = (DISCOUNT, "discountValue must be greater than zero.")
NO_PERCENTAGE = (
    DISCOUNT,
    "discountValue must be a percentage of at most 100, with up to two decimals.",
)
LOW_CAP = (
    DISCOUNT,
    "maxDiscountCap must be greater than or equal to discountValue for percentage discounts.",
)
UNKNOWN_SCOPE = ("PROMOTION_SCOPE_INVALID", "One or more scoped IDs are invalid.")


def test_three_fields_make_a_coupon(shop):
    made = shop.coupon(" save10 ")
    defaults = {
        "code": "SAVE10",
        "isActive": True,
        "isPublic": True,
        "cartTypeEligibility": "digital",
        "paymentMethodEligibility": "online",
        "usageLimit": None,
        "endDate": None,
        "productIds": [],
        "usageCount": 0,
        "createdAt": NOW,
    }
    assert made.items() >= defaults.items()
    assert faulty_fields(shop.admin.post(COUPONS, json={})) == list(terms())


def test_every_field_is_kept_and_a_change_touches_only_what_it_names(shop):
    for kind in ("products", "categories", "tags"):
        shop.stock(kind, "1")
        shop.stock(kind, "2")
    fields = percent(12.25, name="Spring", description="A\nB", maxDiscountCap=13, minCartValue=0)
    fields |= {"usageLimit": 5, "usageLimitPerCustomer": 2, "isPublic": False, "isActive": False}
    fields |= {"startDate": NOW, "endDate": "2027-04-01T00:00:00Z"}
    fields |= {"productIds": ["2", "1"], "categoryIds": ["1"], "tagIds": ["2"]}
    made = shop.coupon(**fields)
    assert made.items() >= fields.items()
    assert ok(shop.change(made, **made)) == made
    changes = {"code": "NEW", "usageLimit": None, "productIds": [], "tagIds": ["1"]}
    assert ok(shop.change(made, **changes)) == made | changes
    for _ in ("built", "cached"):
        assert ok(shop.admin.get(path(made))) == made | changes
        assert ok(shop.admin.get(COUPONS))["data"] == [made | changes]


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"startDate": "soon"}, UNREADABLE),
        ({"endDate": "2027-02-30"}, UNREADABLE),
        ({"endDate": 5}, UNREADABLE),
        ({"startDate": NOW, "endDate": NOW}, BACKWARDS),
        ({"startDate": "2027-03-02", "endDate": "2027-03-01"}, BACKWARDS),
        ({"discountValue": 0}, NOT_POSITIVE),
        (percent(-1), NOT_POSITIVE),
        ({"discountValue": 1.5}, (DISCOUNT, "discountValue must be whole minor units.")),
        (percent(100.01), NO_PERCENTAGE),
        (percent(1.005), NO_PERCENTAGE),
        (percent(20, maxDiscountCap=19), LOW_CAP),
        ({"productIds": ["none"]}, UNKNOWN_SCOPE),
        ({"categoryIds": ["none"]}, UNKNOWN_SCOPE),
        ({"tagIds": ["none"]}, UNKNOWN_SCOPE),
    ],
)
def test_wrong_terms_are_refused_on_create_and_on_update(shop, fields, error):
    made = shop.coupon()
    assert complaint(shop.admin.post(COUPONS, json=terms("NEW", **fields))) == (400, *error)
    assert complaint(shop.change(made, name="Changed", **fields)) == (400, *error)
    assert ok(shop.admin.get(COUPONS))["data"] == [made]


def test_a_change_is_checked_with_the_terms_that_it_leaves(shop):
    made = shop.coupon(**percent(20, maxDiscountCap=20, endDate="2027-03-05"))
    assert complaint(shop.change(made, discountValue=21)) == (400, *LOW_CAP)
    assert complaint(shop.change(made, startDate="2027-03-06")) == (400, *BACKWARDS)
    ok(shop.change(made, startDate="2027-03-05"))


def test_a_malformed_field_is_named(shop):
    made = shop.coupon()
    for field, values in {
        "code": [" ", "A" * 65, "A\nB", None],
        "discountType": ["bogof", None],
        "discountValue": ["5", True, 2**53, None],
        "maxDiscountCap": [-1, 0.5],
        "minCartValue": [-1],
        "usageLimit": [0, 1.5],
        "usageLimitPerCustomer": [0],
        "cartTypeEligibility": ["liquid"],
        "paymentMethodEligibility": ["cod"],
        "tagIds": [list(range(1001))],
        "colour": ["red"],
    }.items():
        for value in values:
            assert faulty_fields(shop.change(made, **{field: value})) == [field], value


def test_a_code_belongs_to_one_coupon_until_it_is_renamed_or_deleted(shop):
    first, second = shop.coupon(), shop.coupon("OTHER")
    taken = (409, "PROMOTION_CODE_EXISTS", "Promotion code already exists.")
    for code in (" save ", *shop.codes(first, 1)["codes"]):
        assert complaint(shop.admin.post(COUPONS, json=terms(code))) == taken
        assert complaint(shop.change(second, code=code)) == taken
    ok(shop.change(second, code="renamed"))
    ok(shop.admin.delete(path(first)), 204)
    assert refusal(shop.attempt("a", "OTHER")) == (404, "PROMOTION_NOT_FOUND")
    assert ok(shop.apply("a", "RENAMED"))["discount"] == 100
    for code in ("SAVE", "OTHER"):
        shop.coupon(code)


def test_every_route_of_an_unknown_coupon_is_404(shop):
    for method, *below in (
        ["GET"],
        ["PATCH"],
        ["DELETE"],
        ["POST", "disable"],
        ["POST", "enable"],
        ["POST", "codes"],
        ["GET", "codes"],
        ["GET", "stats"],
    ):
        body = {"count": 1} if (method, *below) == ("POST", "codes") else None
        answer = shop.admin.request(method, path({"id": UNKNOWN_ID}, *below), json=body)
        assert complaint(answer) == (404, "PROMOTION_NOT_FOUND", "Promotion not found.")


def test_the_list_is_filtered_and_paged_newest_first(shop):
    shop.coupon("A", name="Spring 10%", isPublic=False)
    shop.coupon("B", isActive=False)
    shop.coupon("SPRING", **percent(5))
    for query, codes, total in [
        ("", ["SPRING", "B", "A"], 3),
        ("limit=2&page=2", ["A"], 3),
        ("search=spring", ["SPRING", "A"], 2),
        ("search=%25", ["A"], 1),
        ("isActive=false", ["B"], 1),
        ("isPublic=false", ["A"], 1),
        ("discountType=percentage", ["SPRING"], 1),
    ]:
        page = ok(shop.admin.get(f"{COUPONS}?{query}"))
        assert ([each["code"] for each in page["data"]], page["meta"]["total"]) == (codes, total)


def test_disabling_and_enabling_can_be_repeated(shop):
    made = shop.coupon()
    shop.cart("a")
    for action, why in [("disable", "DISABLED")] * 2 + [("enable", None)] * 2:
        assert ok(shop.admin.post(path(made, action)))["isActive"] == (action == "enable")
        assert reason(shop.apply("a")) == why


@pytest.mark.parametrize("use", ["held", "redeemed", "refunded"])
def test_a_used_coupon_keeps_its_code_its_end_and_its_history(shop, use):
    made = shop.coupon(endDate="2027-03-31")
    (shop.hold if use == "held" else shop.buy)("a")
    if use == "refunded":
        ok(shop.refund("a"))
    extended = "Cannot extend end date for promotions that already have usage."
    for answer, message in [
        (shop.change(made, endDate="2027-04-01"), extended),
        (shop.change(made, endDate=None), extended),
        (shop.change(made, code="B"), "Cannot change code for promotions that already have usage."),
        (shop.admin.delete(path(made)), "Cannot delete promotion with usage history."),
    ]:
        assert complaint(answer) == (400, "PROMOTION_USAGE_CONFLICT", message)
    ok(shop.change(made, code=" save ", endDate="2027-03-31", discountValue=5))
    ok(shop.change(made, endDate="2027-03-30"))


def test_a_lapsed_hold_is_not_usage(shop, clock):
    made = shop.coupon(endDate="2027-03-31")
    shop.hold("a")
    clock.advance(minutes=30)
    ok(shop.change(made, code="NEW", endDate=None))
    ok(shop.admin.delete(path(made)), 204)


@pytest.mark.parametrize(
    ("kind", "field"),
    [("products", "productIds"), ("categories", "categoryIds"), ("tags", "tagIds")],
)
def test_deleting_from_the_catalogue_cannot_widen_a_coupon(shop, kind, field):
    shop.stock(kind, "x")
    made = shop.coupon(**{field: ["x"]})
    assert shop.host.delete(f"/host/catalog/{kind}/x").status_code == 409
    ok(shop.admin.delete(path(made)), 204)
    ok(shop.host.delete(f"/host/catalog/{kind}/x"), 204)


def test_the_database_refuses_impossible_rows(shop, sql):
    shop.stock("tags", "x")
    shop.stock("products", "p0")
    made = shop.coupon(productIds=["p0"])
    for cart, code in zip("ab", shop.codes(made, 2)["codes"], strict=True):
        shop.buy(cart, code)
    amounts = ("discount_value", "max_discount_cap", "min_cart_value", "usage_count")
    for change, constraint in [
        *((f"promotions SET {name} = -1", f"promotion_{name}_non_negative") for name in amounts),
        ("promotion_scopes SET product_id = NULL", "promotion_scope_target_check"),
        ("promotion_scopes SET tag_id = 'x'", "promotion_scope_target_check"),
        ("promotion_usages SET cart_id = NULL, order_id = NULL", "promotion_usage_target_check"),
        ("promotion_usages SET order_id = 'a'", "uq_promotion_usages_order_id"),
        ("promotion_usages SET single_use_code = 'A'", "ix_promotion_usages_single_use_code"),
    ]:
        with pytest.raises(DatabaseError, match=constraint):
            sql(f"UPDATE {change}")
