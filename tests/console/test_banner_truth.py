"""The banners' pages say what will really show."""

import pytest

from tests.ads import builders as ads
from tests.banners.builders import (
    make_banner,
    make_campaign,
    make_placement,
    make_rule,
    make_showing,
    ok,
    titles,
)
from tests.console.browsing import words
from tests.console.driving import PHONE, pick
from tests.console.test_banners import BANNER, EVERYTHING, LAUNCH, MONDAY_NOON, page_of, totals

SYNC = "banner_schedule_sync"
SECOND = BANNER | {"Placement": "Spot", "Title": "Second", "Campaign name": "Late"}


@pytest.fixture(autouse=True)
def monday(request):
    if "live" not in request.fixturenames:
        request.getfixturevalue("clock").set(MONDAY_NOON)


def badge(screen):
    return words(screen.soup.select_one(".title .badge"))


def verdict(console, showing, query=""):
    screen = console.open(f"/console/explain?key={showing.slug}&{query}")
    return words(screen.soup.select_one(".verdicts li")).removeprefix("Sale Banner ")


def test_an_end_that_has_passed_is_refused(console, admin):
    showing, past = make_showing(admin), ["2027-02-28", ""]
    for address, button, typed, label in (
        (LAUNCH, "Launch", EVERYTHING, "Ends"),
        ("/console/banners/campaigns/new", "Create campaign", {"Campaign name": "A"}, "Ends"),
        (f"{page_of(showing, 'campaign')}/edit", "Save", {}, "Ends"),
        ("/console/banners/library/new", "Create banner", BANNER, "Until"),
        (f"{page_of(showing, 'banner')}/edit", "Save", {}, "Until"),
    ):
        refused = console.open(address).press(button, typed | {label: past})
        assert "has passed" in refused.errors[label], address
    assert totals(admin) == [1, 1, 1, 0]
    draft = make_campaign(admin, endsAt="2027-02-28")["publicId"]
    refused = console.open(f"/console/banners/campaigns/{draft}").press("Activate")
    assert (badge(refused), "28 Feb 2027, has passed" in refused.notice) == ("Draft", True)


def test_ended_campaign_is_duplicated_with_its_rules_and_banners(console, admin, api, clock):
    showing = make_showing(admin, campaign={"endsAt": "2027-03-01", "priority": 7})
    make_rule(admin, showing.campaign, "country", "in", ["SG"])
    clock.set("2027-03-02T00:00")
    ended = console.open(page_of(showing, "campaign"))
    assert (badge(ended), {"Activate", "Pause"} & set(ended.buttons)) == ("Ended", set())
    copy = ended.press("Duplicate")
    assert copy.notice.startswith("This is a draft copy, with 1 banner and 1 rule. The dates had")
    assert "No dates Priority 7" in copy.text
    assert copy.press("Activate").notice == "The campaign is active."
    assert [titles(api, showing.slug, {"x-country-code": c}) for c in ("SG", "MY")] == [
        ["Sale"],
        [],
    ]


def test_launch_into_a_filled_slot_asks_first_and_the_page_keeps_saying_so(console, admin, api):
    showing = make_showing(admin)
    asked = console.open(LAUNCH).press("Launch", SECOND)
    assert "The placement is filled by “Sale”" in asked.text
    assert totals(admin) == [1, 1, 1, 0]
    done = asked.press("Yes, launch it")
    assert done.notice == "The campaign is active. The banner will not show."
    assert "filled by “Sale”" in done.open(done.path).text
    ok(admin.patch(f"{showing.path('campaign')}/pause"))
    assert titles(api, showing.slug) == ["Second"]
    assert "will not show" not in done.open(done.path).text


@pytest.mark.parametrize(
    ("first", "rule", "typed"),
    [
        ({"placement": {"rotation": "weighted"}}, None, {}),
        ({"campaign": {"endsAt": "2027-03-04"}}, None, {"Starts": ["2027-03-05", ""]}),
        ({}, ("device", "in", ["desktop"]), {}),
        ({}, ("country", "in", ["SG"]), {"Countries": "Malaysia"}),
        ({}, ("hour_of_day", "between", [9, 17]), {"Hours": "22 to 2", "Days": ["0"]}),
        ({}, None, {"Priority": 1, "Most times for one person": 1, "In how many hours": 1}),
    ],
)
def test_launch_that_somebody_will_see_asks_nothing(console, admin, first, rule, typed):
    showing = make_showing(admin, **first)
    if rule:
        make_rule(admin, showing.campaign, *rule)
    done = console.open(LAUNCH).press("Launch", SECOND | typed)
    assert done.notice.startswith("The campaign is")
    assert "will not show" not in done.text


@pytest.mark.parametrize(
    ("made", "said"),
    [
        ({"banner": {"expiresAt": "2027-02-01"}}, "The banner has expired."),
        ({"placement": {"isActive": False}}, "The placement is off."),
        ({"placement": {"maxBanners": 2}}, "Too few banners qualify"),
        ({"assignment": {"isFallback": True}}, "uses no fallbacks"),
        (
            {"campaign": {"startsAt": "2027-04-01"}, "banner": {"expiresAt": "2027-03-20"}},
            "on 1 Apr 2027, 00:00: The banner has expired.",
        ),
    ],
)
def test_activating_what_will_not_show_says_why(console, admin, made, said):
    page = console.open(page_of(make_showing(admin, **made), "campaign"))
    assert said in page.text
    asked = page.press("Pause").press("Activate")
    assert (said in asked.text, "Yes, activate it" in asked.buttons) == (True, True)


def test_assigning_under_a_paid_ad_asks_first(console, admin, signed_in):
    slug = make_placement(admin)["slug"]
    make_banner(admin)
    price = ads.make_price(admin, ads.make_placement(admin, key=slug))
    ads.make_running(admin, signed_in("EMPLOYER", company_id="acme"), price)
    page = console.open(f"/console/banners/campaigns/{make_campaign(admin)['publicId']}")
    asked = page.press("Assign")
    assert "A paid ad has the slot." in asked.text
    assert asked.press("Yes, assign it").notice == "The banner is assigned, but will not show."


def test_a_targeted_ad_leaves_other_visitors_to_the_banner(console, admin, signed_in):
    slug = make_placement(admin)["slug"]
    make_banner(admin)
    price = ads.make_price(admin, ads.make_placement(admin, key=slug))
    booking = {"targeting": {"categories": ["shoes"]}}
    ads.make_running(admin, signed_in("EMPLOYER", company_id="acme"), price, booking=booking)
    page = console.open(f"/console/banners/campaigns/{make_campaign(admin)['publicId']}")
    assert page.press("Assign").notice.startswith("The banner is assigned.")


def test_rules_that_exclude_each_other_are_pointed_out_and_can_be_edited(console, admin, api):
    showing = make_showing(admin)
    make_rule(admin, showing.campaign, "country", "equals", "sg")
    said = "“Countries: Singapore” and “Countries: Malaysia” exclude each other"
    page = console.open(page_of(showing, "campaign"))
    asked = page.press("Add", {"Rule": "Countries", "Countries": "Malaysia"})
    page = asked.press("Yes, add it")
    assert (said in asked.text, said in page.text) == (True, True)
    form = page.follow("Edit rule")
    page = form.press("Save", {"Countries": ["Singapore", "Malaysia"]})
    assert (page.notice, "exclude" in page.text) == ("The rule is saved.", False)
    assert titles(api, showing.slug, {"x-country-code": "MY"}) == ["Sale"]


def test_rules_on_the_page_are_added_by_name_and_explained(console, admin, api):
    for id, name, parent in (("C1", "Shoes", None), ("C2", "Boots", "C1")):
        ok(
            admin.put(f"/host/catalog/categories/{id}", json={"name": name, "parentId": parent}),
            201,
        )
    showing = make_showing(admin)
    page = console.open(page_of(showing, "campaign"))
    page = page.press("Add", {"Rule": "Page categories", "Page categories": "Shoes"})
    page = page.follow("Edit rule").press("Save")
    page = page.press("Add", {"Rule": "Page categories", "Page categories": "Boots"})
    page = page.press("Add", {"Rule": "Page keywords", "Page keywords": "Red wool, sale"})
    assert "Page categories: Shoes" in page.text
    assert "Page keywords: red wool, sale" in page.text
    assert ("exclude" in page.text, "will not show" in page.text) == (False, False)
    assert titles(api, showing.slug, category="C2", keyword="on sale") == ["Sale"]
    said = verdict(console, showing, "context.categories=C1&context.keywords=sale")
    assert said == "The visitor fails its rule “Page categories: Boots”. Hidden"
    make_rule(admin, showing.campaign, "category", "not_equals", "C1")
    assert "exclude each other" in console.open(page_of(showing, "campaign")).text


def test_saving_a_rule_unchanged_keeps_its_meaning(console, admin):
    for rule, said in (
        (("hour_of_day", "between", [22, 2]), "Hours: 22:00 up to 02:00"),
        (("day_of_week", "in", [0, 6]), "Days: Saturday, Sunday"),
        (("language", "not_in", ["el", "en"]), "Languages: anything but English, Greek"),
        (("new_visitor", "equals", False), "Visit: Returning Your site must pass the visitor's"),
        (("user_segment", "in", ["vip"]), "Segments: vip Your site must pass the visitor's token"),
    ):
        showing = make_showing(admin)
        make_rule(admin, showing.campaign, *rule)
        saved = console.open(page_of(showing, "campaign")).follow("Edit rule").press("Save")
        assert (saved.notice, said in saved.text) == ("The rule is saved.", True), rule


def test_expired_banner_is_expired_everywhere(console, admin, clock):
    showing = make_showing(admin, banner={"expiresAt": "2027-03-01"})
    clock.set("2027-03-02T00:00")
    assert badge(console.open(page_of(showing, "banner"))) == "Expired"
    listed = console.open("/console/banners/library").press("Filter", {"state": "Expired"})
    assert listed.rows[0][:2] == ["Sale", "Expired"]
    assert console.open(page_of(showing, "placement")).rows[0][2] == "Expired"


def test_placement_says_what_it_shows_and_what_its_snippet_needs(console, admin):
    text = console.open(page_of(make_showing(admin), "placement")).text
    for said in ("With too few Shows nothing", "handbill.consent(true)", "sign-in token"):
        assert said in text


def test_questions_give_the_numbers(console, admin, api):
    showing = make_showing(admin)
    for of, button, said in (
        ("campaign", "End", "It stops showing 1 banner in 1 placement."),
        ("banner", "Delete", "It is taken out of 1 active campaign, in 1 placement."),
        ("placement", "Delete", "That hides 1 banner of 1 active campaign."),
    ):
        assert said in console.open(page_of(showing, of)).press(button).text
    asked = console.open(page_of(showing, "placement")).follow("Edit").press("Save", {"Slug": "b"})
    assert titles(api, showing.slug) == ["Sale"]
    asked.press("Yes, change it")
    assert titles(api, "b") == ["Sale"]


def test_explain_works_out_what_the_dates_decide(console, admin, system, clock):
    showing = make_showing(admin, banner={"expiresAt": "2027-03-06"})
    dates = {"startsAt": "2027-03-05", "endsAt": "2027-03-06"}
    ok(admin.patch(f"{showing.path('campaign')}/schedule", json=dates))
    for now in (MONDAY_NOON, "2027-03-09T12:00"):
        clock.set(now)
        system.run_job(SYNC)
        assert verdict(console, showing, "at=2027-03-04") == "Its campaign has not started. Hidden"
        assert verdict(console, showing, "at=2027-03-05") == "Shows"
        assert "Its campaign is over." in verdict(console, showing, "at=2027-03-07")


def test_explain_names_the_status_that_a_person_chose(console, admin):
    showing = make_showing(admin, campaign={"endsAt": "2027-03-20"})
    for move, said in (("pause", "is paused"), ("end", "is over")):
        ok(admin.patch(f"{showing.path('campaign')}/{move}"))
        assert verdict(console, showing, "at=2027-03-05") == f"Its campaign {said}. Hidden"


def test_explain_takes_names_and_knows_which_slots_exist(console, admin):
    showing = make_showing(admin, campaign={"frequencyCap": {"impressions": 1, "perHours": 1}})
    make_rule(admin, showing.campaign, "language", "in", ["en"])
    make_rule(admin, showing.campaign, "country", "in", ["DE"])
    typed = {"Language": "English", "Country": "Germany", "Consent": "Given"}
    assert "Your own banner shows" in console.open("/console/explain").press("Explain", typed).text
    for language in ("English", "en-GB"):
        assert "Languages" not in verdict(console, showing, f"context.language={language}")
    assert "its rule “Languages: English”" in verdict(console, showing, "context.language=de")
    assert (
        "There is no slot “nowhere”" in console.open("/console/explain?key=nowhere").errors["Slot"]
    )


@pytest.mark.slow
def test_on_a_phone_the_answer_is_in_view(team, sign_in, name):
    showing = make_showing(team, placement={"name": name})
    make_rule(team, showing.campaign, "language", "in", ["en"])
    page = sign_in("SUPER_ADMIN", {"viewport": PHONE})
    page.goto("/console/explain")
    pick(page, "Slot", name)
    pick(page, "Language", "French")
    with page.expect_navigation():
        page.get_by_role("button", name="Explain").click()
    said = page.get_by_text("The visitor fails its rule “Languages: English”.").bounding_box()
    assert 0 < said["y"] < PHONE["height"] - said["height"]
