"""What was typed in a form outlives an ended session and an outage."""

import pytest

from tests.banners.builders import ok
from tests.kit.network import refusing_port

TYPED = {"Code": "LATE", "Percentage off": "5", "Description": "Two lines,\r\n<b>kept</b> “whole”"}


@pytest.fixture
def form(console_as):
    screen = console_as("ADMIN", sub="ada").open("/console/coupons/new/percent-off")
    return screen.form("Create promotion").fill(TYPED)


def assert_back_on_the_form(screen, admin):
    form = screen.form("Create promotion")
    assert {label: form.held(label) for label in TYPED} == TYPED
    assert ok(admin.get("/api/admin/promotions"))["data"] == []
    assert form.submit().notice == "The promotion is created."


def test_signing_in_leads_back_to_the_form_with_its_text(system, form, admin):
    form.screen.client.cookies.clear()
    asked = form.submit()
    assert (asked.status, asked.notice) == (401, "Your session has ended.")
    asked = asked.press("Back to my form")
    assert asked.errors == {"Token": "You are not signed in yet."}
    asked = asked.press("Back to my form", {"Token": system.token(role="ADMIN", sub="bob")})
    assert asked.errors["Token"].startswith("Someone else filled in this form.")
    token = system.token(role="ADMIN", sub="ada")
    back = asked.press("Back to my form", {"Token": token})
    assert token not in back.response.text
    assert_back_on_the_form(back, admin)


def test_signing_in_in_another_tab_does_too(system, form, admin):
    client = form.screen.client
    client.cookies.clear()
    asked = form.submit()
    client.post("/console/session", data={"token": system.token(role="ADMIN", sub="ada")})
    assert_back_on_the_form(asked.press("Back to my form"), admin)


def test_another_site_cannot_have_its_fields_held(form):
    form.screen.client.cookies.clear()
    asked = form.submit(headers={"sec-fetch-site": "cross-site"})
    assert "LATE" not in asked.response.text


def test_a_form_waits_for_the_database_to_come_back(system, form, admin, configure):
    with refusing_port() as port:
        configure(DATABASE_URL=f"postgresql://nobody@127.0.0.1:{port}/none")
        waiting = form.submit().press("Back to my form")
        assert waiting.status == 503
        assert "What you typed is kept" in waiting.text
    configure(DATABASE_URL=system.postgres.url)
    assert_back_on_the_form(waiting.press("Back to my form"), admin)


def test_text_for_something_that_was_deleted_meanwhile_can_still_be_copied(form, admin):
    made = form.submit()
    editing = made.follow("Edit").form("Save").fill({"Description": "An hour's work"})
    admin.delete(f"/api/admin/promotions/{made.path.rpartition('/')[2]}").raise_for_status()
    gone = editing.submit()
    assert gone.status == 404
    assert "An hour's work" in gone.text
