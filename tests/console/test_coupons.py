import pytest

from tests.banners.builders import ok
from tests.promotions.shop import COUPONS, NOW, Shop, line, path, percent, reason

NEW = "/console/coupons/new/first-order"


@pytest.fixture
def shop(signed_in, clock):
    clock.set(NOW)
    return Shop(signed_in)


def page_of(console, coupon):
    return console.open(f"/console/coupons/{coupon['id']}")


def test_money_is_typed_in_major_units_and_the_last_day_counts(console, shop, clock):
    typed = {"Code": "save", "Discount": "Fixed", "Amount off": "12.50", "Smallest cart": "1,000"}
    page = console.open(NEW).press("Create promotion", typed | {"Valid until": ["2027-03-05", ""]})
    assert all(part in page.text for part in ("KES 12.50 off", "KES 1,000.00", "Until 5 Mar"))
    clock.set("2027-03-05T23:59")
    assert reason(shop.attempt("small", lines=[line(price=99_999)])) == "MIN_CART_VALUE"
    assert shop.hold("large", lines=[line(price=100_000)])["discount"] == 1250
    clock.set("2027-03-06T00:00")
    assert reason(shop.attempt("late", lines=[line(price=100_000)])) == "EXPIRED"


def test_refusals_are_beside_their_fields(console, shop):
    shop.coupon("TAKEN")
    form = console.open(NEW)
    for typed, marked in (
        ({"Code": "taken"}, "Code"),
        ({"Percentage off": "101"}, "Percentage off"),
        ({"Discount": "Fixed"}, "Amount off"),
        ({"Discount": "Fixed", "Amount off": "0"}, "Amount off"),
        ({"Discount": "Fixed", "Amount off": "1.005"}, "Amount off"),
        ({"Valid from": ["2027-03-05", ""], "Valid until": ["2027-03-04", ""]}, "Valid until"),
        ({"Products": "unknown"}, "Products"),
    ):
        fine = {"Code": "NEW", "Percentage off": "10"}
        assert set(form.press("Create promotion", fine | typed).errors) == {marked}
    assert ok(shop.admin.get(COUPONS))["meta"]["total"] == 1


def test_switching_the_kind_of_discount_never_reuses_the_old_number(console, shop):
    page = page_of(console, shop.coupon(**percent(12.5)))
    for kind, label, typed, discount in (
        ("Fixed", "Amount off", "3", 300),
        ("Percentage", "Percentage off", "3", 30),
    ):
        refused = page.follow("Edit").press("Save", {"Discount": kind})
        assert set(refused.errors) == {label}
        page = refused.press("Save", {label: typed})
        assert shop.hold(kind)["discount"] == discount


@pytest.mark.parametrize("discount", [percent(12.5), {"discountValue": 1999}])
def test_saving_a_used_coupon_unchanged_changes_nothing(console, shop, discount):
    shop.stock("products", "p0")
    limits = {"endDate": "2027-04-01T10:20:30Z", "maxDiscountCap": 5001, "productIds": ["p0"]}
    coupon = shop.coupon(**discount, **limits, isPublic=False)
    shop.buy("a")
    before = ok(shop.admin.get(path(coupon)))
    form = page_of(console, coupon).follow("Edit")
    assert form.press("Save").notice == "The promotion is saved."
    assert "Cannot change code" in form.press("Save", {"Code": "OTHER"}).notice
    assert ok(shop.admin.get(path(coupon))) == before


def test_coupon_is_disabled_enabled_and_deleted(console, shop):
    coupon = shop.coupon()
    page = page_of(console, coupon).press("Disable").press("Yes, disable it")
    assert reason(shop.attempt("a")) == "DISABLED"
    page = page.press("Enable")
    assert reason(shop.ask("validate", "a")) is None
    assert page.press("Delete").press("Yes, delete it").path == "/console/coupons"
    assert shop.admin.get(path(coupon)).status_code == 404


def test_codes_download_by_batch_or_all_and_work(console, shop):
    coupon = shop.coupon()
    shop.codes(coupon, 2)
    page = page_of(console, coupon)
    assert set(page.press("Make codes", {"How many": 0}).errors) == {"How many"}
    batch = page.press("Make codes", {"How many": 25, "Prefix": "vip"})
    assert (len(batch.rows), len(batch.follow("Next").rows)) == (20, 5)
    codes = [row.split(",")[0] for row in batch.follow("Download CSV").response.text.split()[1:]]
    assert [code[:4] for code in codes] == ["VIP-"] * 25
    shop.buy("a", codes[0])
    everything = batch.follow("Show all").follow("Download CSV").response.text.split()[1:]
    assert (len(everything), f"{codes[0]},redeemed" in everything) == (27, True)


def test_report_and_its_export_are_in_major_units(console, shop):
    coupon = shop.coupon(discountValue=150)
    shop.buy("a")
    page = page_of(console, coupon)
    assert "Orders 1 Discount given KES 1.50 Revenue KES 8.50" in page.text
    assert page.press("Export CSV").response.text.splitlines() == [
        "date,orders,discount given (KES),revenue (KES),refunds",
        "2027-03-01,1,1.50,8.50,0",
    ]


def test_list_searches_filters_and_pages(console, shop):
    shop.coupon("RED1", isActive=False)
    shop.coupon("RED2", **percent(5))
    shop.coupon("BLUE")
    found = console.open("/console/coupons").press("Filter", {"search": "red"})
    for page, codes in (
        (found, ["RED2", "RED1"]),
        (found.press("Filter", {"state": "Disabled"}), ["RED1"]),
        (found.press("Filter", {"discountType": "Percentage"}), ["RED2"]),
        (found.open(f"{found.response.url}&limit=1").follow("Next"), ["RED1"]),
    ):
        assert [row[0].split()[0] for row in page.rows] == codes


def test_one_single_use_code_is_looked_up_as_a_customer_would_type_it(console, admin):
    terms = {"code": "BULK", "discountType": "fixed", "discountValue": 100}
    id = admin.post("/api/admin/promotions", json=terms).json()["id"]
    codes = admin.post(f"/api/admin/promotions/{id}/codes", json={"count": 3}).json()["codes"]
    found = console.open(f"/console/coupons/{id}").press("Filter", {"code": f" {codes[1].lower()}"})
    assert found.rows == [[codes[1], "Available"]]


@pytest.mark.parametrize("switch_off", [True, False])
def test_the_first_codes_switch_off_the_coupons_own_unless_told_not_to(console, shop, switch_off):
    coupon = shop.coupon()
    choice = {} if switch_off else {"Switch off the promotion's own code": False}
    page = page_of(console, coupon).press("Make codes", {"How many": 2, **choice})
    page.press("Make codes", {"How many": 2})
    assert ok(shop.admin.get(path(coupon)))["codesOnly"] is switch_off


def test_a_limit_below_the_number_of_codes_is_warned_of(console, shop):
    page = page_of(console, shop.coupon(usageLimit=3)).press("Make codes", {"How many": 3})
    assert "will be refused" not in page.text
    page = page.press("Make codes", {"How many": 2})
    assert "There are 5 codes, but the promotion allows 3 uses in all" in page.text
