"""What the console says before and after a step that starts or stops a promotion."""

from collections.abc import Sequence
from uuid import UUID

from handbill.console.formats import number
from handbill.console.forms.confirming import Question
from handbill.console.visit import Done
from handbill.kit.db.work import Work
from handbill.promotions.states import COUPON_STATE, CouponState
from handbill.promotions.views import PromotionView

# The section was first called Coupons, and links to it are kept working.
BASE = "/console/coupons"
WHY_UNUSABLE = {
    CouponState.SCHEDULED: "Nobody can use it until its start date.",
    CouponState.DISABLED: "It is disabled, so nobody can use it.",
    CouponState.NO_CODE: "Nobody can use it until it has single-use codes.",
    CouponState.HELD: "Its experiment is not running, so nobody can use it.",
    CouponState.ALL_HELD: "Carts hold all of the uses that it has left.",
    CouponState.USED_UP: "It has no uses left, so nobody can use it.",
    CouponState.BUDGET_SPENT: "Its budget is spent, so nobody can use it.",
    CouponState.EXPIRED: "It has expired, so nobody can use it.",
}


def title(promotion: PromotionView) -> str:
    """An automatic promotion has no code, and always has a name."""
    return promotion.code or promotion.name or ""


def question(
    promotion: PromotionView, heading: str, button: str, warnings: Sequence[str]
) -> Question:
    figures = [("Uses", number(promotion.usage_count))]
    if not promotion.is_automatic:
        figures.append(("Held by carts", number(promotion.held_count)))
    return Question(heading, button, warnings=warnings, figures=figures)


def own_code_stops(promotion: PromotionView) -> str:
    return f"The code {promotion.code} stops working, even in the carts that have it."


def done(work: Work, id: UUID, notice: str) -> Done:
    state = COUPON_STATE.of_one(work, id)
    return Done(
        f"{notice} {WHY_UNUSABLE.get(state, '')}".strip(),
        f"{BASE}/{id}",
        is_bad=state in (CouponState.USED_UP, CouponState.BUDGET_SPENT, CouponState.EXPIRED),
    )
