"""Who changed what, in a marketer's words."""

import pytest

from tests.banners import builders as banners
from tests.console.browsing import words
from tests.promotions.shop import COUPONS


def latest(screen):
    return [words(each) for each in screen.soup.select("#history li")]


@pytest.fixture
def coupon(admin, clock):
    clock.set("2027-03-01T09:00")
    terms = {"code": "SALE", "discountType": "percentage", "discountValue": 20}
    return banners.ok(admin.post(COUPONS, json=terms), 201)["id"]


def test_a_coupons_page_says_who_turned_20_percent_into_90(console_as, coupon):
    page = console_as("ADMIN", sub="bob").open(f"/console/coupons/{coupon}")
    typed = {"Percentage off": 90, "Smallest cart": "12.5", "Valid until": ["2027-03-31", ""]}
    changed, created = latest(page.follow("Edit").press("Save", typed))
    for said in (
        "Promotion SALE changed",
        "Discount: 20% → 90%",
        "Min cart value: none → KES 12.50",
        "End date: none → 31 Mar 2027",
        "1 Mar 2027, 09:00, by bob",
    ):
        assert said in changed
    assert created.startswith("Promotion SALE created")


def test_each_side_of_a_discount_is_in_its_own_unit(console, admin, coupon):
    admin.patch(f"{COUPONS}/{coupon}", json={"discountType": "fixed", "discountValue": 500})
    assert "Discount: 20% → KES 5.00" in latest(console.open(f"/console/coupons/{coupon}"))[0]


def test_a_campaigns_page_shows_its_parts_and_leads_to_the_rest(console, admin):
    campaign = banners.make_showing(admin).campaign
    for country in ("SG", "MY"):
        banners.make_rule(admin, campaign, "country", "not_in", [country])
    page = console.open(f"/console/banners/campaigns/{campaign['publicId']}")
    assert latest(page)[0].startswith("Rule created")
    assert len(page.follow("All 6").rows) == 6


def test_the_whole_history_is_narrowed_by_kind_and_by_person(console, signed_in, coupon):
    signed_in("SERVICE", sub="shop").put("/host/catalog/tags/a", json={"name": "Autumn"})
    page = console.open("/console/history")
    assert "SALE created" in page.soup.main.get_text()
    assert [row[0] for row in page.rows] == ["Tag Autumn created", "Promotion SALE created"]
    assert len(page.follow("shop").rows) == 1
    assert page.press("Filter", {"subjectType": "Promotion"}).follow("SALE").path.endswith(coupon)


def test_history_is_shown_only_to_those_who_may_read_it(console_as, coupon):
    for held, lines in (([], 0), (["Events_READ"], 1)):
        staff = console_as("STAFF", permissions=["Promotions_READ", *held])
        assert len(latest(staff.open(f"/console/coupons/{coupon}"))) == lines
