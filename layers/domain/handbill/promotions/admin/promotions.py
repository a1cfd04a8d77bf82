"""Creating and managing coupons."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Annotated, Any
from uuid import UUID

from pydantic import Field, Strict, WrapValidator
from pydantic.alias_generators import to_camel
from sqlalchemy import delete, exists, func, insert, select
from sqlalchemy import update as sql_update
from sqlalchemy.orm import selectinload

from handbill.catalog import entries
from handbill.catalog.products import Ids
from handbill.catalog.tables import Category, Entry, Product, Tag
from handbill.kit import typed_codes
from handbill.kit.api.fields import Amount, Flag, LongText, Name, Number, UpperCaseName
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.api.times import End, Start
from handbill.kit.api.views import RecordView
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.promotions import caches
from handbill.promotions.admin import checks
from handbill.promotions.pricing import DiscountType
from handbill.promotions.states import COUPON_STATE, CouponState, live_holds
from handbill.promotions.tables import CartType, Code, PaymentMethod, Promotion, Scope
from handbill.promotions.usage_tables import Usage
from handbill.promotions.views import CouponView

UsageLimit = Annotated[int, Strict(), Field(ge=1, le=1_000_000_000)]

_SCOPES: dict[str, tuple[type[Entry], str]] = {
    "product_ids": (Product, "product_id"),
    "category_ids": (Category, "category_id"),
    "tag_ids": (Tag, "tag_id"),
}


class PromotionChanges(Input):
    code: UpperCaseName = optional_not_null()
    name: Name | None = None
    description: LongText | None = None
    discount_type: DiscountType = optional_not_null()
    discount_value: Number = optional_not_null()
    max_discount_cap: Amount | None = None
    min_cart_value: Amount | None = None
    start_date: Annotated[Start | None, WrapValidator(checks.parse_date)] = None
    end_date: Annotated[End | None, WrapValidator(checks.parse_date)] = None
    usage_limit: UsageLimit | None = None
    usage_limit_per_customer: UsageLimit | None = None
    product_ids: Ids = Field(default_factory=list)
    category_ids: Ids = Field(default_factory=list)
    tag_ids: Ids = Field(default_factory=list)
    is_active: Flag = True
    is_public: Flag = True
    codes_only: Flag = False
    cart_type_eligibility: CartType = CartType.DIGITAL
    payment_method_eligibility: PaymentMethod = PaymentMethod.ONLINE


class NewPromotion(PromotionChanges):
    code: UpperCaseName
    discount_type: DiscountType
    discount_value: Number


class PromotionQuery(SearchQuery):
    is_active: bool | None = None
    is_public: bool | None = None
    discount_type: DiscountType | None = None
    state: CouponState | None = None


class PromotionView(CouponView, RecordView):
    is_active: bool
    is_public: bool
    codes_only: bool
    usage_limit: int | None
    usage_count: int
    held_count: int = 0


@allow(ADMINS.or_holding("Promotions_CREATE"))
def create(work: Work, body: NewPromotion) -> PromotionView:
    """Create a coupon."""
    values = body.values()
    checks.check_terms(values)
    promotion = records.add(work, Promotion, **_without_scopes(values))
    with _unique_code(work, body.code):
        work.session.execute(insert(Code).values(code=body.code, promotion_id=promotion.id))
    _replace_scopes(work, promotion, body.changes())
    view = _view(work, promotion)
    caches.invalidate(work)
    return view


@allow(ADMINS.or_holding("Promotions_READ"))
def search(work: Work, query: PromotionQuery) -> Page[PromotionView]:
    """List coupons, newest first."""

    def build() -> Page[PromotionView]:
        found = select(Promotion).where(
            query.search_filter(Promotion.code, Promotion.name),
            *query.equality_filters(Promotion, "is_active", "is_public", "discount_type"),
            COUPON_STATE.filter(query.state, work.now),
        )
        found = found.options(selectinload(Promotion.scopes)).order_by(Promotion.seq.desc())
        return page_of(work, found, query, PromotionView.model_validate)

    if query.state:  # A state changes with the clock and with carts, which outdate no cache.
        page = build()
    else:
        page = caches.cached(work, caches.ADMIN_LIST, query, Page[PromotionView], build)
    _fill_in_usage_counts(work, page.data)
    return page


@allow(ADMINS.or_holding("Promotions_READ"))
def read(work: Work, id: UUID) -> PromotionView:
    """Read a coupon."""

    def build() -> PromotionView:
        return PromotionView.model_validate(records.fetch(work, Promotion, id))

    view = caches.cached(work, caches.ADMIN_DETAIL, id, PromotionView, build)
    _fill_in_usage_counts(work, [view])
    return view


@allow(ADMINS.or_holding("Promotions_UPDATE"))
def update(work: Work, id: UUID, body: PromotionChanges) -> PromotionView:
    """Change a coupon. Once it is used, its code is fixed and its end cannot be put off."""
    promotion = records.fetch(work, Promotion, id, lock=True)
    # The audit compares `updated_at` with each use's time, to tell which uses came after a limit
    # was lowered. So the time is read again after the wait for the lock.
    work.refresh_now()
    old = {column.key: getattr(promotion, column.key) for column in Promotion.__table__.c}
    changes = _without_scopes(body.changes())
    checks.check_terms(old | changes)
    if (conflict := checks.conflict_if_used(old, old | changes)) and is_used(work, id):
        raise conflict
    records.change(work, promotion, **changes)
    if promotion.code != old["code"]:
        with _unique_code(work, promotion.code, replacing=old["code"]):
            work.session.execute(
                sql_update(Code).filter_by(code=old["code"]).values(code=body.code)
            )
    _replace_scopes(work, promotion, body.changes())
    view = _view(work, promotion)
    caches.invalidate(work)
    return view


@allow(ADMINS.or_holding("Promotions_UPDATE"))
def switch(work: Work, id: UUID, is_active: bool) -> PromotionView:
    """Disable a coupon, even for the carts that hold it, or enable it again."""
    return update(work, id, PromotionChanges(is_active=is_active))


@allow(ADMINS.or_holding("Promotions_DELETE"))
def remove(work: Work, id: UUID) -> None:
    """Delete a coupon that was never redeemed and is not held."""
    promotion = records.fetch(work, Promotion, id, lock=True)
    work.refresh_now()  # A hold may have expired during the wait for the lock.
    if is_used(work, id):
        raise checks.usage_conflict("Cannot delete promotion with usage history.")
    records.remove(work, promotion)
    caches.invalidate(work)


def _without_scopes(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in _SCOPES}


def _replace_scopes(work: Work, promotion: Promotion, changes: Mapping[str, Any]) -> None:
    """Replace the products, categories or tags that were sent. A list left out is kept."""
    for field, (table, column) in _SCOPES.items():
        if (ids := changes.get(field)) is None:
            continue
        if missing := entries.missing_ids(work, table, ids):
            faults = {to_camel(field): f"not in the catalogue: {', '.join(missing[:10])}"}
            raise Invalid(faults, "PROMOTION_SCOPE_INVALID", "One or more scoped IDs are invalid.")
        of_kind = getattr(Scope, column).is_not(None)
        dropped = delete(Scope).where(Scope.promotion_id == promotion.id, of_kind)
        before = sorted(work.session.scalars(dropped.returning(getattr(Scope, column))))
        if before != sorted(ids):
            change = {to_camel(field): {"from": before, "to": ids}}
            work.emit(
                "promotion.updated",
                promotion.id,
                changes=change,
                discountType=promotion.discount_type,
            )
        if ids:
            rows = [{"promotion_id": promotion.id, column: id} for id in ids]
            work.session.execute(insert(Scope).values(rows))


def _view(work: Work, promotion: Promotion) -> PromotionView:
    view = PromotionView.model_validate(promotion)
    _fill_in_usage_counts(work, [view])
    return view


def is_used(work: Work, id: UUID) -> bool:
    used = exists().where(Usage.promotion_id == id) | exists().where(live_holds(id, work.now))
    return bool(work.session.scalar(select(used)))


def _fill_in_usage_counts(work: Work, views: Sequence[PromotionView]) -> None:
    """Counts move with every cart, so they are read afresh even when the rest is cached."""
    by_id = {view.id: view for view in views}
    held = select(func.count()).where(live_holds(Promotion.id, work.now)).scalar_subquery()
    counts = select(Promotion.id, Promotion.usage_count, held).where(Promotion.id.in_(by_id))
    for id, usage_count, held_count in work.session.execute(counts):
        by_id[id].usage_count, by_id[id].held_count = usage_count, held_count


def _unique_code(
    work: Work, code: str, replacing: str | None = None
) -> AbstractContextManager[None]:
    taken = Conflict("PROMOTION_CODE_EXISTS", "Promotion code already exists.")
    if not typed_codes.claim(work, Code.code, code, replacing=replacing):
        raise taken
    return records.constraint_errors_as({"pk_promotion_codes": taken})
