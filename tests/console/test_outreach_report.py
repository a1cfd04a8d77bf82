"""What came of a message, on its campaign's page and on its reader's timeline."""

import pytest

from tests.banners.builders import ok
from tests.console.test_customers import ADA, timeline
from tests.console.test_outreach import AREA
from tests.console.test_outreach_truth import tiles
from tests.outreach.marketer import Marketer, link
from tests.outreach.test_engagement import other_link


@pytest.fixture
def marketer(system, signed_in):
    marketer = Marketer(system, signed_in)
    marketer.person("ada")
    return marketer


def test_a_campaigns_page_goes_from_delivery_to_revenue(marketer, system, api, console):
    marketer.person("bob")
    campaign = marketer.campaign("EMAIL", callToActionUrl="/up", trackOpens=True)
    ada, bob = sorted(marketer.dispatch(), key=lambda mail: mail["to"])
    api.get(link(ada, "open"))
    api.get(other_link(ada, "https://shop.example/<b>"))
    api.post(link(bob, "unsubscribe"))
    system.drain()
    page = console.open(f"{AREA}/{campaign['id']}")
    shown = {"Reached": "2", "Opens, roughly": "1", "Clicks": "1", "Unsubscribed": "1"}
    assert tiles(page).items() >= (shown | {"Bounced": "0", "Revenue": "KES\xa00.00"}).items()
    cells = [cell.text for cell in page.soup.select("#links td")]
    assert cells == ["https://shop.example/<b>", "1", "1"]


def test_a_templates_clicks_are_on_the_timeline_and_the_first_in_each_message_is_activity(
    marketer, system, api, clock, sql, console_as
):
    body = {"key": "receipt", "channel": "EMAIL", "title": "Thanks", "message": "Hello"}
    body |= {"callToActionUrl": "/orders"}
    template = ok(marketer.admin.post("/api/admin/message-templates", json=body), 201)
    for _ in range(2):
        ok(marketer.host.post("/host/messages", json={"template": "receipt", "userId": "ada"}), 202)
        system.drain()
    first, second = marketer.outbox()
    for url in (
        link(first, "click"),
        link(second, "click"),
        other_link(first, "https://a.example"),
    ):
        clock.advance(minutes=1)
        api.get(url)
        system.drain()

    about = {"templateId": template["id"], "channel": "EMAIL"}
    assert sql("SELECT type, properties FROM activity") == [("message.clicked", about)] * 2
    assert timeline(console_as("SUPER_ADMIN").open(ADA)) == [
        "Clicked in receipt https://a.example",
        *["Clicked in receipt"] * 2,
        *["E-mail receipt Sent"] * 2,
    ]
