"""Whether a new cart can have a coupon at an instant, and if not, why."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, exists, func, select

from handbill.kit.db.true_state import TrueState
from handbill.promotions.cart_tables import Hold
from handbill.promotions.tables import Code, Promotion
from handbill.promotions.usage_tables import Usage


class CouponState(StrEnum):
    LIVE = "live"
    SCHEDULED = "scheduled"
    DISABLED = "disabled"
    NO_CODE = "no_code"
    """Only its single-use codes work, and none has been made."""
    HELD = "held"
    """Its experiment has not started or has stopped, so it reaches nobody."""
    ALL_HELD = "all_held"
    """Carts hold all of the uses that are left."""
    USED_UP = "used_up"
    BUDGET_SPENT = "budget_spent"
    EXPIRED = "expired"


def live_holds(promotion_id: object, instant: datetime) -> ColumnElement[bool]:
    return (Hold.promotion_id == promotion_id) & (Hold.expires_at > instant)


def _conditions(instant: datetime) -> dict[CouponState, ColumnElement[bool]]:
    codes = select(Code.code).where(Code.promotion_id == Promotion.id, Code.batch_id.is_not(None))
    redeemed = exists().where(Usage.single_use_code == Code.code, Usage.refunded_at.is_(None))
    in_date = Code.expires_at.is_(None) | (Code.expires_at > instant)
    no_code_is_left = Promotion.codes_only & ~codes.where(in_date, ~redeemed).exists()
    held = select(func.count()).where(live_holds(Promotion.id, instant)).scalar_subquery()
    limit = Promotion.usage_limit
    return {
        CouponState.DISABLED: ~Promotion.is_active,
        CouponState.EXPIRED: Promotion.end_date <= instant,
        CouponState.NO_CODE: Promotion.codes_only & ~codes.exists(),
        CouponState.USED_UP: (Promotion.usage_count >= limit) | no_code_is_left,
        CouponState.BUDGET_SPENT: Promotion.budget_spent >= Promotion.budget,
        CouponState.SCHEDULED: Promotion.start_date > instant,
        CouponState.HELD: Promotion.is_held_by_experiment(),
        CouponState.ALL_HELD: limit.is_not(None) & (Promotion.usage_count + held >= limit),
    }


COUPON_STATE = TrueState(Promotion.id, _conditions, CouponState.LIVE)
