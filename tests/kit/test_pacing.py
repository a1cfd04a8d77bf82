"""Pacing, in seeded simulations of a day's uneven traffic."""

import random
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest

from handbill.kit import clock, pacing

# Each local hour's weight in the day's traffic.
MORNING_PEAK = [1, 1, 1, 1, 1, 3, 9, 20, 30, 28, 20, 14, 12, 10, 9, 8, 8, 7, 7, 6, 5, 4, 3, 2]
EVENING_PEAK = [2, 1, 1, 1, 1, 1, 2, 3, 5, 6, 7, 8, 9, 9, 9, 10, 13, 18, 26, 30, 28, 18, 9, 4]
ORDINARY_DAY, SHORT_DAY, LONG_DAY = date(2027, 1, 12), date(2027, 3, 14), date(2027, 11, 7)


@pytest.fixture(autouse=True)
def zone_with_summer_time(monkeypatch):
    monkeypatch.setattr(clock, "zone", lambda: ZoneInfo("America/New_York"))


def simulate(day, weights, *, budget, prices, offers, lag):
    """Returns the spend, and how long before the day's end the last charge came.

    Serving learns of spend every `lag` seconds, and a charge that the budget cannot pay is free.
    """
    draw = random.Random(f"{day} {budget}")
    start, end = clock.start_of(day), clock.start_of(day + timedelta(days=1))
    minutes = [start + timedelta(minutes=n) for n in range((end - start) // timedelta(minutes=1))]
    traffic = [weights[clock.local(minute).hour] for minute in minutes]
    spent = known = 0
    learned_at = last_charge = start
    drawn = draw.choices(minutes, traffic, k=offers)
    for now in sorted(minute + timedelta(seconds=draw.uniform(0, 60)) for minute in drawn):
        if now - learned_at >= timedelta(seconds=lag):
            known, learned_at = spent, now
        price, share = draw.choice(prices), pacing.allowed_share(now)
        sits_out = pacing.is_ahead(spent=known, budget=budget, price=price, share=share)
        if not sits_out and spent + price <= budget:
            spent, last_charge = spent + price, now
    return spent, end - last_charge


@pytest.mark.parametrize("day", [ORDINARY_DAY, SHORT_DAY, LONG_DAY], ids=str)
@pytest.mark.parametrize("weights", [MORNING_PEAK, EVENING_PEAK], ids=["morning", "evening"])
@pytest.mark.parametrize(
    ("budget", "prices", "offers", "lag"),
    # With any lag, the last two of five clicks can be in flight together, and end the day early.
    [(100_000, range(100, 900), 2000, 60), (100_000, [250], 1200, 60), (10_000, [1901], 300, 0)],
    ids=["varied prices", "three times the demand", "five clicks"],
)
def test_budget_is_nearly_spent_and_lasts_into_the_last_two_hours(
    day, weights, budget, prices, offers, lag
):
    spent, time_left = simulate(day, weights, budget=budget, prices=prices, offers=offers, lag=lag)

    assert spent >= 0.95 * budget
    assert time_left <= timedelta(hours=2)


def test_first_charge_of_a_day_is_never_held_back():
    share = pacing.allowed_share(clock.start_of(ORDINARY_DAY))

    assert not pacing.is_ahead(spent=0, budget=1000, price=1000, share=share)
    assert not pacing.is_ahead(spent=0, budget=1000, price=301, share=share)


def test_spend_that_keeps_to_the_clock_is_not_ahead():
    noon = pacing.allowed_share(clock.start_of(ORDINARY_DAY) + timedelta(hours=12))

    assert not pacing.is_ahead(spent=500, budget=1000, price=1, share=noon)
    assert pacing.is_ahead(spent=700, budget=1000, price=1, share=noon)
