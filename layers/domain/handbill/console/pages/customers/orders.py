"""Orders, with their lines and refunds. An order's id can be any text, so it goes in the query."""

from collections.abc import Iterable

from handbill.audience.tables import User
from handbill.console.pages.registry import Pages
from handbill.console.reads import deliveries, message_sources, order_promotions, sales
from handbill.console.visit import Show, Visit
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import Input
from handbill.orders.tables import Source

PAGES = Pages("/console/customers/orders")


class WhichOrder(Input):
    order_id: HostId


@PAGES.get("", sales.browse)
def listing(visit: Visit) -> Show:
    page = visit.listed(sales.browse)
    people = _people(visit, (sale.order.customer_id for sale in page.data))
    return Show(
        "customers/orders", "Orders", page=page, people=people, states=list(sales.OrderState)
    )


@PAGES.get("/order", sales.read)
def detail(visit: Visit) -> Show:
    work = visit.work
    order, state = sales.read(work, visit.parse_query(WhichOrder).order_id)
    names = sales.product_names(work, (line.product_id for line in order.lines))
    uses = order_promotions.of_orders(work, [order.id])[order.id]
    return Show(
        "customers/order",
        "Plan payment" if order.source is Source.SUBSCRIPTION else f"Order {order.id}",
        state=state,
        order=order,
        people=_people(visit, [order.customer_id]),
        line_names={line.line_id: names[line.product_id] for line in order.lines},
        uses=uses,
        credit=message_sources.credit_of(work, order.id),
        shares=order_promotions.shares_by_line(order, uses),
    )


def _people(visit: Visit, ids: Iterable[str]) -> dict[str, User]:
    return deliveries.people(visit.work, ids) if visit.may(deliveries.people) else {}
