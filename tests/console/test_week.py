"""A marketer's first week in Chromium, from an empty system. Only shoppers use the API."""

import re

import pytest

from tests.banners.builders import ok
from tests.conftest import LiveSystem
from tests.console.driving import field, fill, pick, press

pytestmark = pytest.mark.slow

PEOPLE = range(60)
CUSTOMERS = "Customer ID,First Name,Email,Accepts Email Marketing\r\n" + "".join(
    f"'{n:03},Zoë,b{n}@example.com,{'no' if n == 1 else 'yes'}\r\n" for n in PEOPLE
)
ORDERS = "Order No;Email;Order Date;SKU;Qty;Price\r\n" + "".join(
    f"#{n};B{n}@Example.com;{1 + n % 28:02}/10/2025 14:05;bôots;{1 + n % 2};49,90\r\n"
    for n in PEOPLE
)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """A system of its own, since the week starts empty and moves the clock."""
    data = tmp_path_factory.mktemp("week")
    with LiveSystem(data, schedules=False, environ={}, durable=False) as system:
        yield system


def click(page, *labels):
    for label in labels:
        press(page, label)


def upload(page, data):
    field(page, "File").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": data})
    press(page, "Check the file")


def text(page, selector="main"):
    return " ".join(page.locator(selector).first.inner_text().split())


def figure(page, name):
    return text(page, f"dt:text-is('{name}') + dd")


def join_the_experiment(page):
    press(page, "Test this")
    field(page, "Experiment").select_option(label="THANKS (draft)")
    field(page, "Treatment").check()
    press(page, "Save")


def bring_in_customers(page):
    press(page, "Import your customers")
    upload(page, CUSTOMERS.encode("utf-8-sig"))
    with page.expect_navigation():
        page.get_by_role("button", name="Import", exact=True).click()
    press(page, "Import their past orders")
    upload(page, ORDERS.encode("cp1252"))
    field(page, "Order of dates").select_option(label="Day, month, year")
    press(page, "Check again")
    assert figure(page, "Their revenue") == "KES 4,491.00"
    click(page, "Import 60 orders", "Make a segment", "Add condition")
    fill(page, {"Name": "Big spenders", "Amount": 60})
    press(page, "Create segment")
    assert figure(page, "People") == "30"


def plan_the_week(page):
    click(page, "Overview", "Create a promotion", "Percent off")
    fill(page, {"Code": "THANKS", "Percentage off": 10})
    click(page, "Create and test it", "Save", "Segments", "Big spenders", "Write to them")
    with page.expect_navigation():
        page.get_by_role("button", name=re.compile("^Sale")).click()
    pick(page, "Promotion", "THANKS")
    click(page, "Save as draft", "Activate")
    assert figure(page, "Reaches") == "29 people"
    assert "will be refused their code" in text(page)
    assert "##" not in text(page)
    press(page, "No, go back")
    join_the_experiment(page)

    click(page, "Overview", "Activate a journey", "Abandoned cart")
    fill(page, {"Where its buttons lead": "/cart"})
    press(page, "Create the draft")
    join_the_experiment(page)
    click(page, "Activate", "Yes, activate it", "Experiments", "THANKS", "Start", "Yes, start it")
    click(page, "Outreach campaigns", "Sale", "Activate")
    assert "refused" not in text(page)
    press(page, "Yes, send it")


def test_a_marketers_first_week(live, sign_in):
    page, host = sign_in("SUPER_ADMIN"), live.client("SERVICE")
    bring_in_customers(page)
    plan_the_week(page)

    ok(host.post("/_local/settle"))
    mail = ok(host.get("/_local/outbox"))["data"]
    readers = [int(re.search(r"\d+", each["to"])[0]) for each in mail]
    assert 2 < len(readers) < 29
    assert {*readers} < {*PEOPLE[3::2]}
    lines = [{"productId": "boots", "quantity": 1, "unitPrice": 5000}]
    for n in readers[:3]:
        ok(host.put(f"/host/carts/{n}", json={"customerId": f"{n:03}", "lines": lines}), 201)
    for n, letter in zip(readers[:2], mail, strict=False):
        code = re.search(r"\b[A-Z0-9]{12}\b", letter["text"])[0]
        ok(host.put(f"/host/carts/{n}/coupon", json={"code": code}))
        ok(host.post(f"/host/carts/{n}/order", json={"orderId": f"new-{n}"}))
    for minutes in (90, 1440, 5 * 1440):
        ok(host.post("/_local/skip", json={"minutes": minutes}))
    reminders = ok(host.get("/_local/outbox"))["data"][len(mail) :]
    assert [each["to"] for each in reminders] == [mail[2]["to"]] * 2

    click(page, "Outreach campaigns", "Sale")
    assert (figure(page, "Reached"), figure(page, "Revenue")) == (str(len(mail)), "KES 90.00")
    click(page, "Experiments", "THANKS", "Update now")
    assert "It is too early to tell." in text(page)
    assert "KES 90.00" in text(page)
    press(page, "History")
    assert "by someone" not in text(page)
    press(page, "Overview")
    assert figure(page, "The shop took") == "KES 90.00"
    assert not page.locator("#first-steps").count()
