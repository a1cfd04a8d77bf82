"""What a signed-in customer does with coupons."""

from uuid import UUID

from pydantic import computed_field
from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from handbill.audience import membership
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import SIGNED_IN
from handbill.kit.db.work import Work
from handbill.promotions import caches, cart_codes, withholding
from handbill.promotions.cart_codes import CodeToRemove, CouponBody
from handbill.promotions.priced_cart import PricedCart
from handbill.promotions.tables import Promotion
from handbill.promotions.usage_tables import Usage
from handbill.promotions.views import CouponView


class OwnCart(Input):
    cart_id: HostId


class CodeForCart(CouponBody, OwnCart):
    """A code for one of your carts."""


class CodeOnCart(CodeToRemove, OwnCart):
    """One of your carts, and which of its codes."""


class CustomerListQuery(PageQuery):
    include_automatic: bool = False


class _ListKey(View):
    """Customers share a cached list if their segments and their withheld promotions are equal."""

    query: CustomerListQuery
    segments: list[str]
    withheld: withholding.Withheld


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
    withheld = withholding.enter_for_list(
        work, work.actor.id, with_automatic=query.include_automatic
    )

    def build() -> Page[CouponView]:
        is_included, is_excluded = Promotion.segment_matches(segments)
        found = select(Promotion).where(
            Promotion.is_public,
            ~Promotion.codes_only,
            Promotion.is_live(work.now),
            (func.cardinality(Promotion.segments) == 0) | is_included,
            ~is_excluded,
            Promotion.id.not_in(withheld.promotion_ids),
        )
        if withheld.is_held_out:
            found = found.where(Promotion.ignores_holdout)
        if not query.include_automatic:
            found = found.where(~Promotion.is_automatic)
        found = found.options(selectinload(Promotion.scopes)).order_by(Promotion.seq.desc())
        return page_of(work, found, query, CouponView.model_validate)

    key = _ListKey(query=query, segments=segments, withheld=withheld)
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
    return cart_codes.preview(work, body.cart_id, body, owner=work.actor.id).for_customer()


@allow(SIGNED_IN)
def apply(work: Work, body: CodeForCart) -> PricedCart:
    """Put a code on your cart, beside its others or in their place, and hold one use of it."""
    return cart_codes.apply(work, body.cart_id, body, owner=work.actor.id).for_customer()


@allow(SIGNED_IN)
def remove(work: Work, body: CodeOnCart) -> PricedCart:
    """Take one code off your cart, or all of them."""
    return cart_codes.remove(work, body.cart_id, body.code, owner=work.actor.id).for_customer()
