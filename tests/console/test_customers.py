"""The pages of users and orders."""

from uuid import UUID

import pytest

from handbill.experiments import entries
from handbill.kit.db.work import transaction
from tests.console.browsing import words
from tests.experiments import trials
from tests.outreach.marketer import Marketer, link

ADA = "/console/customers/user?userId=ada"
ORDERS = "/console/customers/orders"
TEA = {"productId": "tea", "quantity": 3, "unitPrice": 1000, "discount": 300}


@pytest.fixture
def host(system, signed_in, clock, configure):
    """Ada has an order that is partly refunded, and one that is cancelled. Bo is no user."""
    configure(CURRENCY="USD")
    clock.set("2027-03-01T12:00")
    host = signed_in("SERVICE")
    ada = {"name": "Ada Obi", "email": "ada@example.com", "country": "KE", "segments": ["vip"]}
    ada["attributes"] = {"plan": "pro", "seats": 0, "beta": False, "likes": ["tea", "maps"]}
    for method, path, body in [
        ("PUT", "users/ada", ada),
        ("PUT", "catalog/products/tea", {"name": "Green tea"}),
        ("PUT", "orders/A 1&2", {"customerId": "ada", "lines": [TEA], "shipping": 500}),
        (
            "POST",
            "orders/A 1&2/refunds",
            {"refundId": "r", "lines": [{"lineId": "1", "quantity": 1}]},
        ),
        ("PUT", "orders/A2", {"customerId": "ada", "lines": [TEA]}),
        ("POST", "orders/A2/cancel", {}),
        ("PUT", "orders/B1", {"customerId": "bo", "lines": [TEA]}),
    ]:
        host.request(method, f"/host/{path}", json=body).raise_for_status()
        clock.advance(minutes=1)
    return host


def timeline(screen):
    return [words(each) for each in screen.soup.select("#timeline li .grow")]


def facts(screen):
    return {words(name): words(name.find_next("dd")) for name in screen.soup("dt")}


@pytest.mark.slow
def test_a_users_page_has_all_about_them_on_one_timeline(
    host, system, signed_in, console_as, clock
):
    marketer = Marketer(system, signed_in)
    marketer.campaign("EMAIL", name="Spring", callToActionUrl="/sale")
    [mail] = marketer.dispatch()
    clock.advance(minutes=1)
    system.client.get(link(mail, "click"))
    clock.advance(minutes=1)
    host.post("/host/users/ada/events", json={"name": "Viewed", "properties": {"size": 4}})
    host.post("/host/users/bo/events", json={"name": "Not hers"})
    clock.advance(minutes=1)
    host.put("/host/users/ada", json={"marketingOptOut": True})
    rule = {"field": "country", "op": "eq", "value": "KE"}
    signed_in("SUPER_ADMIN").post("/api/admin/segments", json={"name": "Kenyans", "rule": rule})
    system.drain()

    console = console_as("SUPER_ADMIN")
    assert console.open("/console/customers?search=nobody").rows == []
    screen = console.open("/console/customers?search=obi").follow("Ada Obi")
    shown = {"Revenue": "USD 18.00", "Orders": "1", "Country": "Kenya", "By a label": "vip"}
    shown |= {
        "By a rule": "Kenyans",
        "plan": "pro",
        "seats": "0",
        "beta": "No",
        "likes": "tea, maps",
    }
    assert facts(screen).items() >= shown.items()
    assert "They have opted out of marketing." in screen.text
    everything = [
        "Said no to marketing",
        "Viewed size: 4",
        "Clicked in Spring",
        "E-mail Spring Sent",
        "Order A2 was cancelled",
        "Placed order A2 for USD 27.00",
        "Was refunded USD 9.00 of order A 1&2",
        "Placed order A 1&2 for USD 32.00",
    ]
    assert timeline(screen) == everything
    assert timeline(screen.follow("Messages")) == everything[2:4]
    assert timeline(console.open(f"{ADA}&limit=3").follow("Next")) == everything[3:6]
    assert console.open(f"{ADA}x").status == 404

    without_orders = console_as("STAFF", permissions=["Users_READ"])
    for address in (ADA, f"{ADA}&topic=orders"):
        assert timeline(screen := without_orders.open(address)) == everything[:4]
        assert "USD" not in screen.text
    assert without_orders.open(ORDERS).status == 403


def test_the_timeline_has_experiments_and_only_a_holdout_that_holds_them_out(
    host, console_as, clock
):
    def enter_and_stop(trial):
        with transaction() as work:
            entries.enter(work, trial.gate, ["ada", "bo"])
        clock.advance(minutes=1)
        trial.stop()
        return trial.arm_of("ada")

    arm = enter_and_stop(trials.running())
    assert enter_and_stop(trials.holdout(1, id=UUID(int=1))) == "marketed"
    assert enter_and_stop(trials.holdout(99, id=UUID(int=2))) == "held_out"
    assert timeline(console_as("SUPER_ADMIN").open(f"{ADA}&topic=experiments")) == [
        "Was held out of marketing by the global holdout",
        f"Entered the experiment Spring test in the arm “{arm}”",
    ]


def test_orders_are_found_and_show_their_lines_and_refunds(host, console_as):
    def found(screen, query):
        return [words(a) for a in screen.open(f"{ORDERS}?{query}").soup.select("td:first-child a")]

    console = console_as("SUPER_ADMIN")
    assert found(console, "") == ["Order B1", "Order A2", "Order A 1&2"]
    assert (
        found(console, "search=obi") == found(console, "customerId=ada") == found(console, "")[1:]
    )
    assert found(console, "state=partly_refunded") == ["Order A 1&2"]
    screen = console.open(ORDERS).follow("Order A 1&2")
    shown = {"Total": "USD 32.00", "Refunded": "USD 9.00", "Revenue": "USD 18.00"}
    assert facts(screen).items() >= (shown | {"Customer": "Ada Obi"}).items()
    assert "Green tea 1 refunded, for USD 9.00" in screen.text
    assert "1 \N{MULTIPLICATION SIGN} Green tea" in screen.text

    without_users = console_as("STAFF", permissions=["Orders_READ"])
    assert found(without_users, "search=obi") == []
    assert facts(without_users.open(ORDERS).follow("Order A2"))["Customer"] == "ada"
    assert without_users.open(ADA).status == 403


def test_the_import_of_users_is_still_found_at_its_old_address(console):
    assert "Check the file" in console.open("/console/outreach/import").buttons
