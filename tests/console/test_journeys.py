"""What a marketer, an advertiser and a reviewer do, in Chromium."""

from datetime import date, timedelta

import pytest

from tests.ads import builders as ads
from tests.console.driving import (
    PHONE,
    PICTURE,
    enter,
    field,
    fill,
    notice,
    pick,
    press,
    tab_to,
    wait_for_text,
)


@pytest.mark.slow
def test_marketer_runs_the_christmas_playbook(live, team, sign_in, name):
    ada, ben, gold, out = people = [f"{name}-{each}" for each in ("ada", "ben", "gold", "out")]
    for id, tier in zip(people, ("FREE", "BASIC", "GOLD", "FREE"), strict=True):
        user = {"email": f"{id}@example.com", "name": "Ada King", "tier": tier, "segments": [name]}
        team.put(f"/host/users/{id}", json=user | {"marketingOptOut": id == out}).raise_for_status()
    code, today = name.upper(), date.today()  # noqa: DTZ011
    first, last = today - timedelta(days=2), today + timedelta(days=28)

    def mails():
        live.drain()
        sent = live.client().get("/_local/outbox").json()["data"]
        return [mail for mail in sent if name in mail["to"]]

    def shown(id):
        app = live.client("EMPLOYER", sub=id)
        found = ads.answer(app.get("/subscriptions/campaigns/active"))["campaigns"]
        return [(each["type"], each["title"]) for each in found if name in each["name"]]

    page = sign_in("SUPER_ADMIN")
    press(page, "Subscription offers")
    press(page, "New offer")
    fill(page, {"Name": "Christmas", "Promo code": code, "Percentage off": 20})
    fill(page, {"Valid from": first, "Valid until": last})
    pick(page, "Tiers", "Free")
    pick(page, "Tiers", "Basic")
    field(page, "Status").select_option("ACTIVE")
    press(page, "Create offer")

    press(page, "Write a campaign for it")
    fill(page, {"Name": name, "Title": "20% off Gold", "From": first, "Until": last})
    fill(page, {"Message": "{{ user.first_name }}, use {{ offer.code }}."})
    fill(page, {"Button text": "Upgrade", "Button link": "/subscription/upgrade"})
    pick(page, "Tiers", "Free")
    pick(page, "Tiers", "Basic")
    pick(page, "Segments", name)
    wait_for_text(page, "#preview .reach", "2 people can be reached now. Left out: 1")
    assert f", use {code}." in page.inner_text("#preview")
    press(page, "Save as draft")

    pick(page, "Send it to", f"{gold}@example.com")
    press(page, "Send test")
    assert notice(page) == "The test is sent."
    press(page, "Activate")
    assert [mail["to"] for mail in mails()] == [f"{gold}@example.com"]
    assert "2 people" in page.inner_text(".question")
    press(page, "Yes, send it")
    wait_for_text(page, "#progress", "2 sent")
    assert page.locator("#deliveries .badge").all_inner_texts() == ["Sent", "Sent", "Skipped"]
    assert sorted(mail["to"] for mail in mails()) == [f"{id}@example.com" for id in people[:3]]
    assert all(f"Ada, use {code}." in mail["text"] for mail in mails())

    press(page, "Duplicate")
    field(page, "Type").select_option("BANNER")
    fill(page, {"Position": "top"})
    wait_for_text(page, "#preview .reach", "3 people")
    press(page, "Save as draft")
    press(page, "Activate")
    assert shown(ada) == []
    assert "3 people" in page.inner_text(".question")
    press(page, "Yes, show it")
    assert shown(ada) == shown(ben) == [("BANNER", "20% off Gold")]
    assert shown(gold) == []
    assert len(mails()) == 3


@pytest.mark.slow
def test_advertiser_books_an_ad_on_a_phone(live, team, sign_in, name):
    ads.make_price(team, ads.make_placement(team, name=name), cost=5)
    ads.grant(team, name, 8)

    def choose(data):
        file = {"name": "ad.png", "mimeType": "image/png", "buffer": data}
        field(page, "Or upload a new image").set_input_files(file)

    page = sign_in("EMPLOYER", {"viewport": PHONE}, company_id=name)
    page.get_by_role("button", name="Menu").click()
    press(page, "Placements")
    press(page, name)
    press(page, "New campaign")
    fill(page, {"Campaign name": "Hiring"})
    press(page, "Create campaign")
    choose(bytes(2 * 2**20 + 1))
    assert (
        field(page, "Or upload a new image").evaluate("e => e.validationMessage")
        == "The file is over 2 MB."
    )
    choose(ads.image((600, 200)))
    pick(page, "Placement and price", name)
    fill(page, {"Destination": ads.DESTINATION, "Headline": "We are hiring"})
    press(page, "Add to the campaign")
    assert page.evaluate(PICTURE, ".ad img")
    press(page, "Submit for review")
    press(page, "Yes, submit it")

    assert page.inner_text(".title .badge") == "In review"
    assert ads.balance(live.client("EMPLOYER", company_id=name)) == (3, 5, 0)


@pytest.mark.slow
def test_reviewer_approves_an_ad_by_keyboard(live, team, sign_in, name):
    employer, placement = live.client("EMPLOYER", company_id=name), ads.make_placement(team)
    ads.grant(team, name, 5)
    ads.submit(employer, ads.make_draft(employer, ads.make_price(team, placement), name=name))

    page = sign_in("SUPER_ADMIN")
    enter(page, "Ad campaigns")
    tab_to(page, "Search the queue")
    page.keyboard.insert_text(name)
    enter(page, "Filter")
    assert page.evaluate(PICTURE, ".ad img")
    enter(page, f"Review {name}")
    assert page.evaluate(PICTURE, ".ad img")
    tab_to(page, "Cancel it")
    page.keyboard.press("Enter")
    enter(page, "Cancel the campaign")
    enter(page, "No, go back")
    assert "We are hiring" not in ads.serve(live.client(), placement["key"]).text
    tab_to(page, "Start date")
    page.keyboard.type("01012020")  # A day that has passed starts it now.
    enter(page, "Approve")
    enter(page, "Yes, start it now")

    assert notice(page) == "The campaign is approved, and shows from now."
    assert "We are hiring" in ads.serve(live.client(), placement["key"]).text


@pytest.mark.slow
def test_launch_form_previews_the_banner_and_leads_to_a_snippet(live, team, sign_in, name):
    page = sign_in("SUPER_ADMIN", {"permissions": ["clipboard-read", "clipboard-write"]})
    press(page, "Launch a banner")
    typed = {
        "placement.name": name,
        "placement.slug": name,
        "banner.title": "<b>Sale</b>",
        "banner.imageUrl": f"{live.url}/console/static/icon.svg",
        "banner.linkUrl": "/sale",
        "campaign.name": name,
    }
    for key, text in typed.items():
        page.fill(f"[name='{key}']", text)
    assert page.inner_text(".banner strong") == "<b>Sale</b>"
    page.locator(".banner img[src$='icon.svg']").wait_for(state="attached")
    page.locator(".banner img").evaluate("image => image.decode()")
    press(page, "Launch")
    assert notice(page) == "The campaign is active."

    page.goto("/console/banners/launch")
    assert page.is_visible("[name='banner.title']")
    page.locator("[name=bannerId]").nth(1).check()
    assert page.is_hidden("[name='banner.title']")
    assert page.is_hidden(".banner")

    page.goto(f"/console/banners/placements?search={name}")
    press(page, name)
    page.get_by_text("Copy the snippet").click()
    wait_for_text(page, "[data-copy]", "Copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert f'data-handbill-slot="{name}"' in copied
    assert f'src="{live.url}/tag.js"' in copied
