"""How an experiment's results are shown, and the pure step from its sums to them."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import Field

from handbill.experiments.assignment import Arm
from handbill.kit.api.models import View
from handbill.kit.api.times import Instant
from handbill.lift import statistics
from handbill.lift.statistics import Interval, IntervalKind, Sums, Verdict


class LiftInterval(View):
    """How far an arm is above the control, with a 95% interval."""

    estimate: float = Field(description="In percent of the control's figure.")
    low: float = Field(description="The interval's lower end, in percent.")
    high: float = Field(description="The interval's upper end, in percent.")


class ArmLift(View):
    """An arm against the control. A lift is null if the control's figure is 0."""

    revenue_per_user: LiftInterval | None = Field(description="In revenue for each person.")
    conversion_rate: LiftInterval | None = Field(description="In the share of people who bought.")


class ArmResults(View):
    """What an arm's people ordered, each within their own window."""

    key: str = Field(description="The arm's key.")
    users: int = Field(description="How many people have entered.")
    buyers: int = Field(description="How many of them have an order that stands.")
    revenue: int = Field(description="Goods after discounts and refunds, in minor units.")
    discount_given: int = Field(description="The discounts on those orders, in minor units.")
    revenue_per_user: float = Field(description="In minor units, with two decimals.")
    conversion_rate: float = Field(description="Buyers as a percentage of users.")


class ComparedArmResults(ArmResults):
    """An arm other than the control."""

    lift: ArmLift = Field(description="How it compares with the control.")
    incremental_revenue: int | None = Field(
        description="What its people spent beyond as many of the control's, in minor units."
        " It is null while either arm is empty."
    )
    incremental_revenue_low: int | None = Field(
        description="The lower end of its 95% interval, in minor units."
    )
    incremental_revenue_high: int | None = Field(
        description="The upper end of its 95% interval, in minor units."
    )
    verdict: Verdict | None = Field(description="For this arm. It is null after a mismatch.")


class ExperimentResults(View):
    """What an experiment has shown."""

    arms: list[ComparedArmResults | ArmResults] = Field(description="The control comes first.")
    sample_ratio_mismatch: bool = Field(
        description="Whether the arms' sizes are too far from their weights to be trusted."
    )
    verdict: Verdict | None = Field(
        description="`better` if any arm earns more than the control, or else `worse` if any earns"
        " less. It is null after a mismatch."
    )
    interval: IntervalKind = Field(description="The kind of interval that is given.")
    computed_at: Instant = Field(description="When the orders were summed.")

    @property
    def control(self) -> ArmResults:
        return self.arms[0]

    @property
    def compared(self) -> list[ComparedArmResults]:
        return [arm for arm in self.arms if isinstance(arm, ComparedArmResults)]

    @property
    def users(self) -> int:
        return sum(arm.users for arm in self.arms)


def results_of(
    arms: Sequence[Arm], sums: Sequence[Sums], method: IntervalKind, computed_at: datetime
) -> ExperimentResults:
    """`sums` are in the order of `arms`."""
    is_mismatch = statistics.has_sample_ratio_mismatch(
        [each.users for each in sums], [arm.weight for arm in arms]
    )
    verdicts = statistics.verdicts(sums, method)
    compared = [
        _compared(arm.key, sums[0], own, method, None if is_mismatch else verdict)
        for arm, own, verdict in zip(arms[1:], sums[1:], verdicts, strict=True)
    ]
    return ExperimentResults(
        arms=[_totals(arms[0].key, sums[0]), *compared],
        sample_ratio_mismatch=is_mismatch,
        verdict=None if is_mismatch else statistics.overall_verdict(verdicts),
        interval=method,
        computed_at=computed_at,
    )


def _totals(key: str, sums: Sums) -> ArmResults:
    return ArmResults(
        key=key,
        users=sums.users,
        buyers=sums.buyers,
        revenue=sums.revenue,
        discount_given=sums.discount,
        revenue_per_user=round(sums.revenue_per_user.mean, 2),
        conversion_rate=_percent(sums.conversion_rate.mean),
    )


def _compared(
    key: str, control: Sums, own: Sums, method: IntervalKind, verdict: Verdict | None
) -> ComparedArmResults:
    in_revenue = statistics.lift(control.revenue_per_user, own.revenue_per_user, method)
    in_rate = statistics.lift(control.conversion_rate, own.conversion_rate, method)
    earned = statistics.incremental_revenue(control, own, method)
    return ComparedArmResults(
        **dict(_totals(key, own)),
        lift=ArmLift(revenue_per_user=_shown(in_revenue), conversion_rate=_shown(in_rate)),
        incremental_revenue=round(earned.estimate) if earned else None,
        incremental_revenue_low=round(earned.low) if earned else None,
        incremental_revenue_high=round(earned.high) if earned else None,
        verdict=verdict,
    )


def _shown(lift: Interval | None) -> LiftInterval | None:
    if lift is None:
        return None
    return LiftInterval(
        estimate=_percent(lift.estimate), low=_percent(lift.low), high=_percent(lift.high)
    )


def _percent(fraction: float) -> float:
    return round(100 * fraction, 2)
