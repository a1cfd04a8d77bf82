"""Spreads a day's budget over the day. Banners and sponsored products both pace by this rule.

The share of the budget that may be spent rises in a straight line, from a head start at midnight
to all of it shortly before the day ends. Whatever quiet hours leave unspent stays available.
"""

from datetime import datetime, timedelta

from handbill.kit import clock

# Without a head start, the day's first charge would already be ahead of the clock.
HEAD_START = 0.1
# Late evenings are quiet, so the last of the budget needs some time to find its traffic.
TIME_TO_FINISH = timedelta(minutes=90)


def allowed_share(now: datetime) -> float:
    """The share of a day's budget that may be spent by `now`, in a day of `TIME_ZONE`."""
    day = clock.day_of(now)
    # Both ends are in UTC, so a day on which the clocks change has its real length.
    start, end = clock.start_of(day), clock.start_of(day + timedelta(days=1))
    elapsed = (now - start) / (end - TIME_TO_FINISH - start)
    return min(1.0, HEAD_START + (1 - HEAD_START) * elapsed)


def is_ahead(*, spent: int, budget: int, price: int, share: float) -> bool:
    """Whether a campaign that has `spent` some of today's `budget` should sit out for now.

    `price` is that of the next charge, in the same unit, and `share` is `allowed_share(now)`.
    Whether the budget can pay that price at all is for the caller to check.
    """
    # The line ends at the last charge that the budget can pay in full, not at the budget itself.
    # Otherwise a budget of three clicks would be gone by the afternoon.
    charges_left = (budget - spent) // max(price, 1)
    spent_before_last_charge = spent + max(charges_left - 1, 0) * max(price, 1)
    return spent > share * spent_before_last_charge


def is_behind_at_any_price(*, spent: int, budget: int, highest_price: int, share: float) -> bool:
    """If this is true, `is_ahead` is false for every price up to `highest_price`."""
    # The line of `is_ahead` ends less than two charges short of the budget.
    return spent <= share * max(budget - 2 * highest_price, 0)
