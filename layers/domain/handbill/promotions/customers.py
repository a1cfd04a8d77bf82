"""What a signed-in customer does with coupons."""

from uuid import UUID

from pydantic import computed_field
from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from handbill.audience import membership
from handbill.kit.api.fields import HostId, UpperCaseName
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import SIGNED_IN
from handbill.kit.db.work import Work
from handbill.kit.errors import NotFound
from handbill.promotions import caches, holds, quotes
from handbill.promotions.cart_tables import Cart
from handbill.promotions.holds import PricedCart
from handbill.promotions.tables import Promotion
from handbill.promotions.usage_tables import Usage
from handbill.promotions.views import CouponView


class OwnCart(Input):
    cart_id: HostId


class CodeForCart(OwnCart):
    code: UpperCaseName


class CustomerListQuery(PageQuery):
    include_automatic: bool = False


class _ListKey(View):
    """Customers who are in the same segments share a cached list."""

    query: CustomerListQuery
    segments: list[str]


class UsageView(View):
    id: int
    promotion_id: UUID
    code: str | None
    cart_id: str | None
    order_id: str | None
    discount: int
    total: int
    redeemed_at: Instant
    refunded_at: Instant | None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def status(self) -> str:
        return "refunded" if self.refunded_at else "redeemed"


@allow(SIGNED_IN)
def browse(work: Work, query: CustomerListQuery) -> Page[CouponView]:
    """List the public coupons that are running, not used up and open to you, newest first."""
    segments = sorted(membership.segments_of(work, work.actor.id))

    def build() -> Page[CouponView]:
        is_included, is_excluded = Promotion.segment_matches(segments)
        found = select(Promotion).where(
            Promotion.is_public,
            ~Promotion.codes_only,
            Promotion.is_live(work.now),
            (func.cardinality(Promotion.segments) == 0) | is_included,
            ~is_excluded,
        )
        if not query.include_automatic:
            found = found.where(~Promotion.is_automatic)
        found = found.options(selectinload(Promotion.scopes)).order_by(Promotion.seq.desc())
        return page_of(work, found, query, CouponView.model_validate)

    key = _ListKey(query=query, segments=segments)
    return caches.cached(work, caches.CUSTOMER_LIST, key, Page[CouponView], build)


@allow(SIGNED_IN)
def history(work: Work, query: CustomerListQuery) -> Page[UsageView]:
    """List the coupons that you have redeemed, newest first."""
    found = select(Usage).filter_by(customer_id=work.actor.id, cancelled=False)
    if not query.include_automatic:
        found = found.where(Usage.code.is_not(None))
    return page_of(work, found.order_by(Usage.id.desc()), query, UsageView.model_validate)


@allow(SIGNED_IN)
def validate(work: Work, body: CodeForCart) -> PricedCart:
    """Price your cart with a code, holding nothing."""
    cart = _own_cart(work, body.cart_id)
    holds.check_not_ordered(cart)
    return holds.cart_view(cart, quotes.preview(work, cart, body.code))


@allow(SIGNED_IN)
def apply(work: Work, body: CodeForCart) -> PricedCart:
    """Put a code on your cart in place of any other, and hold one use of it."""
    locked = quotes.lock_cart_and_coupon(work, body.cart_id, body.code, owner=work.actor.id)
    return holds.apply(work, locked)


@allow(SIGNED_IN)
def remove(work: Work, body: OwnCart) -> PricedCart:
    """Take the coupon off your cart."""
    return holds.remove(work, _own_cart(work, body.cart_id, lock=True))


def _own_cart(work: Work, id: str, *, lock: bool = False) -> Cart:
    found = select(Cart).filter_by(id=id, customer_id=work.actor.id)
    cart = work.session.scalar(found.with_for_update(key_share=True) if lock else found)
    if cart is None:
        raise NotFound(Cart.noun)
    return cart
