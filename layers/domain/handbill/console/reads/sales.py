"""Orders as staff look for them, and what one person has spent."""

from collections.abc import Iterable
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import case, func, or_, select

from handbill.audience.tables import User
from handbill.catalog.tables import Product
from handbill.console.permissions import allowed
from handbill.console.reads import deliveries
from handbill.kit.api.fields import HostId
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of_rows
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work
from handbill.kit.errors import NotFound
from handbill.orders.tables import Order


class OrderState(StrEnum):
    PLACED = "placed"
    PARTLY_REFUNDED = "partly_refunded"
    REFUNDED = "refunded"
    CANCELLED = "cancelled"


_STATE = case(
    (Order.cancelled_at.is_not(None), OrderState.CANCELLED.value),
    (Order.refunded_at.is_not(None), OrderState.REFUNDED.value),
    (Order.refunded > 0, OrderState.PARTLY_REFUNDED.value),
    else_=OrderState.PLACED.value,
)
_SALES = select(Order, _STATE)


class Sale(NamedTuple):
    order: Order
    state: str


class Spending(NamedTuple):
    orders: int
    revenue: int
    last_order_at: datetime | None


class SalesQuery(SearchQuery):
    customer_id: HostId | None = None
    state: OrderState | None = None


@allow(HOST.or_holding("Orders_READ"))
def browse(work: Work, query: SalesQuery) -> Page[Sale]:
    """List orders, newest first. Only those who may read users can search by a person's name."""
    found = _SALES.where(*query.equality_filters(Order, "customer_id"))
    if query.state:
        found = found.where(_STATE.in_([query.state.value]))
    if query.search:
        matches = [query.search_filter(Order.id, Order.customer_id)]
        if allowed(work.actor, deliveries.people):
            named = select(User.id).where(query.search_filter(User.name, User.email))
            matches.append(Order.customer_id.in_(named))
        found = found.where(or_(*matches))
    return page_of_rows(
        work, found.order_by(Order.placed_at.desc(), Order.seq.desc()), query, Sale._make
    )


@allow(HOST.or_holding("Orders_READ"))
def read(work: Work, id: str) -> Sale:
    if not (found := work.session.execute(_SALES.where(Order.id == id)).first()):
        raise NotFound(Order.noun)
    return Sale._make(found)


@allow(HOST.or_holding("Orders_READ"))
def spending(work: Work, user_id: str) -> Spending:
    sums = select(
        func.count(), func.coalesce(func.sum(Order.revenue), 0), func.max(Order.placed_at)
    ).where(Order.customer_id == user_id, Order.stands())
    count, revenue, last = work.session.execute(sums).one()
    return Spending(count, int(revenue), last)


def product_names(work: Work, product_ids: Iterable[str]) -> dict[str, str]:
    """A product that is not in the catalogue is known by its id."""
    ids = list(product_ids)
    found = work.session.execute(select(Product.id, Product.name).where(Product.id.in_(ids)))
    return {id: id for id in ids} | dict(found.all())
