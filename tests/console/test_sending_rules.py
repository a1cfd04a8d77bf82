"""The page of the sending rules, and a campaign that waits for quiet hours."""

from tests.outreach.marketer import Marketer

PAGE = "/console/outreach/rules"
CAP = "Messages for each person"


def test_a_campaign_says_that_it_waits_until_quiet_hours_are_cleared(
    system, signed_in, console_as, clock
):
    clock.set("2027-03-01T23:00+08:00")
    console, marketer = console_as("ADMIN"), Marketer(system, signed_in)
    refused = console.open(PAGE).press("Save", {"From": "22:00", CAP: "2"})
    assert list(refused.errors) == ["Until"]
    assert "Daily cap: none → 2" in refused.press("Save", {"Until": "08:00"}).text

    marketer.person()
    campaign = f"/console/outreach/{marketer.campaign('EMAIL')['id']}"
    assert marketer.dispatch() == []
    assert "1 message waits for quiet hours to end" in console.open(campaign).text
    reader = console_as("STAFF", permissions=["Outreach_READ"])
    assert "From 22:00 until 08:00" in reader.open(PAGE).text

    console.open(PAGE).press("Save", {"From": "", "Until": ""})
    system.drain()
    assert len(marketer.outbox()) == 1
    assert "quiet hours" not in console.open(campaign).text.lower()
