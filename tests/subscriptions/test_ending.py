"""When the feed is told that a plan is about to end."""

from uuid import UUID

import pytest

from handbill.kit.db.work import transaction
from handbill.subscriptions import endings
from tests.banners.builders import ok
from tests.feed.following import Follower
from tests.racing import together
from tests.subscriptions.seller import TRIAL


@pytest.fixture
def told_at(system, seller, clock):
    feed = Follower(seller.host, types="subscription.ending")

    def run(instant):
        clock.set(f"2027-{instant}Z")
        system.run_job("subscription_reconcile")
        return [event["data"] for event in feed.new()]

    return run


def ending(day, tier="GOLD"):
    return [{"userId": "ada", "tier": tier, "endDate": f"2027-{day}T00:00:00Z"}]


def announce(payment):
    with transaction() as work:
        return endings.announce(work, UUID(payment["subscriptionId"]))["subscriptions_ending"]


def test_it_comes_once_three_days_before_the_end(seller, told_at):
    seller.buy()
    assert told_at("04-27T23:59") == []
    assert told_at("04-28T00:00") == ending("05-01")
    assert told_at("04-28T00:00") == told_at("04-30T00:00") == []


def test_only_the_last_of_a_users_periods_ends_their_plan(seller, told_at):
    seller.buy(), seller.buy()
    assert told_at("04-28T00:00") == []
    assert told_at("05-29T00:00") == ending("06-01")


def test_a_short_period_is_told_of_halfway(seller, told_at):
    seller.offer(**TRIAL | {"freeTrialDays": 2})
    seller.buy("SAVE")
    assert told_at("04-01T23:59") == []
    assert told_at("04-02T00:00") == ending("04-03")


def test_a_period_that_a_trial_postpones_is_told_of_again(seller, told_at):
    seller.offer(**TRIAL)
    seller.buy()
    assert told_at("04-28T00:00") == ending("05-01")
    seller.buy("SAVE", planId="PLATINUM")
    assert told_at("05-09T00:00") == []
    assert told_at("05-12T00:00") == ending("05-15")


def test_a_period_that_is_cancelled_replaced_or_over_is_not_ending(seller, told_at, clock):
    seller.buy(user="cancels"), seller.buy(user="moves"), seller.buy(user="in-outage")
    clock.advance(days=20)
    ok(seller.cancel("cancels")), seller.buy(user="moves", planId="PLATINUM")
    assert told_at("04-21T00:00") == told_at("05-01T00:00") == []


def test_it_looks_again_under_the_users_lock(seller, clock):
    left, renewed = seller.buy(), seller.buy(user="renews")
    clock.advance(days=28)
    seller.buy(user="renews")
    assert announce(renewed) == 0
    assert sorted(together(*[lambda: announce(left)] * 3)) == [0, 0, 1]
