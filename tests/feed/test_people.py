"""What the feed says of users and of their consent."""

import pytest

from handbill.audience import spellings, stand_ins
from tests.banners.builders import ok
from tests.feed.following import Follower
from tests.outreach.marketer import Marketer, link

ADDRESS = "ada@example.com"


@pytest.fixture
def marketer(system, signed_in):
    return Marketer(system, signed_in)


@pytest.fixture
def feed(marketer):
    return Follower(marketer.host, types="user.*,audience.*")


def told(feed):
    return [(event["type"], event["subject"]["id"]) for event in feed.new()]


def import_users(marketer, rows, **options):
    return ok(marketer.host.post("/host/users/import", json=rows, params=options))


def test_an_update_names_the_changed_fields_without_their_values(marketer, feed):
    marketer.person(name="Ada", phone="+254712345678")
    marketer.person(name="Ada", phone="+254 712 345 678")
    marketer.person(name="Ada King", phone="+254712345679", tier="FREE", segments=["vip"])
    created, updated = feed.new()
    assert (created["type"], created["changes"]) == ("user.created", None)
    assert updated["changes"] == {"name": {}, "phone": {}, "segments": {}}
    assert created["data"] == updated["data"] == {"userId": "ada"}


def test_a_refused_update_emits_nothing(marketer, feed):
    assert marketer.host.put("/host/users/ada", json={"phone": "none"}).status_code == 400
    assert told(feed) == []


def test_the_hosts_opt_out_unsubscribes_and_resubscribes_that_user_alone(marketer, feed):
    marketer.person("twin", email=ADDRESS)
    feed.new()
    for opted_out in (True, True, False, False, True):
        marketer.person(marketingOptOut=opted_out)
    verbs = ["created", "unsubscribed", "updated", "resubscribed", "updated", "unsubscribed"]
    assert told(feed) == [(f"user.{verb}", "ada") for verb in verbs]


def test_links_speak_for_every_user_of_the_address_and_only_once(marketer, feed, api):
    marketer.person()
    marketer.person("twin", email="ADA@example.com")
    marketer.campaign("EMAIL")
    page = link(marketer.dispatch()[0], "unsubscribe")
    marketer.person("bob")
    feed.new()
    for _ in range(2):
        api.post(page)
    assert told(feed) == [("user.unsubscribed", "ada"), ("user.unsubscribed", "twin")]
    api.post(page.replace("/unsubscribe/", "/resubscribe/"))
    assert told(feed) == []
    for _ in range(2):
        api.post(link(marketer.outbox()[-1], "confirm"))
    assert told(feed) == [("user.resubscribed", "ada"), ("user.resubscribed", "twin")]


@pytest.mark.parametrize(
    ("reports", "verbs"),
    [
        (["bounce", "bounce", "spamreport"], ["bounced"]),
        (["spamreport", "spamreport", "unsubscribe"], ["unsubscribed"]),
        (["unsubscribe", "spamreport"], ["unsubscribed"]),
        (["unsubscribe", "bounce"], ["unsubscribed", "bounced"]),
    ],
)
def test_a_providers_report_is_an_event_if_it_is_news(system, marketer, feed, reports, verbs):
    marketer.person(email=f"{ADDRESS}.")
    feed.new()
    for report in reports:
        system.providers.sendgrid.report(report, ADDRESS, type="bounce")
    assert [(each["type"], each["actor"]) for each in feed.new()] == [
        (f"user.{verb}", None) for verb in verbs
    ]


def test_a_complaint_after_a_bounce_is_no_second_bounce(system, marketer, feed):
    marketer.person()
    for report in ("bounce", "spamreport"):
        system.providers.sendgrid.report(report, ADDRESS, type="bounce")
    assert told(feed) == [("user.created", "ada"), ("user.bounced", "ada")]


def test_an_address_listed_in_another_spelling_does_not_unsubscribe_again(
    system, marketer, feed, sql
):
    listed = spellings.hash_as_spelt(f"{ADDRESS}.")
    sql("INSERT INTO suppressions VALUES (:hash, 'unsubscribe', now())", hash=listed)
    marketer.person()
    system.providers.sendgrid.report("spamreport", ADDRESS)
    assert told(feed) == [("user.created", "ada")]


def test_an_import_is_one_event_and_a_dry_run_or_a_useless_file_is_none(marketer, feed):
    marketer.person()
    feed.new()
    bad = {"id": "bad", "email": "none", "marketingOptOut": False}
    rows = [{"email": f"{id}@example.com", "marketingOptOut": True} for id in ("ada", "b", "c")]
    import_users(marketer, rows, dryRun=True)
    import_users(marketer, [bad])
    assert told(feed) == []
    import_users(marketer, [*rows, bad])
    [event] = feed.new()
    assert event["type"] == "audience.imported"
    assert event["data"] == {"created": 2, "updated": 1, "rejected": 1}


def test_a_stand_ins_opt_out_reaches_the_host_and_no_event_ties_the_two_ids(marketer, feed):
    import_users(marketer, [{"email": ADDRESS, "marketingOptOut": True}])
    feed.new()
    marketer.person()
    marketer.host.delete("/host/users/ada").raise_for_status()
    events = feed.new()
    assert [each["type"] for each in events] == ["user.created", "user.unsubscribed", "user.erased"]
    assert stand_ins.id_for(ADDRESS) not in str(events)


def test_an_erasure_is_told_once_also_of_someone_whom_the_host_never_sent(marketer, feed):
    for _ in range(2):
        marketer.host.delete("/host/users/ada").raise_for_status()
    marketer.person()
    marketer.host.delete("/host/users/ada").raise_for_status()
    assert told(feed) == [(f"user.{verb}", "ada") for verb in ("erased", "created", "erased")]
