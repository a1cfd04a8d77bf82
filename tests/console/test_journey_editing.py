"""Making and editing journeys in the console, without scripts."""

import pytest

from tests.banners.builders import ok
from tests.console.jargon import jargon_in
from tests.journeys.planner import JOURNEYS, Planner, at, message, wait
from tests.promotions.shop import COUPONS, Shop

PAGE = "/console/journeys"


@pytest.fixture
def planner(system, signed_in):
    return Planner(system, signed_in)


def read(planner):
    [journey] = ok(planner.admin.get(JOURNEYS))["data"]
    return journey


def step_form(console, journey, id):
    return console.open(f"{PAGE}/{journey['id']}/step?step={id}")


def add(screen, kind, gap, typed):
    return screen.press(kind, nth=gap).press("Add the step", typed)


def outline(steps):
    return [
        (step["id"], outline(step["then"]), outline(step["else"])) if "then" in step else step["id"]
        for step in steps
    ]


@pytest.mark.slow
def test_a_marketer_picks_the_cart_recipe_edits_two_emails_and_switches_it_on(
    console_as, planner, signed_in, clock
):
    clock.set("2027-03-01T12:00")
    recipe = console_as("ADMIN").open(f"{PAGE}/new").follow("Abandoned cart")
    refused = recipe.press("Create the draft", {"Percent off": 120})
    assert list(refused.errors) == ["Percent off"]
    screen = refused.press("Create the draft", {"Percent off": 20, "Budget": 500})
    assert "with a coupon for 20% off" in screen.notice
    [coupon] = ok(planner.admin.get(COUPONS))["data"]
    assert (coupon["codesOnly"], coupon["budget"]) == (True, 50_000)

    for id, title in (("reminder", "Your cart misses you"), ("code", "Take {{ coupon.code }}")):
        editor = screen.open(screen.soup.select_one(f"#step-{id} a.button")["href"])
        editor = editor.press("Preview", {"Title": title})
        assert "Stoneware mug" in editor.soup.find(id="preview").text
        screen = editor.press("Save")
        assert screen.notice == "The step is saved."
    screen.press("Activate").press("Yes, activate it")

    planner.person()
    Shop(signed_in).cart("ada")
    clock.advance(hours=1)
    assert [mail["subject"] for mail in planner.settle()] == ["Your cart misses you"]
    clock.advance(days=1)
    assert planner.settle()[1]["subject"].startswith("Take ")
    assert "20% off" in planner.outbox()[1]["text"]


def test_a_refused_recipe_makes_nothing_and_a_discount_can_be_declined(console, planner):
    recipe = console.open(f"{PAGE}/new").follow("Win-back")
    refused = recipe.press("Create the draft", {"Where its buttons lead": "no link"})
    assert list(refused.errors) == ["Where its buttons lead"]
    typed = {"Where its buttons lead": "/shop", "Discount": "Give no discount"}
    assert "the segment “Lapsed customers”" in refused.press("Create the draft", typed).notice
    assert ok(planner.admin.get(COUPONS))["data"] == []
    assert read(planner)["trigger"] == {"segment": "Lapsed customers"}
    again = console.open(f"{PAGE}/new").follow("Win-back").press("Create the draft")
    assert list(again.errors) == ["Name of the segment"]


def test_someone_who_may_not_make_coupons_is_offered_no_discount(console_as):
    staff = console_as("STAFF", permissions=["Outreach_CREATE", "Outreach_READ"])
    recipe = staff.open(f"{PAGE}/new").follow("Abandoned cart")
    assert [each["value"] for each in recipe.soup.select("[name=code] option")] == ["none"]
    form = recipe.form("Create the draft")
    form.values["code"] = ["new"]
    assert form.submit().status == 403


@pytest.mark.slow
def test_a_journey_with_every_kind_of_step_is_built_from_scratch(console, planner):
    planner.template(key="tips", transactional=False, title="Tips")
    blank = console.open(f"{PAGE}/new").follow("From scratch")
    typed = {"Name": "Trial", "When someone": "Starts a plan", "rule.new": "Orders"}
    typed |= {"Only if its detail": "colour", "Equals": "GOLD"}
    typed |= {"It stops for someone who": ["Places an order", "Trial Cancelled"]}
    refused = blank.press("Add condition", typed).press("Create journey")
    assert "which has “user id”, “tier”" in refused.errors["Only if its detail"]
    screen = refused.press("Create journey", {"Only if its detail": "tier"})

    typed = {"Until the person": "Does something", "What they do": "Opened", "Unit": "Hours"}
    screen = add(screen, "Wait for an event", 1, typed | {"For at most": 36})
    screen = add(screen, "Send a template", 2, {"Template": "tips"})
    screen = add(screen, "Change labels", 4, {"Labels to add": "quiet, new"})
    screen = add(screen, "Tell your app", 0, {"Name of the signal": "began"})
    screen = add(screen, "Write a message", -1, {"Channel": "SMS", "Message": "{{ event.tier }}"})
    branch = screen.press("Branch", nth=-1).press("Add condition", {"rule.new": "Spending"})
    assert list(branch.press("Add the step", {"Amount": 5, "In the last days": 0}).errors) == [
        "In the last days"
    ]
    screen = branch.press("Add the step", {"Amount": 5})

    made = read(planner)
    assert made["trigger"] == {"event": "subscription.started", "where": {"tier": "GOLD"}}
    assert made["exitOn"] == ["order.placed", "Trial Cancelled"]
    assert made["audience"] == {
        "all": [{"orders": {}, "measure": "count", "op": "gte", "value": 1}]
    }
    fork = ("wait_for-1", ["message-1"], ["label-1"])
    assert outline(made["steps"]) == ["emit-1", "wait-1", fork, "message-2", ("branch-1", [], [])]
    assert made["steps"][2].items() >= {"event": "Opened", "minutes": 36 * 60}.items()

    # Each form shows all that it holds, so saving it untouched changes nothing.
    planner.do(made, "activate")
    forms = [a["href"] for a in screen.open(screen.path).soup.select(".flow a.button")]
    for address in (each for each in forms if "/move" not in each):
        form = screen.open(address)
        assert form.press("Save").notice.endswith("is saved."), address
        for liquid in form.soup.select("textarea, .aids"):
            liquid.decompose()
        assert jargon_in(form.text) == []
    assert read(planner)["version"] == 1


def test_a_fault_is_shown_at_its_field_and_what_was_typed_stays(console, planner):
    journey = planner.draft(message(id="hi"), wait(id="pause"))
    refused = step_form(console, journey, "hi").press(
        "Save", {"Title": "New", "Message": "{{ x }}"}
    )
    assert (list(refused.errors), refused.form("Save").held("Title")) == (["Message"], "New")
    refused = step_form(console, journey, "pause").press("Save", {"Wait for": 366, "Unit": "Days"})
    assert refused.errors == {"Wait for": "This must be from 1 minute to 365 days."}
    screen = console.open(f"{PAGE}/{journey['id']}")
    assert "at least one label" in add(screen, "Change labels", 0, {}).notice
    assert read(planner)["steps"] == journey["steps"]


def test_broken_steps_are_mended_one_at_a_time_and_block_only_activation(
    console, planner, signed_in
):
    coupon = Shop(signed_in).coupon()
    steps = [message(title, id=title.lower(), promotionId=coupon["id"]) for title in ("Hi", "Sale")]
    journey = planner.draft(*steps)
    planner.admin.delete(f"{COUPONS}/{coupon['id']}").raise_for_status()
    screen = step_form(console, journey, "hi").press("Save", {"Promotion": "None"})
    assert screen.notice == "The step is saved."
    assert "Send the e-mail “Sale”: this is not a promotion" in screen.press("Activate").notice
    screen = step_form(console, journey, "sale").press("Save", {"Promotion": "None"})
    assert screen.press("Activate").press("Yes, activate it").notice == "The journey is active."


def test_a_step_moves_into_a_branch_and_goes_with_it(console, planner):
    fork = {"id": "fork", "type": "wait_for", "event": "order.placed", "minutes": 5}
    journey = planner.draft(message(id="hi"), fork, wait(id="pause"))
    moving = console.open(f"{PAGE}/{journey['id']}/move?step=hi")
    assert moving.buttons.count("Move it here") == 4
    screen = moving.press("Move it here", nth=1)
    assert outline(read(planner)["steps"]) == [("fork", [], ["hi"]), "pause"]
    asked = screen.press("Remove")
    assert "also removes the 1 step under it" in asked.text
    assert "needs a step" in asked.press("Yes, remove it").press("Remove").notice
    assert outline(read(planner)["steps"]) == ["pause"]


def test_a_stale_tab_keeps_a_colleagues_edits_unless_told_to_replace_one(console, planner):
    journey = planner.journey(message(id="hi"), wait(id="pause"))
    mine, pause = (step_form(console, journey, id) for id in ("hi", "pause"))
    settings = console.open(f"{PAGE}/{journey['id']}/edit")
    assert "makes version 2" in mine.text
    planner.edit(journey, steps=[message("Theirs", id="hi"), wait(id="pause")], reentryDays=3)

    assert "get version 3" in pause.press("Save", {"Wait for": 2}).notice
    settings.press("Save", {"Name": "Renamed"})
    again = {"Days before someone may enter again": 9}
    assert "changed when people may enter again" in settings.press("Save", again).text
    asked = mine.press("Preview", {"Title": "Mine"}).press("Save")
    now = ok(planner.admin.get(at(journey)))
    assert (now["name"], now["reentryDays"]) == ("Renamed", 3)
    assert (now["steps"][0]["title"], now["steps"][1]["minutes"]) == ("Theirs", 120)
    asked.press("No, go back").press("Save").press("Yes, replace it")
    assert read(planner)["steps"][0]["title"] == "Mine"

    planner.edit(journey, steps=[wait(id="pause")])
    lost = mine.press("Save", {"Message": "An hour of careful writing, which must not be lost."})
    assert (lost.status, "An hour of careful writing" in lost.response.text) == (404, True)
