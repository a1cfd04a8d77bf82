"""The message editor, its preview and its starters, and the brand's page."""

import json

import pytest
from bs4 import BeautifulSoup

from handbill.kit import cache
from handbill.messaging import starters
from tests.ads.builders import answer
from tests.console.driving import field, fill, press
from tests.console.test_images import image, library
from tests.outreach.marketer import Marketer, at
from tests.promotions.shop import COUPONS, terms

NEW = "/console/outreach/new"
TEMPLATES = "/console/outreach/templates"
NEWS = {"Name": "Spring", "Title": "News", "Message": "Hello"}
DESIGNED = """<html><body><h1 style="color: rgb(1, 2, 3)">Designed</h1>
<script>document.querySelector("h1").textContent = "Ran"</script>
<form action="/console/sign-out" method="post"><button>Go</button></form></body></html>"""


@pytest.fixture
def marketer(system, signed_in):
    marketer = Marketer(system, signed_in)
    marketer.person("ada", name="Ada Lovelace")
    return marketer


def frame_of(page):
    assert page.soup.iframe, page.soup.select_one("#preview").text
    return page.client.get(page.soup.iframe["src"])


def mail_in(page):
    return BeautifulSoup(frame_of(page).text, "html.parser")


def saved(marketer, page):
    return answer(marketer.admin.get(at({"id": page.path.rpartition("/")[2]})))


def test_the_preview_is_the_mail_that_the_chosen_user_gets(console, marketer):
    typed = NEWS | {"Format": "Markdown", "Message": "## Hi {{ user.firstName }}", "reader": "ada"}
    page = console.open(NEW).press("Preview", typed)
    assert mail_in(page).h2.text.strip() == "Hi Ada"
    plain = page.soup.select_one(".plain-part pre").text
    page.press("Save as draft").press("Send test", {"Send it to": "ada"})
    [mail] = marketer.dispatch()
    assert mail["text"] == plain


def test_the_frame_is_sandboxed_and_only_for_who_previewed(console, console_as, marketer, clock):
    page = console.open(NEW).press("Preview", NEWS | {"Format": "HTML", "Message": DESIGNED})
    policy = frame_of(page).headers["content-security-policy"].split("; ")
    assert {"sandbox", "default-src 'none'", "form-action 'none'"} <= set(policy)
    assert page.soup.iframe["sandbox"] == []
    assert "unsafe" not in page.response.headers["content-security-policy"]
    other = console_as("STAFF", permissions=["Outreach_READ"], sub="someone-else")
    assert other.client.get(page.soup.iframe["src"]).status_code == 404


def test_without_redis_the_text_is_still_previewed(console, marketer, monkeypatch):
    monkeypatch.setattr(cache, "run", lambda *commands, **_: [None] * len(commands))
    page = console.open(NEW).press("Preview", NEWS)
    assert (page.soup.iframe, "cannot be shown just now" in page.text) == (None, True)
    assert page.soup.select_one(".plain-part[open] pre").text.startswith("Hello")


@pytest.mark.parametrize("key", starters.ALL)
def test_a_starter_is_previewed_and_saved_as_it_is(console, marketer, key):
    marketer.admin.post(COUPONS, json=terms(name="Spring")).raise_for_status()
    page = console.open(f"{TEMPLATES}/new").press(
        f"{starters.ALL[key].name} {starters.ALL[key].purpose}"
    )
    page = page.press("Preview", {"Promotion": "Spring"} if key == "sale" else {})
    mail = mail_in(page)
    assert not page.soup.select("#preview .notice")
    assert mail.h1
    assert not set("{}#*|") & set(mail.body.text)
    assert {"sale": "SAMPLE", "receipt": "Wool socks"}.get(key, "First") in mail.text
    made = page.press("Create template")
    assert made.notice == "The template is created."
    assert mail_in(made.follow("Edit")).body.text == mail.body.text


def test_a_campaign_starts_from_those_that_need_no_data(console, marketer):
    names = [each.text for each in console.open(NEW).soup.select(".starters strong")]
    assert names == ["Announcement", "Sale", "Newsletter", "Welcome"]
    sale = console.open(f"{NEW}?starter=sale")
    assert ("SAMPLE" in mail_in(sale).text, "Pick a promotion" in sale.text) == (True, True)
    refused = sale.press("Save as draft")
    assert list(refused.errors) == ["Promotion"]
    page = console.open(f"{NEW}?starter=newsletter").press("Save as draft")
    assert saved(marketer, page)["format"] == "markdown"
    assert "Just in" in mail_in(page).text


@pytest.mark.parametrize(("format", "text"), [("Markdown", "Hello"), ("HTML", DESIGNED)])
def test_an_uploaded_image_is_inserted_without_scripts(console, admin, format, text):
    typed = {"upload.insertedImage": image(), "What it shows": 'A "teal" [square]'}
    page = console.open(NEW).press(
        "Insert the image", NEWS | typed | {"Format": format, "Message": text}
    )
    assert [mail_in(page).find("img", alt='A "teal" [square]')["src"]] == library(admin)
    page.press("Save as draft")
    assert "Used by 1 outreach campaign" in console.open("/console/images").text


def test_a_refusal_keeps_the_message_its_options_and_the_sample_data(console, marketer):
    typed = {
        "Title": "Order {{ data.number }}",
        "Message": "Thanks",
        "Preheader": "{{ data.number }} is coming",
        "UTM source": "shop",
        "Sample data": json.dumps({"number": "A-7"}),
    }
    refused = console.open(f"{TEMPLATES}/new").press("Create template", typed)
    assert (list(refused.errors), "Order A-7 A-7 is" in refused.text) == (["Key"], True)
    assert {label: refused.form("Preview").held(label) for label in typed} == typed
    assert "“Sample data” must be JSON" in refused.press("Preview", {"Sample data": "[1"}).text


def test_another_channel_drops_what_it_cannot_use(console, marketer):
    options = {"Format": "Markdown", "Preheader": "Soon", "UTM source": "shop", "Count opens": True}
    page = console.open(NEW).press("Save as draft", NEWS | options)
    assert saved(marketer, page)["utm"]["source"] == "shop"
    edit = page.follow("Edit").press("Preview", {"Type": "Popup"})
    hidden = {each.text for each in edit.soup.select(".field.idle > label")}
    assert hidden >= {*options, "Give each person a code of their own"}
    now = saved(marketer, edit.press("Save"))
    kept = [now[name] for name in ("format", "preheader", "utm", "trackOpens", "message")]
    assert kept == ["text", None, None, False, "Hello"]


def test_a_mail_that_gmail_would_clip_is_warned_of(console, marketer):
    long = NEWS | {"Format": "HTML", "Message": "<p>Many words</p>" * 7000}
    assert "Gmail" in console.open(NEW).press("Preview", long).soup.select_one("#preview").text


def test_the_brand_is_previewed_before_it_is_saved(console, admin):
    typed = {"Name": "Fernwood", "Colour": "#0f766e", "upload.logoUrl": image()}
    page = console.open("/console/outreach/brand").press("Preview", typed)
    assert [mail_in(page).find("img", alt="Fernwood")["src"]] == library(admin)
    assert answer(admin.get("/api/admin/brand"))["name"] is None
    assert list(page.press("Save", {"Colour": "teal"}).errors) == ["Colour"]
    page.press("Save")
    assert "#0f766e" in frame_of(console.open(NEW + "?starter=welcome")).text


@pytest.mark.slow
def test_in_a_browser_the_frame_follows_typing_and_runs_nothing(sign_in):
    page = sign_in("SUPER_ADMIN")
    page.goto(f"{NEW}?starter=welcome")
    mail = page.frame_locator("iframe")
    mail.get_by_text("Get started").wait_for()

    page.get_by_text("Insert an image").click()
    file = {"name": "inserted.png", "mimeType": "image/png", "buffer": image((73, 13))}
    page.locator('[name="upload.insertedImage"]').set_input_files(file)
    fill(page, {"What it shows": "A strip"})
    page.get_by_role("button", name="Insert the image").click()
    mail.get_by_alt_text("A strip").wait_for()

    field(page, "Format").select_option("html")
    assert not page.locator("[name=callToAction]").is_visible()
    fill(page, {"Message": DESIGNED})
    heading = mail.get_by_text("Designed")
    assert heading.evaluate("heading => getComputedStyle(heading).color") == "rgb(1, 2, 3)"
    mail.get_by_text("Go", exact=True).press("Enter")  # Playwright aims badly in a scaled frame.
    assert heading.is_visible()
    press(page, "Save as draft")
    assert page.locator("h1").inner_text() == "Welcome"
