"""Experiments in the console: testing an item, running the experiment, and reading its results."""

import pytest

from tests.banners import builders as banners
from tests.console.browsing import words
from tests.console.stock import store_sums
from tests.journeys import planner
from tests.promotions.shop import Shop

EXPERIMENTS = "/console/experiments"


@pytest.fixture
def console(console_as, configure):
    configure(CURRENCY="USD")
    return console_as("SUPER_ADMIN")


@pytest.fixture
def draft(console):
    return console.open(f"{EXPERIMENTS}/new").press("Create experiment", {"Name": "Spring"})


def confirmed(screen, button):
    asked = screen.press(button)
    return asked.press(next(each for each in asked.buttons if each.startswith("Yes")))


def api_address(screen):
    return screen.path.replace("/console", "/api/admin")


def item_page(kind, system, signed_in, admin):
    marketer = planner.Planner(system, signed_in)
    match kind:
        case "banner campaign":
            return f"/console/banners/campaigns/{banners.make_showing(admin).campaign['publicId']}"
        case "promotion":
            return f"/console/coupons/{Shop(signed_in).coupon()['id']}"
        case "campaign":
            return f"/console/outreach/{marketer.campaign('EMAIL', 'DRAFT')['id']}"
    return f"/console/journeys/{marketer.journey(planner.wait())['id']}"


@pytest.mark.parametrize("kind", ["banner campaign", "promotion", "campaign", "journey"])
def test_an_item_says_whom_it_reaches_from_its_test_to_its_detaching(
    kind, system, signed_in, admin, console
):
    item = item_page(kind, system, signed_in, admin)
    typed = {"Its name": "Does it pay?", "Percent of people in the control": 20}
    experiment = console.open(item).follow("Test this").press("Save", typed)
    stored = admin.get(api_address(experiment)).json()
    assert [arm["weight"] for arm in stored["arms"]] == [20, 80]
    assert [each["arms"] for each in stored["items"]] == [["Treatment"]]
    assert "It reaches nobody. It is under the experiment Does it pay?" in console.open(item).text

    assert "for “Treatment”" in experiment.text
    assert "“Control”, 20% of people, gets nothing." in experiment.press("Start").text
    running = confirmed(experiment, "Start")
    assert "It reaches only the people in “Treatment”" in console.open(item).text
    state = {"campaign": "Draft", "promotion": "Live"}.get(kind, "Active")
    assert running.soup.select_one("#items .badge").text == state

    stopped = confirmed(running, "Stop")
    assert "which stopped on" in console.open(item).text
    assert "Detach what uses it first" in stopped.press("Delete").notice
    assert "Orders count until" in stopped.press("Detach").text
    detached = confirmed(stopped, "Detach")
    assert "Test this" in console.open(item).buttons
    assert confirmed(detached, "Delete").path == EXPERIMENTS


@pytest.mark.parametrize(
    ("kind", "listing", "usual"),
    [
        ("banner campaign", "/console/banners", "Active"),
        ("promotion", "/console/coupons", "Live"),
        ("journey", "/console/journeys", "Active"),
    ],
)
def test_an_item_is_shown_as_held_while_its_experiment_is_not_running(
    kind, listing, usual, system, signed_in, admin, console
):
    item = item_page(kind, system, signed_in, admin)

    def badges():
        return {console.open(page).soup.select_one("main .badge").text for page in (item, listing)}

    experiment = console.open(item).follow("Test this").press("Save")
    assert badges() == {"Held"}
    running = confirmed(experiment, "Start")
    assert badges() == {usual}
    stopped = confirmed(running, "Stop")
    assert badges() == {"Held"}
    confirmed(stopped, "Detach")
    assert badges() == {usual}


def test_an_item_joins_the_arms_that_are_picked(signed_in, admin, console, draft):
    id = Shop(signed_in).coupon()["id"]
    form = console.open(f"/console/coupons/{id}/experiment")
    arms = "Who gets it in Spring"
    assert form.press("Save", {"Experiment": "Spring"}).errors == {arms: "This is required."}
    holdout = "Also reach the people who are held out of all marketing"
    page = form.press("Save", {"Experiment": "Spring", arms: ["Treatment"], holdout: False})
    assert "It does not reach the people in the global holdout" in page.text
    assert admin.get(api_address(draft)).json()["items"][0]["arms"] == ["Treatment"]

    confirmed(draft, "Start")
    asked = page.follow("Change the test").press("Save", {arms: ["Control", "Treatment"]})
    assert "The results will mix" in asked.text
    assert admin.get(api_address(draft)).json()["items"][0]["arms"] == ["Treatment"]


@pytest.mark.parametrize(
    ("arms", "fault"),
    [
        (["A", "1", "B", "0"], "In arm 2, the weight must be"),
        (["A", "half", "B", "1"], "In arm 1, the weight must be a whole number."),
        (["A", "1", "", "1"], "In arm 2, the name"),
        (["A", "1", "", ""], "at least two arms"),
        (["A", "1", "A", "1"], "has the name A more than once"),
    ],
)
def test_bad_arms_are_refused_beside_their_field(draft, arms, fault):
    assert fault in draft.follow("Edit").press("Save", {"Arms": arms}).errors["Arms"]


def test_arms_can_be_added_until_the_start(draft):
    editing = draft.follow("Edit").press("Add an arm")
    assert editing.form("Save").held("Arms") == ["Control", "50", "Treatment", "50", "", ""]
    saved = editing.press("Save", {"Arms": ["Control", "2", "Short", "1", "Long", "1"]})
    assert saved.rows == [["Control", "50%"], ["Short", "25%"], ["Long", "25%"]]
    opened_before = saved.follow("Edit")
    running = confirmed(saved, "Start")
    assert "has started" in opened_before.press("Save", {"Arms": ["A", "1", "B", "1"]}).notice
    assert running.follow("Rename").press("Save", {"Name": "May"}).soup.h1.text == "May"


@pytest.mark.parametrize(
    ("control", "treatment", "has_ended", "sentence"),
    [
        # The difference is 300 orders of 50.00. Its error is 50 √(5000 (0.09 + 0.1344)) = 1,675,
        # and for 10,000 people the sequential interval reaches 3.06 errors each way.
        (
            (5000, 500),
            (5000, 800),
            False,
            "This earned about USD 15,000 more, between USD 9,870 and USD 20,100 more.",
        ),
        (
            (5000, 800),
            (5000, 500),
            False,
            "This earned about USD 15,000 less, between USD 9,870 and USD 20,100 less.",
        ),
        ((5000, 500), (5000, 600), False, "It is too early to tell."),
        ((5000, 500), (5000, 600), True, "This made no clear difference."),
        ((5000, 24), (5000, 600), False, "It is too early to tell."),
        ((5000, 24), (5000, 600), True, "Too few people bought to tell."),
        ((5200, 500), (4800, 800), False, "These results cannot be trusted"),
        ((0, 0), (0, 0), False, "Nobody has entered yet."),
    ],
)
def test_the_sentence_claims_no_more_than_the_results(
    sql, draft, control, treatment, has_ended, sentence
):
    running = confirmed(draft, "Start")
    assert "There are no results yet." in running.text
    if has_ended:
        sql("UPDATE experiments SET status = 'STOPPED', stopped_at = now() - interval '15 days'")
    store_sums(sql, running.path.rpartition("/")[2], Control=control, Treatment=treatment)
    page = running.open(running.path)
    assert words(page.soup.select_one(".finding")).startswith(sentence)
    assert sentence in page.open(EXPERIMENTS).text
    assert bool(page.soup.select(".lift.above, .lift.below")) == ("earned about" in sentence)


def test_each_interval_is_drawn_now_and_over_time(sql, draft):
    id = confirmed(draft, "Start").path.rpartition("/")[2]
    store_sums(sql, id, hours_ago=5, Control=(100, 10), Treatment=(100, 10))
    store_sums(sql, id, Control=(5000, 500), Treatment=(5000, 600))
    sequential = draft.open(draft.path)
    assert "Share who bought +20%, between \N{MINUS SIGN}1% and +41%" in sequential.text
    fixed = sequential.follow("Show fixed intervals")
    assert "Share who bought +20%, between +6.6% and +33.4%" in fixed.text
    assert "right only if this is your one look" in fixed.text
    # The scale reaches 50% each way, so 20% is a fifth of the width from the middle.
    assert fixed.soup.select_one(".now .estimate")["d"] == "M70.0 15V85"
    assert fixed.soup.select_one(".over-time .estimate")["points"] == "0.0,50.0 100.0,40.0"
    assert "Nobody has entered yet." in fixed.press("Update now").text


def test_no_lift_is_shown_below_losing_everything(sql, draft):
    id = confirmed(draft, "Start").path.rpartition("/")[2]
    store_sums(sql, id, Control=(100, 30), Treatment=(100, 30))
    screen = draft.open(draft.path)
    assert "between \N{MINUS SIGN}100% and +" in screen.text
    assert words(screen.soup.select_one(".now .axis span")) == "\N{MINUS SIGN}100%"


def test_a_draft_says_how_many_people_a_lift_needs(signed_in, draft):
    assert "none were found" in draft.text
    host = Shop(signed_in).host
    for user in ("a", "b"):
        host.put(f"/host/users/{user}", json={}).raise_for_status()
    order = {"customerId": "a", "lines": [{"productId": "p", "quantity": 1, "unitPrice": 900}]}
    host.put("/host/orders/1", json=order).raise_for_status()

    def needed(screen):
        return int(words(screen.soup.select_one("#plan .lead")).split()[-4].replace(",", ""))

    usual = draft.open(draft.path)
    assert "a lift of 10%" in usual.text
    assert 3.5 < needed(usual.press("Work it out", {"lift": "5"})) / needed(usual) < 4.5
    assert usual.press("Work it out", {"lift": "0"}).status == 400


def test_the_holdout_changes_only_after_a_question(admin, console):
    label = "Percent of users who are held out"
    page = console.open(f"{EXPERIMENTS}/holdout")
    assert page.press("Save", {label: 16}).errors == {label: "This must be at most 15."}
    asked = page.press("Save", {label: 5})
    assert admin.get("/api/admin/holdout").json()["percent"] == 0
    page = asked.press("Yes, hold them out")
    assert "5% of your users have been held out" in page.text
    assert [row[0] for row in page.follow("Global holdout of 5%").rows] == [
        "Held out the control",
        "Marketed",
    ]
    assert "Nobody is held out" in page.press("Save", {label: 0}).press("Yes, end it").text


def test_detaching_a_campaign_from_its_own_experiment_warns_of_the_loss(system, signed_in, console):
    campaign = planner.Planner(system, signed_in).campaign("EMAIL", "DRAFT", holdoutPercent=10)
    page = console.open(f"/console/outreach/{campaign['id']}")
    assert "Its experiment starts when the campaign goes live" in page.text
    assert "It reaches nobody" not in page.text
    asked = page.follow("Its experiment").press("Detach")
    assert "its own holdout are removed" in asked.text
    detached = asked.press("Yes, detach it")
    assert (detached.status, detached.path) == (200, page.path)
