"""The statistics, against worked cases and seeded simulations."""

import math
import random
from datetime import UTC, datetime

import pytest

from handbill.experiments.assignment import Arm
from handbill.lift import statistics
from handbill.lift.result_views import results_of
from handbill.lift.statistics import IntervalKind, Sums, Verdict

PRICES = (1000, 2500, 9000)


def alike(users, buyers, price=1000):
    return Sums(users, buyers, buyers * price, buyers * price**2)


def results(*sums, method=IntervalKind.SEQUENTIAL, weights=None):
    arms = [Arm(f"arm{n}", weight) for n, weight in enumerate(weights or [1] * len(sums))]
    return results_of(arms, sums, method, datetime(2026, 1, 1, tzinfo=UTC))


def plus(*sums):
    return Sums(*map(sum, zip(*(vars(each).values() for each in sums), strict=True)))


def shoppers(chance, users, rate):
    """The sums of people who each buy with this probability, at one of three prices."""
    buyers = 0
    position = 0
    # The gaps between buyers are geometric, so those who buy nothing need no draw of their own.
    while (position := position + 1 + int(math.log(chance.random(), 1 - rate))) <= users:
        buyers += 1
    spent = chance.choices(PRICES, k=buyers)
    return Sums(users, buyers, sum(spent), sum(each**2 for each in spent))


@pytest.mark.parametrize(
    ("method", "margin"), [(IntervalKind.FIXED, 13.4), (IntervalKind.SEQUENTIAL, 21.0)]
)
def test_500_buyers_against_600_is_a_fifth_more(method, margin):
    [arm] = results(alike(5000, 500), alike(5000, 600), method=method).compared

    for lift in (arm.lift.conversion_rate, arm.lift.revenue_per_user):
        assert lift.estimate == 20
        assert (round(lift.high - 20, 1), round(20 - lift.low, 1)) == (margin, margin)
    assert (arm.conversion_rate, arm.revenue_per_user) == (12, 120)
    assert arm.verdict == ("better" if margin < 20 else "not_yet")


def test_incremental_revenue_is_for_the_people_of_the_arm():
    shown = results(alike(1000, 100), alike(9000, 1080), method=IntervalKind.FIXED, weights=[1, 9])

    [arm] = shown.compared
    margin = 1.96 * 1000 * math.sqrt(0.1 * 0.9 / 999 + 0.12 * 0.88 / 8999) * 9000
    assert arm.incremental_revenue == 180_000
    assert arm.incremental_revenue_low == round(180_000 - margin)
    assert arm.incremental_revenue_high == round(180_000 + margin)


@pytest.mark.parametrize(
    ("sizes", "weights", "is_mismatch"),
    [
        ((5200, 4800), (1, 1), True),
        ((0, 500, 500), (1, 1, 1), True),
        ((5150, 4850), (1, 1), False),
        ((1000, 9000), (10, 90), False),
        ((0, 0), (1, 1), False),
    ],
)
def test_sizes_far_from_the_weights_leave_no_verdict(sizes, weights, is_mismatch):
    shown = results(*(alike(size, size // 10) for size in sizes), weights=weights)

    assert shown.sample_ratio_mismatch is is_mismatch
    assert {shown.verdict, *(arm.verdict for arm in shown.compared)} == {
        None if is_mismatch else Verdict.NOT_YET
    }


@pytest.mark.parametrize(
    ("degrees", "critical"), [(1, 10.828), (2, 13.816), (3, 16.266), (4, 18.467), (9, 27.877)]
)
def test_chi_square_agrees_with_the_printed_tables(degrees, critical):
    assert statistics.chi_square_p(critical, degrees) == pytest.approx(0.001, rel=1e-3)
    assert statistics.chi_square_p(1e9, degrees) == 0


def test_a_control_that_bought_nothing_gives_no_lift():
    [arm] = results(alike(100, 0), alike(100, 30)).compared

    assert (arm.lift.revenue_per_user, arm.lift.conversion_rate) == (None, None)
    assert (arm.incremental_revenue, arm.verdict) == (30_000, "not_yet")


@pytest.mark.parametrize(
    ("buyers", "verdict"),
    [
        ((24, 300), "not_yet"),
        ((300, 24), "not_yet"),
        ((25, 300), "better"),
        ((300, 25), "worse"),
        ((100, 25, 300), "better"),
        ((100, 25, 100), "worse"),
    ],
)
def test_a_verdict_needs_25_buyers_in_each_arm(buyers, verdict):
    assert results(*(alike(1000, each) for each in buyers)).verdict == verdict


def test_the_compared_arms_share_alpha():
    control, arm = alike(5000, 500), alike(5000, 570)  # The lift is 2.1 standard errors.

    assert results(control, arm, method=IntervalKind.FIXED).verdict == "better"
    assert results(control, arm, control, method=IntervalKind.FIXED).verdict == "not_yet"


def test_huge_amounts_keep_their_variance():
    spent = [10**12, 10**12 + 2]

    assert Sums(2, 2, sum(spent), sum(each**2 for each in spent)).revenue_per_user.variance == 2


def test_thirty_looks_at_no_difference_seldom_give_a_verdict():
    chance = random.Random(1)
    fooled = dict.fromkeys(IntervalKind, 0)
    days = [shoppers(chance, 300, 0.1) for _ in range(5000)]
    for _ in range(1000):
        control, arm, seen = Sums(), Sums(), set()
        for _ in range(30):
            control, arm = plus(control, chance.choice(days)), plus(arm, chance.choice(days))
            seen |= {
                m for m in IntervalKind if statistics.verdicts([control, arm], m) != ["not_yet"]
            }
        for method in seen:
            fooled[method] += 1

    assert fooled[IntervalKind.SEQUENTIAL] <= 50
    assert fooled[IntervalKind.FIXED] > 150  # This is why it is not the default.


def test_fixed_intervals_hold_a_true_tenth_in_95_runs_of_100():
    chance = random.Random(2)
    lifts_held = amounts_held = 0
    for _ in range(1000):
        control, arm = shoppers(chance, 2000, 0.1), shoppers(chance, 2000, 0.11)
        lift = statistics.lift(control.revenue_per_user, arm.revenue_per_user, IntervalKind.FIXED)
        earned = statistics.incremental_revenue(control, arm, IntervalKind.FIXED)
        lifts_held += lift.low <= 0.1 <= lift.high
        amounts_held += earned.low <= 2000 * 0.01 * sum(PRICES) / 3 <= earned.high

    assert 930 <= lifts_held <= 970
    assert 930 <= amounts_held <= 970


@pytest.mark.parametrize("method", IntervalKind)
def test_the_people_needed_find_the_lift_about_four_times_in_five(method):
    chance = random.Random(3)
    usual = shoppers(chance, 100_000, 0.1)
    each = statistics.people_needed(usual, [1, 1], 0.4, method) // 2

    runs = ([shoppers(chance, each, 0.1), shoppers(chance, each, 0.14)] for _ in range(300))
    found = sum(statistics.verdicts(arms, method) == ["better"] for arms in runs)

    assert 0.74 <= found / 300 <= 0.92


def test_no_number_of_people_is_enough_when_nobody_buys_or_the_lift_is_tiny():
    assert statistics.people_needed(alike(1000, 0), [1, 1], 0.1) is None
    assert statistics.people_needed(alike(1000, 10), [1, 1], 1e-6) is None
