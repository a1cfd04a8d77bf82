"""A marketer's whole job in Chromium, with no pointer."""

import pytest

from tests.banners.builders import ok
from tests.console.driving import PHONE, enter, notice, tab_to


def type_in(page, label, text):
    tab_to(page, label)
    page.keyboard.insert_text(text)


@pytest.mark.slow
def test_a_coupon_is_made_for_a_product_and_deleted_by_keyboard_alone(team, sign_in, name):
    for n in range(10):
        team.put(f"/host/catalog/products/{name}-{n}", json={"name": f"Zip {name} size {n}"})
    page = sign_in("ADMIN")
    enter(page, "Promotions")
    enter(page, "New promotion")
    enter(page, "Percent off")
    type_in(page, "Code", name)
    type_in(page, "Search: Products", f"{name} size 7")
    page.keyboard.press("Enter")
    page.locator("[name=productIds]:focus").wait_for()
    page.keyboard.press("Space")
    enter(page, "Create promotion")

    # The refusal puts the cursor in the field that is missing.
    page.locator("[name=percentOff]:focus").wait_for()
    page.keyboard.insert_text("15")
    enter(page, "Create promotion")
    [coupon] = ok(team.get("/api/admin/promotions", params={"search": name}))["data"]
    assert (coupon["discountValue"], coupon["productIds"]) == (15, [f"{name}-7"])

    enter(page, "Delete")
    enter(page, page.inner_text(".question .danger"))
    assert notice(page) == "The promotion is deleted."


@pytest.mark.slow
def test_a_phones_menu_opens_and_closes_by_keyboard(sign_in):
    page = sign_in("SUPER_ADMIN", {"viewport": PHONE})
    reach = page.get_by_role("group", name="Reach them")
    tab_to(page, "Menu")
    for key, is_open in (("Enter", True), ("Escape", False), ("Enter", True)):
        page.keyboard.press(key)
        assert reach.is_visible() == is_open
    enter(page, "Segments")
    assert (page.inner_text("h1"), reach.is_visible()) == ("Segments", False)
