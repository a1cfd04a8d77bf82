"""What a priced campaign's events cost, and whether its budgets let it serve.

Spend is kept in thousandths of a minor unit, so that one impression costs exactly `cpm_paisa`.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import Literal, Self

from handbill.banners.refusals import Refusal
from handbill.kit import clock, pacing

THOUSANDTHS = 1000


class Pacing(StrEnum):
    ASAP = "asap"
    EVEN = "even"


@dataclass(frozen=True, slots=True)
class Budget:
    """A priced campaign's terms, and its spend in all and on `day`."""

    cpm_paisa: int | None
    cpc_paisa: int | None
    total_paisa: int | None
    daily_paisa: int | None
    pacing: Pacing
    ends_at: datetime | None
    spent: int
    day: date | None
    spent_on_day: int

    def price_of(self, kind: str) -> int:
        return (self.cpc_paisa or 0) * THOUSANDTHS if kind == "click" else self.cpm_paisa or 0

    def on(self, day: date) -> Self:
        """The same budget on another day, which has no spend yet."""
        return self if day == self.day else replace(self, day=day, spent_on_day=0)

    def left(self) -> dict[Literal["total", "daily"], int]:
        """What is left of each budget that the campaign has."""
        left: dict[Literal["total", "daily"], int] = {}
        if self.total_paisa is not None:
            left["total"] = max(self.total_paisa * THOUSANDTHS - self.spent, 0)
        if self.daily_paisa is not None:
            left["daily"] = max(self.daily_paisa * THOUSANDTHS - self.spent_on_day, 0)
        return left

    def cost_of(self, kind: str) -> int:
        """The event that reaches a budget pays what is left of it, and later ones are free."""
        return min([self.price_of(kind), *self.left().values()])

    def after(self, cost: int) -> Self:
        return replace(self, spent=self.spent + cost, spent_on_day=self.spent_on_day + cost)


def why_held_back(budget: Budget | None, now: datetime) -> Refusal | None:
    if budget is None:
        return None
    budget = budget.on(clock.day_of(now))
    if 0 in budget.left().values():
        return Refusal.BUDGET_SPENT
    if budget.pacing is Pacing.EVEN and _is_ahead_of_pace(budget, now):
        return Refusal.AHEAD_OF_PACE
    return None


def _is_ahead_of_pace(budget: Budget, now: datetime) -> bool:
    """A day may use its daily budget, but no more than an equal part of the remaining total."""
    left, share = budget.left(), pacing.allowed_share(now)
    allowances = [budget.spent_on_day + left["daily"]] if "daily" in left else []
    if budget.ends_at and budget.ends_at > now:
        last_moment = budget.ends_at - timedelta.resolution
        days_left = (clock.day_of(last_moment) - clock.day_of(now)).days + 1
        if "total" in left:
            allowances.append(max((budget.spent_on_day + left["total"]) // days_left, 1))
        if days_left == 1:  # The last day is over when the campaign is, which may be at noon.
            share /= pacing.allowed_share(last_moment)
    if not allowances:
        return False
    spent, allowance = budget.spent_on_day, min(allowances)
    price = budget.price_of("impression") or budget.price_of("click")
    return spent >= allowance or pacing.is_ahead(
        spent=spent, budget=allowance, price=price, share=share
    )
