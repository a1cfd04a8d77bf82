import math
import random
from functools import partial

import pytest

from handbill.kit.db import records
from handbill.kit.db.work import transaction
from handbill.sponsored import moves
from handbill.sponsored.lifecycle import EndCause
from handbill.sponsored.tables import SponsoredCampaign
from tests.ads.traffic import write
from tests.racing import held_up, together
from tests.sponsored.traffic import analytics, billed, event, held_back, report, won

NOON = "2030-03-01T12:00:00"


@pytest.fixture
def host(signed_in, clock):
    clock.set(NOON)
    return signed_in("SERVICE")


@pytest.fixture
def acme(seller, host):
    return seller("acme")


def at_once(system, messages):
    """Each message gets a writer of its own, and all are under way before any can store."""
    write(system)
    calls = [partial(write, system, message) for message in messages]
    assert not any(held_up(system.postgres, "LOCK sponsored_events IN SHARE MODE", *calls))


def test_four_clicks_at_once_on_a_daily_budget_of_one_bill_three(system, host, acme):
    campaign = acme.start("shoe", dailyBudget=1)
    at_once(system, [held_back(host, clicks=[event(won(campaign, 301))]) for _ in range(4)])
    assert billed(acme, campaign) == (3, 0.903, {"daily_budget": 1})
    assert acme.balance() == (900, 99, 1)


def test_one_resolved_bid_under_five_event_ids_is_billed_once(system, host, acme):
    campaign = acme.start("shoe")
    bid = won(campaign)
    at_once(system, [held_back(host, clicks=[event(bid)]) for _ in range(5)])
    assert billed(acme, campaign) == (1, 0.301, {"repeated_bid": 4})
    assert analytics(acme, campaign)["clicks"] == 5


def test_a_repeated_event_counts_once_in_a_batch_and_across_batches(system, host, acme):
    campaign = acme.start("shoe")
    seen = event(won(campaign))
    for _ in range(2):
        report(host, impressions=[seen, seen], clicks=[seen, seen])
        system.drain()
    figures = analytics(acme, campaign)
    assert (figures["impressions"], figures["clicks"], figures["spend"]) == (1, 1, 0.301)


def test_two_hours_are_counted_until_receipt_whatever_the_host_or_the_queue_says(
    system, host, acme, clock
):
    campaign = acme.start("shoe")
    in_time, late = event(won(campaign, 100)), event(won(campaign, 200))
    clock.advance(hours=2)
    waiting = held_back(host, clicks=[in_time])
    clock.advance(seconds=1)
    report(host, clicks=[late])
    clock.advance(hours=5)
    write(system, waiting)
    system.drain()
    assert billed(acme, campaign) == (1, 0.1, {"expired": 1})


def test_a_user_pays_for_a_product_once_a_day_across_campaigns(system, host, acme, clock):
    first, second = acme.start("shoe", "hat"), acme.start("shoe")
    for bid in (won(first), won(second), won(first, product="hat")):
        report(host, clicks=[event(bid, "ada")])
        system.drain()
    assert billed(acme, first) == (2, 0.602, {})
    assert billed(acme, second) == (0, 0, {"repeated_user": 1})
    clock.set("2030-03-02T00:00:00")
    report(host, clicks=[event(won(second), "ada"), event(won(second), "ada")])
    system.drain()
    assert billed(acme, second) == (1, 0.301, {"repeated_user": 2})


def test_a_click_that_waited_past_midnight_is_held_to_its_own_days_budget(
    system, host, acme, clock, sql
):
    campaign = acme.start("shoe", dailyBudget=1)
    first, fits, over = (held_back(host, clicks=[event(won(campaign, p))]) for p in (700, 300, 10))
    write(system, first)
    clock.advance(days=1)
    write(system, held_back(host, clicks=[event(won(campaign, 400))]))
    system.run_job("ad_stats_rollup")
    write(system, fits)
    write(system, over)
    assert [day["spend"] for day in analytics(acme, campaign)["days"]] == [1, 0.4]
    assert sql("SELECT spent_today_milli FROM sponsored_campaigns") == [(400,)]


def test_a_paused_campaign_pays_for_what_it_won_and_an_ended_one_does_not(system, host, acme):
    campaign = acme.start("shoe")
    before_end, after_end = (held_back(host, clicks=[event(won(campaign, 1001))]) for _ in "ab")
    acme.act(campaign, "pause").raise_for_status()
    write(system, before_end)
    acme.act(campaign, "end").raise_for_status()
    write(system, after_end)
    assert billed(acme, campaign) == (1, 1.001, {"campaign_ended": 1})
    assert acme.balance() == (998, 0, 2)


def test_a_click_after_the_end_time_is_free_before_any_job_has_run(system, host, acme, clock):
    campaign = acme.start("shoe", endsAt="2030-03-01T12:30:00")
    click = event(won(campaign))
    clock.advance(minutes=30)
    write(system, held_back(host, clicks=[click]))
    assert billed(acme, campaign) == (0, 0, {"campaign_ended": 1})


@pytest.mark.parametrize("end_comes_first", [True, False])
def test_ending_beside_a_click_leaves_the_ledger_right(system, host, acme, end_comes_first):
    campaign = acme.start("shoe")
    click = partial(write, system, held_back(host, clicks=[event(won(campaign))]))

    def end():
        with transaction() as work:
            locked = records.fetch(work, SponsoredCampaign, campaign["id"], lock=True)
            moves.end(work, locked, EndCause.SELLER)

    calls = (end, click) if end_comes_first else (click, end)
    held_up(system.postgres, "SELECT FROM sponsored_campaigns FOR UPDATE", *calls)
    assert acme.balance() == ((1000, 0, 0) if end_comes_first else (999, 0, 1))


def test_no_mix_of_writers_repeats_and_order_passes_a_budget(system, host, seller, clock):
    rng = random.Random(24)
    sellers = [seller("acme"), seller("bolt")]
    campaigns = [each.start(each.company, dailyBudget=2, totalBudget=3) for each in sellers]
    messages = []
    for _ in range(2):
        bids = [won(campaign, rng.randint(10, 400)) for campaign in campaigns * 30]
        for _ in range(6):
            clicks = [event(rng.choice(bids), f"u{rng.randrange(40)}") for _ in range(20)]
            messages.append(held_back(host, clicks=clicks))
        clock.advance(days=1)
    deliveries = rng.sample(messages * 2, len(messages) * 2)
    assert not any(together(*(partial(write, system, *deliveries[n::6]) for n in range(6))))
    reports = [analytics(*pair) for pair in zip(sellers, campaigns, strict=True)]
    assert sum(each["clicks"] for each in reports) == 240
    for each, figures in zip(sellers, reports, strict=True):
        assert 2.6 < figures["spend"] <= 3
        assert max(day["spend"] for day in figures["days"]) <= 2
        assert each.balance() == (997, 0, 3)
    assert system.run_job("audit")["listed"] == []


def test_an_auctions_winner_is_billed_and_then_drops_out(system, host, acme):
    campaign = acme.start("shoe", totalBudget=1)
    auction = {"auctions": [{"type": "listings", "slots": 1, "products": {"ids": ["shoe"]}}]}

    def winners():
        return host.post("/v2/auctions", json=auction).json()["results"][0]["winners"]

    [winner] = winners()
    report(host, clicks=[event(winner["resolvedBidId"]), event(won(campaign, 990))])
    system.drain()
    assert billed(acme, campaign) == (2, 1, {})
    assert winners() == []


def test_an_erased_users_queued_clicks_name_nobody_and_are_still_billed_once_a_day(
    system, host, acme, sql
):
    campaign = acme.start("shoe", "hat")
    write(system, held_back(host, clicks=[event(won(campaign), "ada") for _ in "ab"]))
    bids = [won(campaign), won(campaign, product="hat"), won(campaign, product="hat")]
    queued = held_back(host, clicks=[event(bid, "ada") for bid in bids])
    host.delete("/host/users/ada").raise_for_status()
    write(system, queued)
    assert billed(acme, campaign) == (2, 0.602, {"repeated_user": 3})
    assert sql("SELECT 1 FROM sponsored_events WHERE user_id NOT LIKE 'erased:%'") == []


@pytest.mark.slow
def test_writers_beside_edits_endings_and_erasures_lose_no_credit(system, host, seller):
    rng = random.Random(7)
    sellers = [seller("acme"), seller("bolt")]
    owned = [
        (each, each.start(f"{each.company}{n}", totalBudget=8)) for each in sellers for n in "abc"
    ]

    def click():
        return event(won(rng.choice(owned)[1], rng.randint(10, 700)), f"u{rng.randrange(30)}")

    messages = [held_back(host, clicks=[click() for _ in range(10)]) for _ in range(18)]

    def deliver(some):
        assert not any(write(system, message) for message in some)

    def edit(totals):
        for owner, campaign in owned:
            for total in totals:
                assert owner.edit(campaign, totalBudget=total).status_code in (200, 400, 409)
            system.run_job("ad_lifecycle")

    def erase_and_end():
        for number, (owner, campaign) in enumerate(reversed(owned)):
            host.delete(f"/host/users/u{number}").raise_for_status()
            assert owner.act(campaign, "end").status_code in (200, 409)

    writers = (partial(deliver, messages[n::3] + messages[::5]) for n in range(3))
    together(*writers, partial(edit, (2, 12, 5)), erase_and_end)
    for each in sellers:
        used = sum(math.ceil(owner.read(one)["spent"]) for owner, one in owned if owner is each)
        assert each.balance() == (1000 - used, 0, used)
    assert system.run_job("audit")["listed"] == []
