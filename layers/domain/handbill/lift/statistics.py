"""What an experiment's sums show. These are pure functions, and lifts are fractions: 0.2 is 20%.

The lift's variance comes from the delta method, and the sequential interval is an asymptotic
confidence sequence, both as GrowthBook publishes them.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import NormalDist

ALPHA = 0.05
FEWEST_BUYERS = 25
"""With fewer in an arm, its mean is too far from normal for an interval to be trusted."""
MISMATCH_BELOW = 0.001
POWER = 0.8
MOST_PEOPLE_NEEDED = 10**9

_TIGHTEST_AT = 5000  # The number of people near which the sequential interval is tightest.


class IntervalKind(StrEnum):
    """A fixed interval is right for one look. A sequential one is right for any number."""

    SEQUENTIAL = "sequential"
    FIXED = "fixed"


class Verdict(StrEnum):
    """How revenue for each person compares with the control's."""

    BETTER = "better"
    WORSE = "worse"
    NOT_YET = "not_yet"


@dataclass(frozen=True)
class Sample:
    """One measure of the people in an arm."""

    size: int
    mean: float
    variance: float


@dataclass(frozen=True)
class Sums:
    """All that is needed of an arm. Amounts are minor units."""

    users: int = 0
    buyers: int = 0
    revenue: int = 0
    revenue_squares: int = 0
    """The sum, over its people, of the square of each one's revenue."""
    discount: int = 0

    @property
    def revenue_per_user(self) -> Sample:
        if self.users < 2:
            return Sample(self.users, self.revenue, 0)
        # The subtraction is done in integers, since in floats it would lose the digits that count.
        spread = self.users * self.revenue_squares - self.revenue**2
        variance = spread / (self.users * (self.users - 1))
        return Sample(self.users, self.revenue / self.users, variance)

    @property
    def conversion_rate(self) -> Sample:
        rate = self.buyers / self.users if self.users else 0
        return Sample(self.users, rate, rate * (1 - rate))


@dataclass(frozen=True)
class Interval:
    estimate: float
    margin: float

    @property
    def low(self) -> float:
        return self.estimate - self.margin

    @property
    def high(self) -> float:
        return self.estimate + self.margin


def standard_errors(method: IntervalKind, people: float, alpha: float = ALPHA) -> float:
    """How many standard errors an interval reaches each way. `people` are those of both arms."""
    if method is IntervalKind.FIXED:
        return round(NormalDist().inv_cdf(1 - alpha / 2), 3)  # It is 1.96 at 5%.
    rho_squared = (-2 * math.log(alpha) + math.log(1 - 2 * math.log(alpha))) / _TIGHTEST_AT
    k = people * rho_squared + 1
    return math.sqrt(2 * k * math.log(math.sqrt(k) / alpha) / (people * rho_squared))


def lift(
    control: Sample, arm: Sample, method: IntervalKind, alpha: float = ALPHA
) -> Interval | None:
    """How far the arm's mean is above the control's, as a share of it. None if that is 0."""
    if not control.mean or not arm.size:
        return None
    variance = arm.variance / (arm.size * control.mean**2) + (
        control.variance * arm.mean**2 / (control.size * control.mean**4)
    )
    reach = standard_errors(method, control.size + arm.size, alpha)
    return Interval((arm.mean - control.mean) / control.mean, reach * math.sqrt(variance))


def incremental_revenue(control: Sums, arm: Sums, method: IntervalKind) -> Interval | None:
    """What the arm's people spent beyond what as many in the control did. None if one is empty."""
    if not control.users or not arm.users:
        return None
    a, b = control.revenue_per_user, arm.revenue_per_user
    error = math.sqrt(a.variance / a.size + b.variance / b.size)
    reach = standard_errors(method, a.size + b.size)
    return Interval((b.mean - a.mean) * b.size, reach * error * b.size)


def chi_square_p(statistic: float, degrees: int) -> float:
    """The chance of a χ² at least this large. For whole degrees of freedom it is a finite sum."""
    if statistic <= 0:
        return 1
    half = statistic / 2
    is_odd = degrees % 2
    powers = (step + is_odd / 2 for step in range(degrees // 2))
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return sum(terms) + (math.erfc(math.sqrt(half)) if is_odd else 0)


def has_sample_ratio_mismatch(sizes: Sequence[int], weights: Sequence[float]) -> bool:
    """Whether the arms' sizes are too far from their weights for chance to explain it."""
    if not any(sizes):
        return False
    expected = [sum(sizes) * weight / sum(weights) for weight in weights]
    statistic = sum((size - due) ** 2 / due for size, due in zip(sizes, expected, strict=True))
    return chi_square_p(statistic, len(sizes) - 1) < MISMATCH_BELOW


def verdicts(arms: Sequence[Sums], method: IntervalKind) -> list[Verdict]:
    """A verdict for each arm after the first, which is the control. They share `ALPHA`."""
    control, *compared = arms
    if any(arm.buyers < FEWEST_BUYERS for arm in arms):
        return [Verdict.NOT_YET] * len(compared)
    alpha = ALPHA / len(compared)
    return [
        _verdict_of(lift(control.revenue_per_user, arm.revenue_per_user, method, alpha))
        for arm in compared
    ]


def overall_verdict(of_arms: Sequence[Verdict]) -> Verdict:
    """One better arm is something to act on, whatever the others did."""
    if Verdict.BETTER in of_arms:
        return Verdict.BETTER
    return Verdict.WORSE if Verdict.WORSE in of_arms else Verdict.NOT_YET


def people_needed(
    usual: Sums,
    weights: Sequence[float],
    true_lift: float,
    method: IntervalKind = IntervalKind.SEQUENTIAL,
) -> int | None:
    """How many must enter, over all arms, for a true lift to get its verdict four times in five.

    `usual` is what people order with no treatment. The lift is taken to come from more
    people buying, so the variance grows with the mean. The smallest arm decides. It is None if
    nobody buys, or if no shop has so many people.
    """
    spent = usual.revenue_per_user
    if not spent.mean or not true_lift:
        return None
    control_share, *shares = (weight / sum(weights) for weight in weights)
    arm_share, alpha, growth = min(shares), ALPHA / len(shares), 1 + true_lift
    spread = spent.variance / spent.mean**2 * (growth / arm_share + growth**2 / control_share)

    def is_enough(people: int) -> bool:
        if people * min(control_share, arm_share) * usual.conversion_rate.mean < FEWEST_BUYERS:
            return False
        reach = standard_errors(method, people * (control_share + arm_share), alpha)
        return (reach + NormalDist().inv_cdf(POWER)) * math.sqrt(spread / people) <= abs(true_lift)

    needed = 1 + bisect_left(range(1, MOST_PEOPLE_NEEDED + 1), True, key=is_enough)
    return needed if needed <= MOST_PEOPLE_NEEDED else None


def _verdict_of(interval: Interval | None) -> Verdict:
    if interval and interval.low > 0:
        return Verdict.BETTER
    return Verdict.WORSE if interval and interval.high < 0 else Verdict.NOT_YET
