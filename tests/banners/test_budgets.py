"""Priced campaigns spend their budgets, and stop serving when one is reached."""

from functools import partial
from uuid import UUID

import pytest

from handbill.kit import signing
from tests.banners.builders import (
    assign,
    attach,
    faulty_fields,
    make_banner,
    make_campaign,
    make_showing,
    ok,
    serve,
    titles,
    track,
)
from tests.banners.messages import message, write
from tests.racing import together


@pytest.fixture(autouse=True)
def at_noon(clock):
    clock.set("2030-03-01T12:00:00")


@pytest.fixture
def spent(admin, system):
    """Gives a campaign's spend in all and today, once the queue is empty."""

    def read(showing):
        system.drain()
        campaign = ok(admin.get(showing.path("campaign")))
        return campaign["spentPaisa"], campaign["spentTodayPaisa"]

    return read


def priced(admin, **fields):
    return make_showing(admin, campaign=fields)


def tokens(api, showing, count):
    return [serve(api, showing.slug)[0]["trackingToken"] for _ in range(count)]


def events(showing, numbers, kind="click", **fields):
    return [message(showing, n, kind, token_id=f"t{n}", has_token=True, **fields) for n in numbers]


def reasons(admin, showing):
    answer = ok(admin.post("/admin/decisions/explain", json={"key": showing.slug}))
    return {reason for each in answer["candidates"] for reason in each["reasons"]}


def differences(system):
    return {(each["check"], each["figure"]) for each in system.run_job("audit")["listed"]}


def test_token_spends_once_for_each_kind_whatever_its_correlation_ids(admin, api, spent):
    showing = priced(admin, cpmPaisa=2000, cpcPaisa=30)
    [token] = tokens(api, showing, 1)
    for batch in ("ab", "cd"):
        for correlation_id in batch:
            for kind in ("impression", "click"):
                track(api, kind, trackingToken=token, correlationId=correlation_id)
        assert spent(showing) == (32, 32)
    assert showing.stats(admin)["clicks"] == 4


def test_only_a_new_valid_event_with_a_fresh_token_spends(admin, api, clock, spent):
    showing = priced(admin, cpcPaisa=30)
    crawled, repeat, late = tokens(api, showing, 3)
    ids = b"".join(
        UUID(showing.ids[f"{of}PublicId"]).bytes for of in ("banner", "placement", "campaign")
    )
    track(api, "click", trackingToken=signing.sign("banner-tracking", ids + bytes(12)))
    track(api, "click", {"user-agent": "Googlebot/2.1"}, trackingToken=crawled)
    track(api, "click", correlationId="a", **showing.ids)
    assert spent(showing) == (0, 0)
    track(api, "click", correlationId="a", trackingToken=repeat)
    clock.advance(hours=49)
    track(api, "click", trackingToken=late)
    assert spent(showing) == (0, 0)
    assert showing.stats(admin)["clicks"] == 3


def test_fractions_add_up_exactly_across_a_change_of_price(admin, system, spent):
    showing = priced(admin, cpmPaisa=100)
    write(system, events(showing, range(15), "impression"))
    assert spent(showing) == (1, 1)
    ok(admin.patch(showing.path("campaign"), json={"cpmPaisa": 250}))
    write(system, events(showing, range(15, 21), "impression"))
    assert spent(showing) == (3, 3)
    report = showing.stats(admin, "campaign")
    assert (report["spentPaisa"], report["days"][0]["spentPaisa"]) == (3, 3)
    csv = admin.get(f"{showing.path('campaign')}/stats?format=csv").text.splitlines()
    assert [line.rpartition(",")[2] for line in csv] == ["spentPaisa", "3"]


def test_fallback_fills_in_until_the_next_day_or_a_raised_budget(admin, api, clock, spent, sql):
    showing = make_showing(
        admin,
        campaign={"cpcPaisa": 30, "budgetDailyPaisa": 50, "budgetTotalPaisa": 70},
        placement={"allowPartialRender": True, "maxBanners": 1},
    )
    house = make_campaign(admin, "activate")
    attach(admin, house, showing.placement)
    assign(admin, house, showing.placement, make_banner(admin, title="House"), isFallback=True)
    for token in tokens(api, showing, 3):
        track(api, "click", trackingToken=token)
    assert spent(showing) == (50, 50)
    assert titles(api, showing.slug) == ["House"]
    assert reasons(admin, showing) == {"BUDGET_SPENT"}
    [listed] = ok(admin.get("/admin/campaigns?state=budget_spent"))["data"]
    assert listed["spentPaisa"] == 50

    clock.advance(hours=12)
    track(api, "click", trackingToken=tokens(api, showing, 1)[0])
    assert spent(showing) == (70, 20)
    assert titles(api, showing.slug) == ["House"]
    ok(admin.patch(showing.path("campaign"), json={"budgetTotalPaisa": 71}))
    assert titles(api, showing.slug) == ["Sale"]
    told = sql("SELECT data FROM feed_events WHERE type LIKE '%budget_spent' ORDER BY occurred_at")
    assert [row.data for row in told] == [
        {"budget": "daily", "day": "2030-03-01"},
        {"budget": "total", "day": "2030-03-02"},
    ]


def test_budget_without_a_price_is_only_recorded(admin, api, system, spent):
    showing = priced(admin, budgetTotalPaisa=0)
    write(system, events(showing, [1]))
    assert (spent(showing), titles(api, showing.slug)) == ((0, 0), ["Sale"])


@pytest.mark.parametrize(
    "budget",
    [{"budgetDailyPaisa": 1000}, {"budgetTotalPaisa": 3000, "endsAt": "2030-03-03"}],
    ids=["daily", "a third of the total"],
)
def test_even_campaign_sits_out_until_the_clock_catches_up(admin, api, system, clock, budget):
    showing = priced(admin, cpcPaisa=10, pacing="even", **budget)
    write(system, events(showing, range(50)))
    assert titles(api, showing.slug) == ["Sale"]
    write(system, events(showing, range(50, 70)))
    assert (titles(api, showing.slug), reasons(admin, showing)) == ([], {"AHEAD_OF_PACE"})
    clock.advance(hours=5)
    assert titles(api, showing.slug) == ["Sale"]


def test_bad_price_and_a_budget_below_the_spend_are_refused(admin, system):
    showing = priced(admin, cpcPaisa=30)
    write(system, events(showing, [1]))
    bad = {"cpmPaisa": -1, "cpcPaisa": 10**9 + 1, "pacing": "slow"}
    for field, value in {**bad, "budgetTotalPaisa": 29, "budgetDailyPaisa": 29}.items():
        assert faulty_fields(admin.patch(showing.path("campaign"), json={field: value})) == [field]


def test_concurrent_writers_never_pass_a_budget(admin, system, spent):
    limited = priced(admin, cpcPaisa=7, budgetTotalPaisa=100)
    unlimited = priced(admin, cpcPaisa=7)
    write(system, events(limited, [0]))
    batches = [
        events(limited, range(5 * n, 5 * n + 10)) + events(unlimited, range(100 + n, 110 + n))
        for n in range(4)
    ]
    assert together(*(partial(write, system, batch) for batch in batches)) == [[]] * 4
    assert (spent(limited), spent(unlimited)) == ((100, 100), (13 * 7, 13 * 7))
    assert differences(system) == set()


def test_audit_checks_spend_before_and_after_retention(admin, system, clock, sql):
    showing = priced(admin, cpcPaisa=30, budgetDailyPaisa=60, budgetTotalPaisa=60)
    write(system, events(showing, range(3)))
    sql("UPDATE banner_daily_spend SET thousandths = 59000")
    assert differences(system) == {("banner_spend", "thousandths")}
    sql("UPDATE banner_daily_spend SET thousandths = 60000")

    clock.advance(days=402)
    ok(admin.patch(showing.path("campaign"), json={"budgetDailyPaisa": 1}))
    assert system.run_job("event_retention")["banner_charges"] == 3
    assert differences(system) == set()
    sql("UPDATE banner_daily_spend SET thousandths = 60001")
    assert differences(system) == {
        ("banner_spend", "within the daily budget"),
        ("banner_budgets", "within the total budget"),
    }
