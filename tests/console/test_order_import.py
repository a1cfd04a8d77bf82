"""Importing past orders in the console."""

import pytest

from tests.console.browsing import words
from tests.console.jargon import jargon_in

PAGE = "/console/customers/import/orders"
STORED = "SELECT id, customer_id, subtotal FROM orders ORDER BY id"


@pytest.fixture
def check(console):
    return lambda text: console.open(PAGE).press("Check the file", {"File": text.encode()})


def tiles(screen):
    return {words(each.dt): words(each.dd) for each in screen.soup.select(".tiles div")}


def test_unknown_titles_are_chosen_and_a_changed_choice_is_checked_first(check, sql):
    screen = check("Ref,Who,Thing,Qty,Price\nA1,ada,boots,2,12\n")
    assert "No column is taken for “Order number” or “Customer” or “Product”" in screen.notice
    chosen = {"Ref": "Order number", "Who": "Customer", "Thing": "Customer"}
    screen = screen.press("Check again", chosen)
    assert "Two columns are taken for “Customer”" in screen.notice
    screen = screen.press("Check again", {"Thing": "Product"})
    assert tiles(screen)["Their revenue"] == "KES 24.00"
    assert "does not know 1 of the customers" in screen.text
    screen = screen.press("Import 1 order", {"Amounts are in": "Cents"})
    assert (tiles(screen)["Their revenue"], sql(STORED)) == ("KES 0.24", [])
    for notice in ("1 order imported, 0 here already", "0 orders imported, 1 here already"):
        assert screen.press("Import 1 order").notice.startswith(notice)
    assert list(map(tuple, sql(STORED))) == [("A1", "ada", 24)]


def test_an_address_must_be_that_of_one_user_with_an_id(check, signed_in, console_as, sql):
    host = signed_in("SERVICE")
    users = "id,email\nada,ada@example.com\nb1,bo@example.com\nb2,bo@example.com\n,cy@example.com"
    host.post("/host/users/import", content=users).raise_for_status()
    rows = (f"{name},{name}@example.com,boots,1,5\n" for name in ("Ada", "bo", "cy", "di"))
    file = "Order,Email,SKU,Qty,Price\n" + "".join(rows)
    screen = check(file).press("Import 1 order")
    assert list(map(tuple, sql(STORED))) == [("Ada", "ada", 500)]
    for (_, why), part in zip(screen.rows[:3], ("several", "no id", "no user"), strict=True):
        assert part in why
    staff = console_as("STAFF", permissions=["Orders_CREATE"]).open(PAGE)
    assert "permission to see users" in staff.press("Check the file", {"File": file.encode()}).text


def test_doubts_are_put_in_the_pages_own_words(check):
    head = "Order,Customer ID,Date,SKU,Qty,Price\n"
    screen = check(
        f"{head}1,ada,3/4/2026,a,1,5\n2,ada,25/4/2026,a,1,1.250\n3,ada,25/4/2026,a,1,2.5"
    )
    assert "Choose the order of dates, and check again" in screen.text
    minor = screen.press("Check again", {"Amounts are in": "Cents"})
    assert "say that amounts are in KES" in minor.text
    assert jargon_in(screen.text) == jargon_in(minor.text) == []
