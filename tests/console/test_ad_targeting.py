"""An advertiser aims an ad, the reviewer reads where, and the team pauses it."""

from tests.ads import builders as ads

OWN = "/console/advertiser/campaigns"
TEAM = "/console/ads/campaigns"


def test_an_advertiser_aims_an_ad_and_the_reviewer_reads_it(console, console_as, admin, signed_in):
    admin.put("/host/catalog/categories/c1", json={"name": "Shoes"}).raise_for_status()
    acme = signed_in("EMPLOYER", company_id="acme")
    ads.make_price(admin)
    ads.make_creative(acme)
    id = ads.make_draft(acme)["id"]
    page = console_as("EMPLOYER", company_id="acme").open(f"{OWN}/{id}")
    assert page.form("Add to the campaign").options("Categories") == ["Shoes"]
    typed = {"Destination": ads.DESTINATION, "Headline": "Run", "Devices": ["mobile"]}
    typed |= {"Countries": ["Kenya", "Singapore"], "Categories": ["Shoes"], "Keywords": "?!"}
    refused = page.press("Add to the campaign", typed)
    assert list(refused.errors) == ["Keywords"]
    page = refused.press("Add to the campaign", {"Keywords": "trail shoes, <b>boots"})
    assert (
        "For visitors in Kenya or Singapore on mobile, on pages in “Shoes”"
        " and about “trail shoes” or “<b>boots”." in console.open(f"{TEAM}/{id}").text
    )

    page = page.press("Save", {"Keywords": "", "Countries": []})
    assert "For visitors on mobile, on pages in “Shoes”." in page.text
    page = page.press("Save", {"Devices": [], "Categories": []})
    assert "For every visitor, on every page." in page.text


def test_the_team_pauses_and_resumes_and_the_advertiser_sees_it(
    console, console_as, admin, signed_in
):
    acme = signed_in("EMPLOYER", company_id="acme")
    id = ads.make_running(admin, acme, ads.make_price(admin))["id"]
    asked = console.open(f"{TEAM}/{id}").press("Pause")
    assert "still pays" in asked.text
    paused = asked.press("Yes, pause it")
    own = console_as("EMPLOYER", company_id="acme").open(f"{OWN}/{id}")
    assert "do not show until the team resumes it" in own.text
    assert "Resume" not in own.buttons
    assert "Pause" in paused.press("Resume").buttons
    assert "Paused on" not in own.open(own.path).text
