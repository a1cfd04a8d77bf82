"""The segment builder, without scripts and in Chromium."""

import os
from random import Random

import pytest

from handbill.console import rule_wording
from handbill.console.pages.segments import drafts
from handbill.segments import rules
from tests.console.driving import PHONE, field, fill, notice, pick, press, wait_for_text
from tests.segments import builders as segments
from tests.segments.builders import SEGMENTS
from tests.segments.random_rules import random_rule

PAGE = "/console/customers/segments"
OPENED = "Application Opened"


def lapsing(event):
    return {
        "all": [
            {"orders": {"withinDays": 90}, "measure": "total", "op": "gt", "value": 10000},
            {"event": {"name": event, "withinDays": 7}, "op": "eq", "value": 0},
        ]
    }


def add_customers(host, prefix, event, **more):
    """Ada has lapsed. Ben still opens the app, and Cy has spent just too little."""
    for name, spent in (("Ada", 10001), ("Ben", 20000), ("Cy", 10000)):
        id = f"{prefix}{name}"
        user = {"name": name, "email": f"{id}@example.com", "attributes": {"plan": "pro"}, **more}
        host.put(f"/host/users/{id}", json=user).raise_for_status()
        order = {"customerId": id, "lines": [{"productId": "p", "quantity": 1, "unitPrice": spent}]}
        host.put(f"/host/orders/{id}", json=order).raise_for_status()
    host.post(f"/host/users/{prefix}Ben/events", json={"name": event}).raise_for_status()


def aside(screen):
    return " ".join(screen.soup.find(id="count").get_text(" ").split())


@pytest.mark.slow
def test_a_marketer_builds_a_segment_without_scripts(system, admin, console, console_as):
    add_customers(admin, "", OPENED)
    system.settle()
    screen = console.open(PAGE).follow("New segment")
    assert "needs at least one condition" in screen.press("Create segment", {"Name": "A"}).text
    screen = screen.press("Add condition", {"Name": "Lapsing", "rule.new": "Spending"})
    assert (screen.errors, "“Spending: Amount” is required" in aside(screen)) == ({}, True)
    refused = screen.press("Create segment", {"Amount": "1.234"})
    assert refused.errors == {"Amount": "This must have at most 2 decimals in KES."}
    refused = refused.press("Create segment", {"Amount": 100, "In the last days": 0})
    assert refused.errors == {"In the last days": "This must be at least 1."}

    screen = refused.press("Add condition", {"In the last days": 90, "rule.new": "Attribute"})
    assert screen.form("Count").options("Attribute") == ["plan"]
    screen = screen.press("Add condition", {"rule.new": "Activity"}).press("Remove", nth=1)
    assert screen.form("Count").options("What they did") == [OPENED]
    screen = screen.press("Count", {"How often": "never", "rule.1.withinDays": 7})
    sentence = (
        "Everyone who has spent more than KES 100.00 in the last 90 days, "
        f"and has not done “{OPENED}” in the last 7 days."
    )
    assert aside(screen) == f"Who fits now 1 person {sentence} Ada Ada@example.com"
    screen = screen.press("Create segment")
    assert sentence in screen.text
    assert screen.rows == [["Ada", "Ada@example.com", ""]]
    assert admin.get(SEGMENTS).json()["data"][0]["rule"] == lapsing(OPENED)
    assert console.open(PAGE).rows[0][:2] == ["Lapsing", "1"]

    edited = screen.follow("Edit").press("Save", {"Amount": "99.99"})
    assert [row[0] for row in edited.rows] == ["Ada", "Cy"]
    assert "→ Everyone who has spent more than KES 99.99" in edited.text
    staff = console_as("STAFF", permissions=["Segments_READ", "Segments_UPDATE"]).open(edited.path)
    assert "Ada" not in staff.text + staff.follow("Edit").text
    assert "2 people" in aside(staff.follow("Edit"))

    user = segments.make(admin, "Others", {"not": {"segment": "lapsing"}})
    used = console.open(edited.path)
    assert "Delete" not in used.buttons
    assert "“Others”" in used.follow("Edit").press("Save", {"Name": "New"}).errors["Name"]
    circular = used.follow("Edit").press("Add condition", {"rule.new": "Segment"})
    circular = circular.press("Save", {"Segment or label": "Others"})
    assert "cycle" in circular.errors["Segment or label"]
    deleted = console.open(f"{PAGE}/{user['id']}").press("Delete").press("Yes, delete it")
    assert [row[0] for row in deleted.rows] == ["Lapsing"]


@pytest.mark.slow
def test_editing_a_rule_from_the_api_changes_only_what_was_typed(admin, console):
    random = Random(3)
    odd = [random_rule(random, ["vip"]) for _ in range(12)]
    deepest = {
        "not": {"not": {"any": [{"not": segments.field("createdAt", "gt", "2027-01-01T09:30Z")}]}}
    }
    spent = {"orders": {"categoryId": "c"}, "measure": "total", "op": "gte", "value": 1}
    rule = {"any": [spent, deepest, segments.of_every_kind('a "b", c'), *odd]}
    made = segments.make(admin, "Odd", rule)
    form = console.open(f"{PAGE}/{made['id']}/edit")

    admin.patch(segments.path(made), json={"rule": spent})
    form.press("Count").press("Save", {"Description": "A colleague's rule stays"})
    assert admin.get(segments.path(made)).json()["rule"] == spent

    assert form.press("Count").press("Save", {"Amount": 5}).notice == "The segment is saved."
    rule["any"][0]["value"] = 500
    assert admin.get(segments.path(made)).json()["rule"] == without_defaults(rule)


def without_defaults(rule):
    """`exists` means the same with the value true as with none."""
    if isinstance(rule, list):
        return [without_defaults(each) for each in rule]
    if not isinstance(rule, dict):
        return rule
    is_default = rule.get("op") == "exists" and rule.get("value") is True
    return {k: without_defaults(v) for k, v in rule.items() if not (is_default and k == "value")}


def test_any_rule_comes_back_from_its_inputs_and_has_a_sentence(system):
    random = Random(4)
    for _ in range(400):
        rule = random_rule(random, ["vip"], depth=3)
        again = rules.parse(drafts.Translation(drafts.from_rule(rule)).rule)
        # The texts are compared, since to Python 1 equals True.
        assert again.model_dump_json() == rules.parse(without_defaults(rule)).model_dump_json()
        assert rule_wording.sentence(again).startswith("Everyone who ")


@pytest.mark.slow
def test_a_marketer_builds_a_segment_in_chromium(live, team, sign_in, name):
    def photograph(step):
        for size in ({"width": 1280, "height": 900}, PHONE):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
            if folder := os.environ.get("HANDBILL_SCREENSHOTS"):
                page.screenshot(path=f"{folder}/{step}-{size['width']}.png", full_page=True)

    def add(kind):
        field(page, "Kind of condition to add").select_option(label=kind)
        press(page, "Add condition")

    event = f"{name} Opened"
    add_customers(team, name, event, segments=[name])
    live.drain()
    page = sign_in("SUPER_ADMIN")
    for link in ("Segments", "New segment"):
        press(page, link)
    fill(page, {"Name": f"Lapsing {name}"})
    add("Segment")  # Other tests have customers here too.
    pick(page, "Segment or label", name)
    wait_for_text(page, "#count", "3 people")
    add("Spending")
    fill(page, {"Amount": 100, "In the last days": 90})
    wait_for_text(page, "#count", "2 people")
    add("Activity")
    pick(page, "What they did", event)
    field(page, "How often").select_option(label="never")
    field(page, "In the last days").last.fill("7")
    wait_for_text(page, "#count", f"has not done “{event}” in the last 7 days")
    assert "1 person" in page.inner_text("#count")
    assert f"{name}ada@example.com" in page.inner_text("#count").lower()
    photograph("segment-builder")
    press(page, "Create segment")
    assert notice(page) == "The segment is created."
    photograph("segment")
    [made] = team.get(SEGMENTS, params={"search": name}).json()["data"]
    assert made["rule"] == {"all": [{"segment": name}, *lapsing(event)["all"]]}
