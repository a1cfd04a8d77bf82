"""Following a journey in the console: its flow, switching it, its people and its test."""

import pytest

from handbill.console.pages.journeys import wording
from handbill.journeys import chains, event_names
from tests.console.browsing import words
from tests.console.jargon import jargon_in
from tests.journeys.planner import Planner, message, wait
from tests.promotions.shop import Shop
from tests.segments import builders as segments

IN_KENYA = {"field": "country", "op": "eq", "value": "KE"}
CREDIT = """
INSERT INTO message_orders (order_id, source_kind, source_id, by_code)
SELECT 'one', 'JOURNEY', id, false FROM journey_steps"""


@pytest.fixture
def planner(system, signed_in):
    return Planner(system, signed_in)


def page_of(journey, rest=""):
    return f"/console/journeys/{journey['id']}{rest}"


def sentences(within, boxes=""):
    return [words(each) for each in within.select(f".flow-box{boxes} .flow-says")]


def figures(screen, key):
    pairs = screen.soup.select(f"#step-{key} .flow-figures div")
    return {words(pair.dt): words(pair.dd) for pair in pairs}


def by_country(**sides):
    return {"type": "branch", "if": IN_KENYA, **sides}


def test_every_event_about_a_user_has_words():
    assert set(event_names.about_users()) <= set(wording.EVENTS)


@pytest.mark.parametrize(
    ("title", "said"),
    [
        ("Your cart{% if user.firstName %}, {{ user.firstName }}{% endif %}", "Your cart"),
        ("Take {% if coupon.percentOff %}more{% else %}a discount{% endif %}", "Take a discount"),
        ("Hello {{ user.firstName | default: 'you' }}", "Hello [first name]"),
        ("{% if user.name %}Welcome{% endif %}", "Welcome"),
    ],
)
def test_a_title_is_said_without_its_liquid(title, said):
    assert wording.message(None, title) == f"Send the e-mail “{said}”"


def test_a_flow_says_each_step_and_keeps_the_sides_of_a_branch_apart(console, planner):
    sides = {"then": [message("Karibu")], "else": [{"type": "label", "add": ["far", "new"]}]}
    journey = planner.draft(wait(1501), by_country(**sides), exitOn=["order.placed", "Called"])
    screen = console.open(page_of(journey))
    assert sentences(screen.soup) == [
        "When someone signs up",
        "Wait 1 day, 1 hour and 1 minute",
        "Is this someone who has a country of Kenya?",
        "Send the e-mail “Karibu”",
        "Add the labels “far” and “new”",
        "It stops for someone who places an order or does “Called”",
    ]
    assert {arm["aria-label"]: sentences(arm) for arm in screen.soup.select(".flow-arm")} == {
        "Yes": ["Send the e-mail “Karibu”"],
        "No": ["Add the labels “far” and “new”"],
    }


def test_a_journey_is_followed_from_activation_to_archiving(console, planner, clock):
    journey = planner.draft(message(id="hello"), wait(id="rest"), message("Later", id="later"))
    asked = console.open(page_of(journey)).press("Activate")
    assert "From now on, it starts when someone signs up. A person enters once" in asked.text
    assert asked.press("Yes, activate it").notice == "The journey is active."
    clock.advance(seconds=1)
    planner.person("ada", name="Ada King")
    planner.settle()

    screen = console.open(page_of(journey))
    assert figures(screen, "hello")["Sent"] == "1"
    assert figures(screen, "rest") == {"Reached": "1", "Here now": "1"}
    assert console.open("/console/journeys").rows[0][1:4] == ["Active", "1", "1"]
    theirs = screen.follow("People").follow("Ada King")
    assert "Sent" in figures(theirs, "hello")
    assert figures(theirs, "rest")["They are here"].startswith("Until")
    assert sentences(theirs.soup, ".is-passed-by") == [
        "Send the e-mail “Later” (not on their path)"
    ]
    customer = theirs.follow("Ada King")
    assert "Welcome In it" in words(customer.soup.select_one("#journeys"))
    assert "“Hello”, of the journey Welcome Sent" in customer.text
    assert "Entered the journey Welcome" in customer.text

    resumed = screen.press("Pause").press("Resume").press("Yes, resume it")
    asked = resumed.press("Archive")
    assert "It ends for the 1 person in it" in asked.text
    archived = asked.press("Yes, archive it")
    planner.settle()
    assert archived.follow("People").rows[0][:2] == ["Ada King", "Left early"]
    history = words(console.open(page_of(journey)).soup.select_one("#history"))
    assert "Paused → Active" in history
    assert "someone" not in history
    assert "Start from a recipe" in archived.press("Delete").press("Yes, delete it").text


@pytest.mark.parametrize(
    ("answer", "sent"),
    [("Yes, for new members only", 0), ("Yes, and include the 2 people in it now", 2)],
)
def test_a_segments_members_are_counted_and_enter_only_if_asked(console, planner, answer, sent):
    for user in ("ada", "ben"):
        planner.person(user, country="KE")
    segments.make(planner.admin, "Kenya", IN_KENYA)
    planner.settle()
    journey = planner.draft(trigger={"segment": "Kenya"})
    assert "is active" in console.open(page_of(journey)).press("Activate").press(answer).notice
    assert len(planner.settle()) == sent


def test_activation_is_asked_again_after_an_edit(console, planner):
    journey = planner.draft()
    asked = console.open(page_of(journey)).press("Activate")
    planner.edit(journey, trigger={"event": "order.placed"}, exitOn=["cart.abandoned"])
    assert "Something changed" in asked.press("Yes, activate it").notice
    history = words(console.open(page_of(journey)).soup.select_one("#history"))
    assert "When someone signs up → When someone places an order" in history


def test_a_template_that_is_gone_is_named_by_its_step(console, planner):
    template = planner.template(key="news", transactional=False, title="News")
    journey = planner.draft({"type": "message", "template": "news"})
    planner.admin.delete(f"/api/admin/message-templates/{template['id']}").raise_for_status()
    refused = console.open(page_of(journey)).press("Activate")
    assert refused.notice.startswith("Edit the journey first. Send the template “news”")
    assert not jargon_in(refused.text)


def test_held_messages_and_stopped_chains_are_pointed_out(console, planner, signed_in, sql, clock):
    coupon = Shop(signed_in).coupon()
    journey = planner.journey(message(id="code", promotionId=coupon["id"]))
    assert not console.open(page_of(journey)).soup.select(".notice")
    asked = console.open(f"/console/coupons/{coupon['id']}").press("Disable")
    assert "It is used by “Welcome”" in asked.text
    sql("UPDATE promotions SET is_active = false")
    clock.advance(seconds=1)
    planner.person("ada")
    planner.settle()
    sql("UPDATE journey_runs SET reason = :reason", reason=chains.TOO_LONG)
    screen = console.open(page_of(journey))
    assert "1 message of this journey cannot go out" in screen.text
    assert words(screen.soup.select_one("#step-code .notice")) == "Its promotion is disabled."
    assert "stopped that for 1 person" in screen.text


def test_the_walk_shows_one_persons_path_and_messages_and_sends_nothing(console, planner):
    planner.person("ada", name="Ada King", country="KE")
    sides = {"then": [message("Thanks")], "else": [message("Hello {{ user.name }}", id="nudge")]}
    awaiting = {"type": "wait_for", "event": "order.placed", "minutes": 120, **sides}
    journey = planner.draft(by_country(then=[awaiting]))

    def subjects(screen):
        return [words(each) for each in screen.soup.select(".inbox strong")]

    walked = console.open(page_of(journey, "/test?userId=ada"))
    assert subjects(walked) == ["Hello Ada King"]
    assert figures(walked, "nudge") == {"Reached": "After 2 hours"}
    assert subjects(console.open(page_of(journey, "/test?userId=ada&awaited=order.placed"))) == [
        "Thanks"
    ]
    assert list(console.open(page_of(journey, "/test?userId=nobody")).errors) == ["Walk it for"]
    assert "is a draft, so nobody enters" in console.open(page_of(journey, "/runs?userId=ada")).text
    assert planner.settle() == []


def test_an_order_and_a_template_lead_to_their_journey(console, planner, sql):
    template = planner.template(key="news", transactional=False, title="News", message="Hello")
    journey = planner.journey({"type": "message", "template": "news"})
    used = console.open(f"/console/outreach/templates/{template['id']}")
    assert used.follow("Welcome").path == page_of(journey)
    order = {"customerId": "ada", "lines": [{"productId": "hat", "quantity": 1, "unitPrice": 500}]}
    planner.host.put("/host/orders/one", json=order).raise_for_status()
    sql(CREDIT)
    screen = console.open("/console/customers/orders/order?orderId=one")
    assert screen.follow("“news”, of the journey Welcome").path == page_of(journey)
