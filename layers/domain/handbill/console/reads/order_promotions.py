"""The promotions that orders had."""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import func, select

from handbill.kit.api.operations import allow
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work
from handbill.orders.tables import Order
from handbill.promotions.tables import Promotion
from handbill.promotions.usage_tables import Usage


class Use(NamedTuple):
    """One promotion's part in one order. See `Usage` for its fields."""

    promotion_id: UUID
    title: str
    code: str | None
    amount: int
    given_back: int
    line_discounts: list[int] | None

    @property
    def is_on_shipping(self) -> bool:
        return self.line_discounts == []


@allow(HOST.or_holding("Orders_READ"))
def of_orders(work: Work, order_ids: Collection[str]) -> dict[str, list[Use]]:
    """Each order's promotions, the largest first."""
    found = (
        select(
            Usage.order_id,
            Usage.promotion_id,
            func.coalesce(func.nullif(Promotion.name, ""), Promotion.code),
            Usage.code,
            Usage.discount,
            Usage.given_back,
            Usage.line_discounts,
        )
        .join(Promotion)
        .where(Usage.order_id.in_(order_ids))
        .order_by(Usage.discount.desc(), Usage.id)
    )
    uses: dict[str, list[Use]] = {id: [] for id in order_ids}
    for order_id, *fields in work.session.execute(found):
        uses[str(order_id)].append(Use._make(fields))
    return uses


def shares_by_line(order: Order, uses: Sequence[Use]) -> dict[str, list[tuple[str, int]]]:
    """For each line's id, the title and the amount of each promotion on it.

    A use knows its cart's lines. If the host reported the order with others, this is empty.
    """
    on_goods = [(use.title, use.line_discounts) for use in uses if use.line_discounts]
    by_line = zip(*(amounts for _, amounts in on_goods), strict=True)
    if list(map(sum, by_line)) != [line.discount for line in order.lines]:
        return {}
    return {
        line.line_id: [(title, amounts[place]) for title, amounts in on_goods if amounts[place]]
        for place, line in enumerate(order.lines)
    }
