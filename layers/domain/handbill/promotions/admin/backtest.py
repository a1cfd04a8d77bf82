"""What a promotion's terms would have given on past orders."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any
from uuid import UUID

from pydantic import Field, model_validator

from handbill.kit import clock
from handbill.kit.api.models import Input, View, accepted_field_names, without_fields
from handbill.kit.api.operations import allow
from handbill.kit.api.reports import ReportQuery
from handbill.kit.api.times import Day, Instant
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.promotions import stored_terms
from handbill.promotions.admin import past_orders
from handbill.promotions.admin.bodies import PromotionChanges
from handbill.promotions.admin.drafts import draft_terms
from handbill.promotions.admin.past_orders import PastOrder
from handbill.promotions.eligibility import Candidate, Reason, UsageCounts
from handbill.promotions.pricing import price
from handbill.promotions.terms import ANY, DiscountType, Terms
from handbill.promotions.views import PromotionView

USUAL_DAYS = 30
MOST_DAYS = 366

# The dates are those of the launch to come, and an order records no cart type or payment method.
# The cost is that of giving it to everyone, whatever experiment it is under.
_IGNORED_TERMS = {
    "is_active": True,
    "start_date": None,
    "end_date": None,
    "cart_type_eligibility": ANY,
    "payment_method_eligibility": ANY,
    "gate": None,
    "holdout": None,
}


class DraftPromotion(PromotionChanges):
    discount_type: DiscountType

    @model_validator(mode="before")
    @classmethod
    def _ignore_read_only(cls, fields: Any) -> Any:
        """A promotion that was read can be sent back."""
        read_only = accepted_field_names(PromotionView) - accepted_field_names(cls)
        return without_fields(fields, read_only)


class BacktestBody(Input):
    promotion: DraftPromotion
    first: Day | None = Field(default=None, alias="from")
    last: Day | None = Field(default=None, alias="to")


class UnmatchedOrders(View):
    reason: Reason
    orders: int


class Backtest(View):
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    orders: int
    matched: int
    discount: int
    unmatched: list[UnmatchedOrders]
    ran_out_at: Instant | None
    sampled: bool
    sample_size: int


@allow(ADMINS.or_holding("Promotions_READ"))
def run(work: Work, body: BacktestBody) -> Backtest:
    """Work out what a promotion would have given on past orders. Nothing is stored."""
    first, last = _days(body, today=clock.day_of(work.now))
    terms = draft_terms(work, body.promotion).model_copy(update=_IGNORED_TERMS)
    return _backtest(work, terms, first, last)


@allow(ADMINS.or_holding("Promotions_READ"))
def run_saved(work: Work, id: UUID, days: ReportQuery) -> Backtest:
    """Backtest a stored promotion, as if none of its budget or its uses were spent."""
    first, last = _days(days, today=clock.day_of(work.now))
    terms = stored_terms.read(work, id).model_copy(update=_IGNORED_TERMS)
    return _backtest(work, terms, first, last)


def _days(body: BacktestBody | ReportQuery, today: date) -> tuple[date, date]:
    last = body.last or today
    first = body.first or last - timedelta(days=USUAL_DAYS - 1)
    if last < first:
        fault = {"to": "must not be before the first day"}
        raise Invalid(fault if body.last else {"from": "must not be after today"})
    if (last - first).days >= MOST_DAYS:
        raise Invalid({"from": f"must make a period of at most {MOST_DAYS} days"})
    return first, last


def _backtest(work: Work, terms: Terms, first: date, last: date) -> Backtest:
    start, end = clock.start_of(first), clock.start_of(last + timedelta(days=1))
    # A limit for each customer can be judged only on all of a customer's orders.
    by_customer = terms.usage_limit_per_customer is not None
    orders, ids = past_orders.sample(work, start, end, by_customer=by_customer)
    tally = _Tally(terms)
    tally.add_all(past_orders.read(work, ids, terms), _weights(orders, len(ids)))
    return Backtest.model_validate(
        {
            "from": first,
            "to": last,
            "orders": orders,
            "matched": tally.matched,
            "discount": tally.discount,
            "unmatched": [
                UnmatchedOrders(reason=reason, orders=count)
                for reason, count in tally.unmatched.most_common()
            ],
            "ran_out_at": tally.ran_out_at,
            "sampled": len(ids) < orders,
            "sample_size": len(ids),
        }
    )


def _weights(orders: int, sample_size: int) -> Iterator[int]:
    """How many orders each one of the sample stands for: whole numbers that add up to `orders`."""
    bounds = (orders * place // max(sample_size, 1) for place in range(sample_size + 1))
    return (after - before for before, after in pairwise(bounds))


@dataclass
class _Tally:
    """What the promotion has given so far. Orders are added in order of time."""

    terms: Terms
    matched: int = 0
    discount: int = 0
    ran_out_at: datetime | None = None
    unmatched: Counter[Reason] = field(default_factory=Counter)
    uses_by_customer: Counter[str] = field(default_factory=Counter)

    def add_all(self, orders: Iterable[PastOrder], weights: Iterable[int]) -> None:
        # An order that was deleted since the sample was drawn leaves a weight over.
        for order, weight in zip(orders, weights, strict=False):
            self._add(order, weight)

    def _add(self, order: PastOrder, weight: int) -> None:
        """Count the order `weight` times, as far as the usage limit and the budget go."""
        earlier_uses = self.uses_by_customer[order.customer_id]
        while weight:
            budget_left = None if self.terms.budget is None else self.terms.budget - self.discount
            counts = UsageCounts(self.matched, earlier_uses)
            candidate = Candidate(self.terms, counts=counts, budget_left=budget_left)
            priced = price(order.cart, order.customer, [candidate], order.placed_at)
            if not priced.applied:
                self._refuse(order, priced.not_applied[0].reason, weight)
                return
            amount, times = priced.applied[0].amount, weight
            if self.terms.usage_limit is not None:
                times = min(times, self.terms.usage_limit - self.matched)
            if budget_left is not None and amount:
                times = min(times, budget_left // amount)
            self.matched += times
            self.discount += times * amount
            self.uses_by_customer[order.customer_id] = earlier_uses + 1
            weight -= times

    def _refuse(self, order: PastOrder, reason: Reason, weight: int) -> None:
        self.unmatched[reason] += weight
        if reason in (Reason.USAGE_LIMIT, Reason.BUDGET):
            self.ran_out_at = self.ran_out_at or order.placed_at
