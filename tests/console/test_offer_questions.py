"""What the console refuses, asks and says afterwards about offers, plans and coupons."""

import pytest

from tests.banners.builders import ok
from tests.console.browsing import words
from tests.outreach.marketer import Marketer
from tests.promotions.shop import Shop, path, reason
from tests.subscriptions.seller import NOW, OFFERS

SALE = {"Name": "Sale", "Promo code": "SAVE", "Status": "Active", "Percentage off": "10"}
YESTERDAY = {"Valid until": ["2027-03-31", ""]}


@pytest.fixture
def seller(system, signed_in, clock):
    clock.set(NOW)
    seller = Marketer(system, signed_in)
    seller.plan("GOLD", 3900, name="Premium")
    return seller


@pytest.fixture
def shop(signed_in, clock):
    clock.set(NOW)
    return Shop(signed_in)


def offer_page(console, offer):
    return console.open(f"/console/offers/{offer['id']}")


def coupon_page(console, coupon):
    return console.open(f"/console/coupons/{coupon['id']}")


def test_an_offer_shows_its_uses_in_the_hosts_own_billing(console, seller):
    offer = seller.offer()
    assert "your own billing" not in offer_page(console, offer).text
    ok(seller.settle(seller.hold(externalId="<b>inv-1</b>")))
    ok(seller.settle(seller.hold(externalId="inv-2"), "release"))
    seller.hold(externalId="inv-3")
    page = offer_page(console, offer)
    for row in ("<b>inv-1</b> Confirmed", "inv-2 Released", "inv-3 Held"):
        assert row in page.text
    assert "Paid uses 1 Unpaid checkouts 1" in page.press("Pause").text


def test_an_offer_names_only_plans_that_exist(console, seller):
    new = console.open("/console/offers/new")
    for label, key in (("Tiers", "applicableTiers"), ("Plans that it can buy", "applicablePlans")):
        assert set(new.press("Create offer", SALE | {label: "GLOD"}).errors) == {label}
        form = new.form("Create offer").fill(SALE)
        form.values[key] = ["GLOD"]
        assert set(form.submit().errors) == {label}
    made = new.press("Create offer", SALE | {"Tiers": "Free", "Plans that it can buy": "Premium"})
    assert "Tiers Free Plans that it can buy Premium" in made.text
    assert ok(seller.preview())["valid"] is True


def test_plans_that_cannot_be_bought_are_pointed_out_and_block_no_edit(console, seller):
    seller.plan("OLD", 1, isActive=False)
    page = offer_page(console, seller.offer(applicablePlans=["GLOD", "OLD", "GOLD"]))
    assert [words(each) for each in page.soup.select(".notice")] == [
        "It is for the plan “GLOD”, which does not exist.",
        "It is for the plan “Old”, which is not on sale.",
    ]
    saved = page.follow("Edit").press("Save", {"Plans that it can buy": ["GLOD", "Premium"]})
    assert saved.notice == "The offer is saved."


def test_the_expired_filter_finds_an_offer_past_its_last_day(console, seller, clock):
    seller.offer("OVER", validUntil="2027-04-01")
    seller.offer("ENDED", status="EXPIRED")
    seller.offer("FINE")
    clock.set("2027-04-02T00:00")
    page = console.open("/console/offers")
    for option, found in (("Expired (2)", ["ENDED", "OVER"]), ("Active (1)", ["FINE"])):
        rows = page.press("Filter", {"state": option}).rows
        assert [(row[0], row[2]) for row in rows] == [(f"Sale {c}", option[:-4]) for c in found]


def test_an_offers_past_end_is_refused_when_new_and_asked_about_later(console, seller):
    refused = console.open("/console/offers/new").press("Create offer", SALE | YESTERDAY)
    assert "in the past" in refused.errors["Valid until"]
    page = refused.press("Create offer", {"Valid until": ["2027-04-01", ""]})
    assert page.notice == "The offer is created."
    asked = page.follow("Edit").press("Save", YESTERDAY)
    assert "That end date is in the past" in asked.text
    assert ok(seller.preview())["valid"] is True
    assert "It has expired" in asked.press("Yes, save it").notice
    assert ok(seller.preview())["valid"] is False


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"Uses in all": "1"}, "It has no uses left"),
        ({"Promo code": "OTHER"}, "The code SAVE stops working"),
        ({"Promo code": ""}, "It has no promo code"),
    ],
)
def test_an_edit_that_stops_an_offers_code_asks_first(console, seller, typed, said):
    offer = seller.offer()
    seller.buy("SAVE")
    assert said in offer_page(console, offer).follow("Edit").press("Save", typed).text
    assert ok(seller.preview(user="bob"))["valid"] is True


def test_activating_an_expired_offer_does_not_call_it_active(console, seller):
    asked = offer_page(console, seller.offer(status="DRAFT", validUntil=NOW)).press("Activate")
    assert "It has expired" in asked.text
    notice = asked.press("Activate it anyway").notice
    assert notice == "The offer is switched on. It has expired, so nobody can use it."


@pytest.mark.parametrize("button", ["Pause", "Delete"])
def test_stopping_an_offer_counts_what_depends_on_it(console, seller, button):
    offer = seller.offer()
    for user in ("a", "b"):
        seller.buy("SAVE", user)
    seller.begin("SAVE", "c")
    seller.campaign("EMAIL", "DRAFT", promotionalItemId=offer["id"])
    asked = offer_page(console, offer).press(button)
    assert "Paid uses 2 Unpaid checkouts 1 Campaigns 1" in asked.text
    assert ok(seller.admin.get(f"{OFFERS}/{offer['id']}"))["status"] == "ACTIVE"


def test_changing_a_plan_says_what_changes_and_for_how_many(console, seller):
    seller.offer()
    seller.offer("ELSE", applicablePlans=["BASIC"])
    for user in ("a", "a", "b"):
        seller.buy(user=user)
    seller.begin(user="c")
    form = console.open("/console/offers/plans").follow("Premium")
    asked = form.press("Save", {"Price for a month": "4,500", "Features": "export"})
    for part in (
        "Subscribers 2 Unpaid checkouts 1 Active offers for it 1",
        "The price for a month goes from KES 3,900.00 to KES 4,500.00.",
        "loses gold at once",
        "gets export at once",
    ):
        assert part in asked.text
    assert seller.read("plans")["data"][0]["priceMonthly"] == 3900
    assert form.press("Save", {"Name": "Best"}).notice == "The plan is saved."


def test_a_plan_without_a_price_is_not_called_on_sale(console):
    page = console.open("/console/offers/plans/new").press("Create plan", {"Tier": "GOLD"})
    assert "nobody can buy it" in page.notice
    assert page.rows[0][3] == "No price"


def test_coupons_badges_filters_and_counts_agree(console, shop):
    terms = {
        "Live": {},
        "Scheduled": {"startDate": "2027-05-01"},
        "Disabled": {"isActive": False},
        "No code": {"codesOnly": True},
        "All in carts": {"usageLimit": 1},
        "Used up": {"usageLimit": 1},
        "Expired": {"endDate": NOW},
    }
    for n, fields in enumerate(terms.values()):
        shop.coupon(f"C{n}", **fields)
    shop.hold("a", "C4")
    shop.buy("b", "C5")
    page = console.open("/console/coupons")
    for n, state in enumerate(terms):
        [row] = page.press("Filter", {"state": f"{state} (1)"}).rows
        assert (row[0].split()[0], row[1]) == (f"C{n}", state)


def test_a_coupons_past_end_is_refused_when_new_and_asked_about_later(console, shop):
    typed = {"Code": "SAVE", "Percentage off": "10"}
    refused = console.open("/console/coupons/new/percent-off").press(
        "Create promotion", typed | YESTERDAY
    )
    assert "in the past" in refused.errors["Valid until"]
    page = refused.press("Create promotion", {"Valid until": ["", ""]})
    shop.buy("a")
    asked = page.follow("Edit").press("Save", YESTERDAY)
    assert all(part in asked.text for part in ("in the past", "Uses 1"))
    assert reason(shop.attempt("b")) is None
    assert "It has expired" in asked.press("Yes, save it").notice
    assert reason(shop.attempt("c")) == "EXPIRED"


def test_an_edit_that_was_not_confirmed_shows_nowhere(console, shop):
    coupon = shop.coupon()
    shop.buy("a")
    asked = coupon_page(console, coupon).follow("Edit").press("Save", {"Uses in all": "1"})
    assert "It has no uses left" in asked.text
    assert ok(shop.admin.get(path(coupon)))["usageLimit"] is None


def test_stopping_a_coupon_counts_its_codes_and_carts(console, shop):
    coupon = shop.coupon()
    page = coupon_page(console, coupon)
    shop.codes(coupon, 3)
    assert "It and its 3 single-use codes will stop working" in page.press("Delete").text
    shop.hold("a")
    assert "It is held by 1 cart" in page.press("Disable").text
    assert "The code SAVE stops working" in page.press("Make codes", {"How many": 1}).text
    assert page.press("Delete").status == 400
    ok(shop.order("a"))


def test_enabling_an_expired_coupon_says_that_nobody_can_use_it(console, shop):
    page = coupon_page(console, shop.coupon(isActive=False, endDate=NOW))
    assert "It has expired, so nobody can use it" in page.press("Enable").notice


def test_an_expired_coupons_codes_are_not_called_available(console, shop):
    coupon = shop.coupon(endDate=NOW)
    [code] = shop.codes(coupon, 1)["codes"]
    assert coupon_page(console, coupon).rows == [[code, "Unused"]]


def test_each_batch_can_be_found_and_downloaded_again(console, shop):
    coupon = shop.coupon()
    first, second = (shop.codes(coupon, count)["codes"] for count in (3, 2))
    shop.buy("a", first[0])
    page = coupon_page(console, coupon).follow("Batches")
    assert [(row[0][:7], *row[1:3]) for row in page.rows] == [
        ("Batch 2", "2", "0"),
        ("Batch 1", "3", "1"),
    ]
    file = page.follow("Download batch 1").response
    assert {line.split(",")[0] for line in file.text.split()[1:]} == set(first)
    assert 'filename="batch-1-of-save.csv"' in file.headers["content-disposition"]
    assert {row[0] for row in page.follow("Batch 2").rows} == set(second)


def test_a_coupon_names_what_it_applies_to(console, shop):
    for kind, name in (("products", "Kettle"), ("categories", "Kitchen"), ("tags", "Steel")):
        shop.stock(kind, "x1", name=name)
    coupon = shop.coupon(productIds=["x1"], categoryIds=["x1"], tagIds=["x1"])
    assert "Products Kettle Categories Kitchen Tags Steel" in coupon_page(console, coupon).text
