"""Creating and managing promotions."""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import delete, exists, func, insert, select
from sqlalchemy.orm import selectinload

from handbill.experiments import attaching
from handbill.kit import typed_codes
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, NotFound
from handbill.promotions import caches, counts
from handbill.promotions.admin import checks, scopes
from handbill.promotions.admin.bodies import Extension, NewPromotion, PromotionChanges
from handbill.promotions.states import COUPON_STATE, CouponState, live_holds
from handbill.promotions.tables import Code, Promotion
from handbill.promotions.terms import DiscountType
from handbill.promotions.usage_tables import Usage
from handbill.promotions.views import PromotionView

# Every cart is priced against all of them.
MOST_AUTOMATIC = 500


class PromotionQuery(SearchQuery):
    is_active: bool | None = None
    is_public: bool | None = None
    is_automatic: bool | None = None
    discount_type: DiscountType | None = None
    state: CouponState | None = None


@allow(ADMINS.or_holding("Promotions_CREATE"))
def create(work: Work, body: NewPromotion) -> PromotionView:
    """Create a coupon, or an automatic promotion."""
    terms = body.terms_after()
    checks.check_code_or_name(terms)
    checks.check_terms(terms)
    spent = None if body.budget is None else 0
    columns = attaching.with_columns(work, scopes.without_scopes(terms))
    promotion = records.add(work, Promotion, **columns, budget_spent=spent)
    _replace_own_code(work, promotion, old_code=None)
    scopes.store(work, promotion, terms)
    return _finish_write(work, promotion)


@allow(ADMINS.or_holding("Promotions_READ"))
def search(work: Work, query: PromotionQuery) -> Page[PromotionView]:
    """List promotions, newest first."""

    def build() -> Page[PromotionView]:
        found = select(Promotion).where(
            query.search_filter(Promotion.code, Promotion.name),
            *query.equality_filters(
                Promotion, "is_active", "is_public", "is_automatic", "discount_type"
            ),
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
    """Read a promotion."""

    def build() -> PromotionView:
        return PromotionView.model_validate(records.fetch(work, Promotion, id))

    view = caches.cached(work, caches.ADMIN_DETAIL, id, PromotionView, build)
    _fill_in_usage_counts(work, [view])
    return view


@allow(ADMINS.or_holding("Promotions_UPDATE"))
def update(work: Work, id: UUID, body: PromotionChanges) -> PromotionView:
    """Change a promotion. Once it is used, its code is fixed and only `extend` puts off its end."""
    promotion = lock(work, id)
    old = {name: getattr(promotion, name) for name in PromotionChanges.model_fields}
    new = body.terms_after(old)
    checks.check_code_or_name(new)
    checks.check_terms(new)
    checks.check_change_of_kind(old, new, body.model_fields_set)
    if (conflict := checks.conflict_if_used(old, new)) and is_used(work, id):
        raise conflict
    if new["is_automatic"] and not old["is_automatic"] and _has_single_use_codes(work, id):
        raise Invalid({"isAutomatic": "must be false for a promotion that has single-use codes"})
    if "experiment" not in body.model_fields_set:
        del new["experiment"]
    records.change(work, promotion, **attaching.with_columns(work, scopes.without_scopes(new)))
    _replace_own_code(work, promotion, old["code"])
    scopes.store(work, promotion, new)
    if new["budget"] != old["budget"] or (new["usage_limit"] and not old["usage_limit"]):
        counts.recount(work, promotion)
    return _finish_write(work, promotion)


@allow(ADMINS.or_holding("Promotions_UPDATE"))
def extend(work: Work, id: UUID, body: Extension) -> PromotionView:
    """Put off a promotion's end, even if it is in use or has ended."""
    promotion = lock(work, id)
    checks.check_extension(promotion.end_date, body.end_date, work.now)
    records.change(work, promotion, end_date=body.end_date)
    return _finish_write(work, promotion)


@allow(ADMINS.or_holding("Promotions_UPDATE"))
def switch(work: Work, id: UUID, is_active: bool) -> PromotionView:
    """Disable a promotion, even for the carts that hold it, or enable it again."""
    return update(work, id, PromotionChanges(is_active=is_active))


def discard(work: Work, promotion: Promotion) -> None:
    """Delete a locked promotion. `host.promotion_deleting` does so for an admin."""
    if is_used(work, promotion.id):
        raise checks.usage_conflict("Cannot delete promotion with usage history.")
    records.remove(work, promotion)
    caches.invalidate(work)


def is_used(work: Work, id: UUID) -> bool:
    used = exists().where(Usage.promotion_id == id) | exists().where(live_holds(id, work.now))
    return bool(work.session.scalar(select(used)))


def lock(work: Work, id: UUID) -> Promotion:
    """Only FOR UPDATE waits for the carts and orders of a promotion that has no limits."""
    promotion = work.session.get(Promotion, id, with_for_update=True, populate_existing=True)
    if promotion is None:
        raise NotFound(Promotion.noun)
    # A hold may have expired during the wait. And the audit compares `updated_at` with each use's
    # time, to tell which uses came after a limit was lowered.
    work.refresh_now()
    return promotion


def _has_single_use_codes(work: Work, id: UUID) -> bool:
    found = exists().where(Code.promotion_id == id, Code.batch_id.is_not(None))
    return bool(work.session.scalar(select(found)))


def _replace_own_code(work: Work, promotion: Promotion, old_code: str | None) -> None:
    if promotion.code == old_code:
        return
    taken = Conflict("PROMOTION_CODE_EXISTS", "Promotion code already exists.")
    if promotion.code and not typed_codes.claim(
        work, Code.code, promotion.code, replacing=old_code
    ):
        raise taken
    if old_code:
        work.session.execute(delete(Code).filter_by(code=old_code))
    if promotion.code:
        with records.constraint_errors_as({"pk_promotion_codes": taken}):
            own = insert(Code).values(code=promotion.code, promotion_id=promotion.id)
            work.session.execute(own)


def _finish_write(work: Work, promotion: Promotion) -> PromotionView:
    has_ended = promotion.end_date is not None and promotion.end_date <= work.now
    if promotion.is_automatic and promotion.is_active and not has_ended:
        _check_number_of_automatic(work)
    view = PromotionView.model_validate(promotion)
    _fill_in_usage_counts(work, [view])
    caches.invalidate(work)
    return view


def _check_number_of_automatic(work: Work) -> None:
    """This follows the write, so the count has it, and those of whoever had the lock before."""
    work.advisory_lock("automatic promotions")
    running = select(func.count()).where(
        Promotion.is_automatic, Promotion.is_active, Promotion.has_not_ended(work.now)
    )
    if work.session.execute(running).scalar_one() > MOST_AUTOMATIC:
        message = (
            f"At most {MOST_AUTOMATIC} automatic promotions can be enabled and not ended. "
            "Disable one first."
        )
        raise Conflict("PROMOTION_AUTOMATIC_LIMIT", message, limit=MOST_AUTOMATIC)


def _fill_in_usage_counts(work: Work, views: Sequence[PromotionView]) -> None:
    """Counts move with every cart, so they are read afresh even when the rest is cached."""
    by_id = {view.id: view for view in views}
    held = select(func.count()).where(live_holds(Promotion.id, work.now)).scalar_subquery()
    found = select(Promotion.id, counts.USAGE_COUNT, held, Promotion.budget_spent)
    for id, uses, holds, spent in work.session.execute(found.where(Promotion.id.in_(by_id))):
        view = by_id[id]
        view.usage_count, view.held_count, view.budget_spent = uses, holds, spent
