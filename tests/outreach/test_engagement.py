"""Clicks by link, opens and unsubscribes, and the report that shows them."""

import json
import re
from functools import partial
from importlib import import_module
from pathlib import Path
from uuid import UUID

import pytest

from handbill.kit import signing
from handbill.messaging import links
from handbill.messaging.results.link_events import Click
from handbill.messaging.tables import SourceKind
from handbill.migrations import online
from handbill.outreach import event_writing
from handbill_tools.local.events import lambda_context, sqs_event
from tests.banners.builders import ok
from tests.migrations.test_online import migrating
from tests.outreach.marketer import CAMPAIGNS, at, link
from tests.racing import together
from tests.system.test_rows_read import FEW, FIRST, fill, rows_read, work

__all__ = ["work"]

GMAIL = "Mozilla/5.0 (Windows NT 5.1; rv:11.0) Gecko Firefox/11.0 (via ggpht.com GoogleImageProxy)"
CLICKS = "SELECT * FROM message_clicks ORDER BY user_id, source_id, key"
COUNTS = "SELECT * FROM message_link_counts ORDER BY source_id, link"


@pytest.fixture
def report(marketer, system):
    def read(campaign):
        system.drain()
        return ok(marketer.admin.get(at(campaign, "/report")))

    return read


@pytest.fixture
def mailed(marketer):
    """An e-mail campaign with one button, and what Ada and Bob were sent."""
    marketer.person("ada")
    marketer.person("bob")
    campaign = marketer.campaign("EMAIL", callToActionUrl="/up?for={{ user.id }}")
    return campaign, *sorted(marketer.dispatch(), key=lambda mail: mail["to"])


def click_of(mail):
    return links.read_click(link(mail, "click").rpartition("/")[2])


def other_link(mail, url):
    return links.click_url(click_of(mail)._replace(destination=url, link=url))


def first_release_link(campaign, user):
    payload = UUID(campaign["id"]).bytes + f"{user}\nhttps://example.com/old".encode()
    return links.CLICK + signing.sign("email-click", payload)


def by_link(report):
    return [(each["link"], each["clicks"], each["people"]) for each in report["links"]]


def test_a_link_holds_any_click_and_says_a_repeated_url_once(system):
    url = "https://shop.example/collections/spring-sale/shoes?colour=é&size=42#top"
    for kind in SourceKind:
        click = Click(kind, UUID(int=7), 2**40, "ü\n1", f"{url}&utm_source=mail", url)
        token = links.click_url(click).rpartition("/")[2]
        assert links.read_click(token) == click
        assert (links.read_open(token), links.read_unsubscribe(token)) == (None, None)
    assert len(links.click_url(click)) < len(links.click_url(click._replace(link=""))) + 12


@pytest.mark.parametrize("drains", [False, True])
def test_each_link_has_its_clicks_and_people_and_the_campaign_each_persons_first(
    marketer, system, api, clock, sql, report, mailed, drains
):
    campaign, ada, bob = mailed
    shoes = "https://shop.example/shoes"
    for _ in range(2):
        for url in (link(ada, "click"), link(ada, "click"), other_link(ada, shoes)):
            api.get(url)
            if drains:
                system.drain()
        clock.advance(minutes=1)
    assert api.get(link(bob, "click")).headers["location"] == "https://example.com/up?for=bob"
    for agent in ("Proofpoint URL Defense", "Mozilla/5.0 (compatible; Dataprovider.com)"):
        assert api.get(other_link(bob, shoes), headers={"user-agent": agent}).status_code == 302

    found = report(campaign)
    assert by_link(found) == [("/up?for={{ user.id }}", 3, 2), (shoes, 2, 1)]
    assert (found["sent"], found["clicks"], found["peopleWhoClicked"]) == (2, 2, 2)
    assert sql("SELECT user_id FROM activity ORDER BY 1") == [("ada",), ("bob",)]
    as_csv = marketer.admin.get(at(campaign, "/report?format=csv")).text
    assert as_csv.splitlines()[-1] == f"{shoes},2,1"


def test_a_markdown_mails_links_are_reported_as_they_were_written(marketer, api, report):
    marketer.person()
    written = ["https://shop.example/?to={{ user.email }}", "https://shop.example/sale?a=1&b=2"]
    message = " and ".join(f"[this]({url})" for url in written)
    campaign = marketer.campaign("EMAIL", format="markdown", message=message, utm={"source": "x"})
    (mail,) = marketer.dispatch()
    for path in re.findall(rf"{links.CLICK}[\w.-]+", mail["html"] + mail["text"]):
        assert "utm_source=x" in api.get(path).headers["location"]
    assert sorted(by_link(report(campaign))) == [(url, 1, 1) for url in written]


def queued(kind, source_id, delivery_id, user_id):
    return {
        "v": 2,
        "kind": "link_click",
        "invalid_reason": "",
        "user_agent": "",
        "link": "/up",
        "source_kind": kind,
        "source_id": str(source_id),
        "delivery_id": delivery_id,
        "user_id": user_id,
        "at": "2030-03-01T12:00:00+00:00",
    }


def test_a_click_that_two_writers_get_at_once_counts_once(system, report, mailed):
    campaign, ada, _ = mailed
    batch = sqs_event([json.dumps(queued(*click_of(ada)[:4]))])
    name = "outreach_event_writer"
    write = partial(system.handler(name), batch, lambda_context(name))
    assert together(write, write) == [{"batchItemFailures": []}] * 2
    assert by_link(report(campaign)) == [("/up", 1, 1)]


@pytest.mark.parametrize("table", ["message_clicks", "deliveries"])
def test_writing_a_click_reads_only_its_own_users_rows(work, table):
    fill(work, "deliveries", source_id=f"'{FIRST}'")
    fill(work, "message_clicks", source_id=f"'{FIRST}'")
    [[id]] = work.run("SELECT id FROM deliveries WHERE user_id = '1'")
    click = queued(SourceKind.TEMPLATE, FIRST, id, "1")
    assert rows_read(work, table, lambda: event_writing.write(work, [click])) < FEW
    assert work.run("SELECT clicks, people, new_people FROM message_link_counts") == [[1, 1, 0]]


def test_a_click_brings_no_erased_user_back(marketer, system, api, clock, sql, report, mailed):
    campaign, ada, _ = mailed
    api.get(link(ada, "click"))
    system.drain()
    ok(marketer.host.delete("/host/users/ada"), 204)
    clock.advance(minutes=1)
    api.get(link(ada, "click"))
    assert by_link(report(campaign)) == [("/up?for={{ user.id }}", 2, 1)]
    for come_back in (
        lambda: marketer.person("ada"),
        lambda: sql("DELETE FROM recent_erasures"),
    ):
        come_back()
        clock.advance(minutes=1)
        for url in (link(ada, "click"), first_release_link(campaign, "ada")):
            assert api.get(url).status_code == 302
        assert report(campaign)["peopleWhoClicked"] == 1
    assert sql("SELECT 1 FROM message_clicks WHERE user_id = 'ada'") == []
    assert sql("SELECT 1 FROM activity") == []


@pytest.mark.slow
def test_old_links_and_apps_click_the_button_and_the_migration_finds_the_same(
    marketer, api, clock, sql, report, mailed, monkeypatch
):
    campaign, popup = mailed[0], marketer.campaign("POPUP")
    for user, id in (("ada", "a"), ("ada", "a"), ("ada", "b"), ("bob", "a")):
        clock.advance(minutes=1)
        marketer.track(popup, "click", user, correlationId=id)
        answer = api.get(first_release_link(campaign, user))
        assert answer.headers["location"] == "https://example.com/old"
    marketer.track(popup, "impression")
    marketer.track(marketer.campaign("POPUP", "DRAFT"), "click")
    assert by_link(report(campaign)) == [("/up?for={{ user.id }}", 4, 2)]
    assert by_link(report(popup)) == [(None, 3, 2)]

    written = sql(CLICKS), sql(COUNTS)
    sql("DELETE FROM message_clicks")
    sql("DELETE FROM message_link_counts")
    monkeypatch.setattr(online, "ROWS_AT_A_TIME", 2)
    [file] = Path(online.__file__).parent.glob("versions/*_copy_stored_clicks.py")
    for _ in range(2):
        with migrating():
            import_module(f"handbill.migrations.versions.{file.stem}").upgrade()
    assert (sql(CLICKS), sql(COUNTS)) == written


def test_figures_outlive_retention_and_a_returning_reader_is_known(system, api, clock, sql, mailed):
    _, ada, _ = mailed
    for days in (1, 500):
        api.get(link(ada, "click"))
        system.drain()
        clock.advance(days=days)
    system.run_job("event_retention")
    assert len(sql(CLICKS)) == 1
    api.get(link(ada, "click"))
    system.drain()
    assert sql("SELECT clicks, people FROM message_link_counts") == [(3, 1)]
    assert system.run_job("audit")["differences"] == 0


def test_an_unsubscribe_counts_once_for_the_message_whose_link_was_used(marketer, api, mailed):
    first, ada, _ = mailed
    second = marketer.campaign("EMAIL")
    [bob] = [each for each in marketer.dispatch()[2:] if each["to"] == "bob@example.com"]
    api.get(link(ada, "unsubscribe"))
    for _ in range(2):
        assert api.post(link(bob, "unsubscribe")).status_code == 200
    listed = ok(marketer.admin.get(CAMPAIGNS))["data"]
    assert {each["id"]: each["unsubscribed"] for each in listed} == {
        first["id"]: 0,
        second["id"]: 1,
    }


def test_an_open_counts_once_and_is_nobodys_activity(marketer, api, sql, report):
    marketer.person("ada")
    marketer.person("bob")
    marketer.campaign("EMAIL")
    assert links.OPEN not in json.dumps(marketer.dispatch())
    campaign = marketer.campaign("EMAIL", trackOpens=True)
    read, unread = (link(mail, "open") for mail in marketer.dispatch()[2:])
    api.get(unread, headers={"user-agent": "Mimecast"})
    assert api.get(unread[:-1]).status_code == 404
    for _ in range(2):
        for _ in range(2):
            pixel = api.get(read, headers={"user-agent": GMAIL})
        assert (pixel.headers["content-type"], pixel.content[:6]) == ("image/gif", b"GIF89a")
        assert report(campaign)["opens"] == 1
    assert sql("SELECT 1 FROM activity") == []
