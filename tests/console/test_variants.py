"""A campaign's page adds, edits and removes its variants."""

from tests.banners.builders import ok
from tests.outreach.marketer import Marketer, at


def test_variants_are_added_edited_and_removed(system, signed_in, console):
    marketer = Marketer(system, signed_in)
    campaign = marketer.campaign("EMAIL", "DRAFT")
    here = f"/console/outreach/{campaign['id']}"

    def stored():
        return ok(marketer.admin.get(at(campaign)))

    assert "Add a variant" in console.open(here).text
    page = console.open(f"{here}/variant").press("Add the variant", {"Title": "Bold"})
    assert "Variant B is saved" in page.text
    page = console.open(f"{here}/variant?key=B").press("Save", {"Message": "{% if %}"})
    assert "Edit variant B" in page.text
    assert page.soup.select("textarea[aria-invalid]")
    page = page.press("Save", {"Message": "Now"}).press(
        "Save the share", {"Percent held out": "10"}
    )
    assert "10% of people are held out" in page.text
    assert page.soup.select(f"a[href='/console/experiments/{stored()['experimentId']}']")
    assert [each["message"] for each in stored()["variants"]] == [None, "Now"]
    page.press("Remove A")
    assert [stored()[name] for name in ("title", "variants", "holdoutPercent")] == ["Bold", [], 10]


def test_a_live_campaign_asks_before_its_arms_are_frozen(system, signed_in, console):
    here = f"/console/outreach/{Marketer(system, signed_in).campaign()['id']}"
    page = console.open(f"{here}/variant").press("Add the variant", {"Title": "Bold"})
    page = page.press("Yes, start it")
    assert "has the results" in page.text
    assert "Remove B" not in page.buttons
