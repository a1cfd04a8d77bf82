"""Each kind of promotion, from its form to the terms that are stored."""

import pytest

from tests.banners.builders import ok
from tests.console.browsing import words
from tests.console.driving import fill, notice, press, wait_for_text
from tests.promotions.shop import COUPONS, NOW, Shop, path, reason

CREATE = "Create promotion"
AUTOMATIC = {"isAutomatic": True, "code": None, "name": "Sale"}
TIERS = [
    {"minSubtotal": 5000, "discountType": "percentage", "discountValue": 12.5},
    {"minSubtotal": 10000, "discountType": "fixed", "discountValue": 2550},
]
TIERED = {"discountType": "tiered", "discountValue": None, "tiers": TIERS}
THREE_FOR_TWO = {"discountType": "buy_x_get_y", "buyQuantity": 2, "getQuantity": 1}


@pytest.fixture
def shop(signed_in, clock):
    clock.set(NOW)
    return Shop(signed_in)


@pytest.fixture
def catalogue(shop):
    for kind, name in (
        ("products", "Case"),
        ("categories", "Socks"),
        ("tags", "Clearance"),
        ("brands", "Acme"),
    ):
        shop.stock(kind, name.lower(), name=name)


def form_of(console, kind):
    return console.open("/console/coupons/new").follow(kind)


def page_of(console, promotion):
    return console.open(f"/console/coupons/{promotion['id']}")


def stored(shop):
    [promotion] = ok(shop.admin.get(COUPONS))["data"]
    return promotion


def with_tiers(screen, button, *rows):
    form = screen.form(button)
    form.values["tiers"] = [text for row in rows for text in row]
    return form


def open_folds(screen):
    return [each.h2.contents[0].strip() for each in screen.soup.select("details.more[open]")]


@pytest.mark.parametrize(
    ("kind", "typed", "terms"),
    [
        (
            "Percent off",
            {"Customers get it": "Automatically", "Name": "Sale", "Code": "LEFT"}
            | {"Percentage off": 20, "Brands": "Acme", "Excluded tags": "Clearance"}
            | {"Stacking": "Stackable", "Priority": 5, "Budget": "2,500.50"},
            AUTOMATIC
            | {"discountType": "percentage", "discountValue": 20, "brandIds": ["acme"]}
            | {"excludedTagIds": ["clearance"], "stacking": "stackable", "priority": 5}
            | {"budget": 250_050},
        ),
        (
            "Amount off",
            {"Code": "five", "Amount off": 5, "Fewest items": 2}
            | {"Only these segments": "VIP", "Not these segments": "Staff"},
            {"code": "FIVE", "discountType": "fixed", "discountValue": 500, "minQuantity": 2}
            | {"segments": ["VIP"], "excludeSegments": ["Staff"]},
        ),
        (
            "Buy X get Y",
            {"Name": "Sale", "Buy": 2, "Get": 1, "Categories": "Socks", "Products to get": "Case"}
            | {"Uses in all": 10},
            AUTOMATIC
            | THREE_FOR_TWO
            | {"discountValue": 100, "categoryIds": ["socks"]}
            | {"getScope": {"productIds": ["case"], "categoryIds": [], "tagIds": []}},
        ),
        (
            "Free shipping",
            {"Name": "Sale", "Smallest cart": 50, "Valid until": ["2027-04-01", ""]},
            AUTOMATIC | {"discountType": "shipping", "discountValue": 100, "minCartValue": 5000},
        ),
        (
            "First-order code",
            {"Code": "HELLO", "Percentage off": 10},
            {"code": "HELLO", "discountValue": 10, "firstOrderOnly": True},
        ),
        (
            "Single-use codes",
            {"Code": "MAIL", "Discount": "Fixed", "Amount off": 1},
            {"code": "MAIL", "discountValue": 100, "codesOnly": True},
        ),
    ],
)
@pytest.mark.usefixtures("catalogue")
def test_each_kinds_form_makes_its_terms_for_any_cart(console, shop, kind, typed, terms):
    assert form_of(console, kind).press(CREATE, typed).notice.startswith("The promotion is created")
    expected = terms | {"cartTypeEligibility": "any", "paymentMethodEligibility": "any"}
    made = stored(shop)
    assert {name: made[name] for name in expected} == expected


def test_a_form_asks_only_for_what_its_kind_needs(console):
    def labels(kind):
        fields = form_of(console, kind).soup.select(".field")
        return {words(field.select_one("legend, label")) for field in fields}

    assert not {"Tiers", "Buy", "Percentage off", "Products to get"} & labels("Amount off")
    assert not {"Stacking", "Amount off"} & labels("Free shipping")


def test_a_form_opened_before_there_were_kinds_still_makes_its_coupon(console, shop):
    csrf = form_of(console, "Amount off").form(CREATE).values["csrf"]
    typed = {"csrf": csrf, "code": "OLD", "discountType": "fixed", "amountOff": "3"}
    assert console.client.post("/console/coupons/new", data=typed).status_code == 303
    assert (stored(shop)["code"], stored(shop)["discountValue"]) == ("OLD", 300)


def test_tiers_are_rows_in_major_units_and_blank_rows_are_skipped(console, shop):
    rows = ("50", "12.5", ""), ("", "", "fixed"), ("100", "25.5", "fixed")
    form = with_tiers(form_of(console, "Spend more, save more"), CREATE, *rows)
    page = form.fill({"Name": "Sale", "Budget": 900}).submit()
    assert stored(shop)["tiers"] == TIERS
    longer = page.follow("Edit").press("Add a tier")
    assert longer.form("Save").values["tiers"] == [*rows[0], *rows[2], *[""] * 6]
    assert longer.soup.select_one("[autofocus]")["aria-label"] == "Tier 4: spend"
    page = with_tiers(longer, "Save", rows[0], ("", "", "")).submit()
    assert stored(shop)["tiers"] == TIERS[:1]
    assert "Tiers: 12.5% from KES 50.00; KES 25.50 from KES 100.00 → 12.5% from" in page.text


def test_a_fault_in_a_tier_names_its_row(console):
    screen = form_of(console, "Spend more, save more")
    for row, message in (
        (("40", "20", ""), "In tier 2, the spend must be more than that of the tier before it."),
        (("90", "", ""), "In tier 2, the discount is required."),
        (("90", "101", ""), "In tier 2, the discount must be a percentage of at most 100"),
        (("-1", "5", ""), "In tier 2, the spend must be at least 0."),
    ):
        form = with_tiers(screen, CREATE, ("50", "10", ""), row).fill({"Name": "Sale"})
        assert form.submit().errors["Tiers"].startswith(message)
    assert screen.press(CREATE, {"Name": "Sale"}).errors == {"Tiers": "This is required."}


def test_a_folded_section_opens_when_it_holds_something_or_is_refused(console):
    screen = form_of(console, "Percent off")
    assert open_folds(screen) == []
    assert open_folds(form_of(console, "First-order code")) == ["Customers"]
    refused = screen.press(CREATE, {"Code": "A", "Percentage off": 5, "Fewest items": 0})
    assert (open_folds(refused), list(refused.errors)) == (["Carts"], ["Fewest items"])


def test_an_automatic_promotion_needs_a_name(console):
    assert list(form_of(console, "Free shipping").press(CREATE).errors) == ["Name"]


@pytest.mark.parametrize(
    "kind",
    [
        {"maxDiscountCap": 77},
        TIERED,
        THREE_FOR_TWO | {"discountValue": 50, "getScope": {"tagIds": ["clearance"]}},
        {"discountType": "shipping", "discountValue": 50},
    ],
)
@pytest.mark.usefixtures("catalogue")
def test_an_edit_keeps_every_other_term(console, shop, kind):
    others = {"stacking": "stackable", "priority": 3, "isActive": False, "budget": 999}
    others |= {"brandIds": ["acme"], "excludedProductIds": ["case"], "segments": ["VIP"]}
    before = shop.coupon(**kind, **others, **AUTOMATIC, minQuantity=2, firstOrderOnly=True)
    page_of(console, before).follow("Edit").press("Save", {"Name": "Renamed"})
    after = stored(shop)
    assert after == before | {"name": "Renamed", "updatedAt": after["updatedAt"]}


@pytest.mark.usefixtures("catalogue")
def test_one_list_of_what_they_get_changes_without_the_others(console, shop):
    rewards = {"productIds": ["case"], "categoryIds": [], "tagIds": []}
    page = page_of(console, shop.coupon(**THREE_FOR_TWO, getScope=rewards))
    page.follow("Edit").press("Save", {"Categories to get": "Socks"})
    assert stored(shop)["getScope"] == rewards | {"categoryIds": ["socks"]}
    page.follow("Edit").press("Save", {"Categories to get": [], "Products to get": []})
    assert stored(shop)["getScope"] is None


def test_an_edit_is_refused_once_a_colleague_has_changed_the_kind(console, shop):
    promotion = shop.coupon()
    screen = page_of(console, promotion).follow("Edit")
    theirs = ok(shop.change(promotion, **TIERED))
    for _ in range(2):
        screen = screen.press("Save", {"Amount off": 9})
        assert "Someone has changed this promotion's kind" in screen.notice
    assert stored(shop) == theirs


def test_making_a_coupon_automatic_asks_first_and_is_refused_once_it_is_used(console, shop):
    typed = {"Customers get it": "Automatically", "Name": "Sale"}
    used, unused = shop.coupon("USED"), shop.coupon("UNUSED")
    shop.buy("a", "USED")
    refused = page_of(console, used).follow("Edit").press("Save", typed)
    assert list(refused.errors) == ["Customers get it"]
    asked = page_of(console, unused).follow("Edit").press("Save", typed)
    assert "The code UNUSED is dropped" in asked.text
    assert "Make codes" not in asked.press("Yes, save it").buttons
    assert ok(shop.admin.get(path(unused))).items() >= AUTOMATIC.items()


@pytest.mark.usefixtures("catalogue")
def test_one_sentence_says_the_terms_from_the_preview_to_the_list(console, shop):
    sentence = "Buy 2 of anything in Socks and get 1 more free, with no code needed."
    typed = {"Name": "Sale", "Buy": 2, "Get": 1, "Categories": "Socks"}
    previewed = form_of(console, "Buy X get Y").press("Preview", typed)
    asked = previewed.press(CREATE)
    assert "no end, budget or limit" in asked.text
    assert ok(shop.admin.get(COUPONS))["data"] == []
    page = asked.press("Yes, start it")
    for screen in (previewed, asked, page, console.open("/console/coupons")):
        assert sentence in screen.text


def test_an_automatic_promotion_that_is_made_for_a_test_is_never_live_for_all(console, shop):
    testing = form_of(console, "Free shipping").press("Create and test it", {"Name": "Sale"})
    assert shop.cart("a", shipping=500)["total"] == 1500
    experiment = testing.press("Save")
    assert shop.cart("b", shipping=500)["total"] == 1500
    experiment.press("Start").press("Yes, start it")
    assert {shop.cart(f"c{n}", shipping=500)["total"] for n in range(25)} == {1000, 1500}


def test_the_budgets_progress_is_in_the_list_and_on_the_page(console, shop):
    promotion = shop.coupon(discountValue=250, budget=1000)
    shop.buy("a")
    page = page_of(console, promotion)
    assert "KES 2.50 of KES 10.00 is spent, and KES 7.50 is left." in page.text
    for screen in (page, console.open("/console/coupons")):
        bar = screen.soup.find("progress")
        assert (bar["value"], bar["max"]) == ("250", "1000")
    asked = page.follow("Edit").press("Save", {"Budget": "2.50"})
    assert "This stops the promotion. Its budget is spent" in asked.text


def test_a_used_promotions_end_is_put_off_only_with_extend(console, shop, clock):
    promotion = shop.coupon(endDate="2027-03-02")
    shop.buy("a")
    page = page_of(console, promotion)
    refused = page.follow("Edit").press("Save", {"Valid until": ["2027-03-09", ""]})
    assert "with Extend" in refused.errors["Valid until"]
    assert list(page.press("Put off the end", {"New end": ["2027-03-01", ""]}).errors) == [
        "New end"
    ]
    page = page.press("Put off the end", {"New end": ["2027-03-09", ""]})
    assert page.notice == "The promotion now runs until 9 Mar 2027."
    clock.set("2027-03-09T23:59")
    assert reason(shop.attempt("b")) is None
    asked = page_of(console, promotion).press("Put off the end", {"New end": ["", ""]})
    assert stored(shop)["endDate"]
    asked.press("Yes, remove its end")
    assert stored(shop)["endDate"] is None


def test_a_code_is_made_for_one_customer_until_a_day(console, shop, clock):
    ok(shop.host.put("/host/users/ada", json={"name": "Ada Lovelace"}), 201)
    page = page_of(console, shop.coupon())
    past = page.press("Make codes", {"How many": 1, "Valid until": ["2027-02-01", ""]})
    assert list(past.errors) == ["Valid until"]
    typed = {"How many": 1, "Customer": "Ada", "Valid until": ["2027-03-05", ""]}
    [[shown, _status]] = page.press("Make codes", typed).rows
    code, about = shown.split(" ", 1)
    assert about == "For Ada Lovelace Until 5 Mar 2027"
    assert shop.attempt("bob", code).status_code == 404
    shop.cart("ada")
    assert reason(shop.ask("validate", "ada", code)) is None
    clock.set("2027-03-06T00:00")
    assert reason(shop.apply("ada", code)) == "EXPIRED"


@pytest.mark.slow
def test_the_sentence_follows_the_typing_of_tiers_in_chromium(sign_in, name):
    page = sign_in("ADMIN")
    page.goto("/console/coupons/new/spend-more")
    page.get_by_label("Customers get it").select_option(label="By typing a code")
    fill(page, {"Code": name, "Tier 1: spend": 50, "Tier 1: discount": 10})
    wait_for_text(page, "#in-words", "for 10% off")
    press(page, "Add a tier")
    fill(page, {"Tier 4: spend": 90, "Tier 4: discount": 15})
    wait_for_text(page, "#in-words", "for 15% off")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert notice(page) == "The promotion is created."
