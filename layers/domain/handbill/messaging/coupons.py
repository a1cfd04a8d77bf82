"""The coupon in a message: whether it can be used, and what templates see of it as `coupon`."""

from datetime import date, datetime, timedelta
from typing import Any, Protocol
from uuid import UUID

from sqlalchemy import ColumnElement, SQLColumnExpression, exists, or_

from handbill.kit import clock, money
from handbill.kit.api.fields import as_number
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.promotions.tables import Promotion
from handbill.promotions.terms import DiscountType

CouponVariables = dict[str, Any]

# No random code is like this one, since they have neither an L nor a 0.
SAMPLE_CODE = "SAMPLE000000"


class Linking(Protocol):
    """A draft, a campaign, a template or a request's body: whatever may link to a promotion."""

    @property
    def promotion_id(self) -> UUID | None: ...
    @property
    def unique_codes(self) -> bool: ...
    @property
    def code_valid_days(self) -> int | None: ...


def variables(
    promotion: Promotion | None, code: str | None = None, expires_at: datetime | None = None
) -> CouponVariables:
    """What a template sees, for a reader's own code or else the shared one.

    Without a promotion every field is there, and is None.
    """
    promotion = promotion or Promotion()
    value = promotion.discount_value
    if value is not None and promotion.discount_type is DiscountType.FIXED:
        value = money.to_major(int(value))
    amount = None if value is None else as_number(value)
    percent = amount if promotion.discount_type is DiscountType.PERCENTAGE else None
    until = last_day(promotion.end_date, expires_at)
    return {
        "code": code or promotion.code,
        "name": promotion.name,
        **dict.fromkeys(("discount_value", "discountValue"), amount),
        **dict.fromkeys(("percent_off", "percentOff"), percent),
        **dict.fromkeys(("valid_until", "validUntil"), until),
    }


def sample(work: Work, linking: Linking) -> CouponVariables:
    """The variables for a preview or a test. A shared code is the real one, but no code is made."""
    promotion = linking.promotion_id and work.session.get(Promotion, linking.promotion_id)
    if not promotion or not linking.unique_codes:
        return variables(promotion or None)
    return variables(promotion, SAMPLE_CODE, expiry(promotion, linking.code_valid_days, work.now))


def expiry(promotion: Promotion, valid_days: int | None, now: datetime) -> datetime | None:
    """A code lasts for the rest of the day on which it first works, and that many whole days."""
    if valid_days is None:
        return None
    first_day = clock.day_of(max(now, promotion.start_date or now))
    return clock.start_of(first_day + timedelta(days=valid_days + 1))


def last_day(*ends: datetime | None) -> date | None:
    """An end is stored as the first instant too late, but a reader expects the last good day."""
    end = min(filter(None, ends), default=None)
    return end and clock.day_of(end - end.resolution)


def lock(work: Work, promotion_id: UUID | None) -> Promotion | None:
    """Fetch a promotion, and keep it from being edited or deleted. This blocks no cart or order."""
    if promotion_id is None:
        return None
    key_share = {"read": True, "key_share": True}
    return work.session.get(
        Promotion, promotion_id, with_for_update=key_share, populate_existing=True
    )


def check(work: Work, linking: Linking) -> None:
    """Refuse a `promotionId`, `uniqueCodes` or `codeValidDays` that could give nobody a code."""
    if linking.code_valid_days is not None and not linking.unique_codes:
        raise Invalid({"codeValidDays": "needs uniqueCodes: a shared code ends with its promotion"})
    if linking.promotion_id is None:
        if linking.unique_codes:
            raise Invalid({"promotionId": "is required with uniqueCodes"})
        return
    promotion = lock(work, linking.promotion_id)
    if promotion is None:
        raise Invalid({"promotionId": "is not a promotion that exists"})
    if promotion.is_automatic:
        raise Invalid({"promotionId": "is an automatic promotion, which has no code to send"})
    if promotion.codes_only and not linking.unique_codes:
        raise Invalid({"uniqueCodes": "must be true: this promotion takes only single-use codes"})


def why_held(linking: Linking, promotion: Promotion | None, now: datetime) -> str | None:
    """Say why a code that is sent now would be of no use. One that has yet to start may be sent."""
    if linking.promotion_id is None:
        return None
    if promotion is None:
        return "Its promotion was deleted"
    if not promotion.is_active:
        return "Its promotion is disabled"
    if promotion.end_date and promotion.end_date <= now:
        return "Its promotion has ended"
    if promotion.usage_limit is not None and promotion.usage_count >= promotion.usage_limit:
        return "Its promotion is used up"
    if promotion.budget is not None and (promotion.budget_spent or 0) >= promotion.budget:
        return "Its promotion has spent its budget"
    if promotion.is_automatic:
        return "Its promotion is automatic, and has no code"
    if promotion.codes_only and not linking.unique_codes:
        return "Its promotion takes only single-use codes"
    return None


def is_held(
    promotion_id: SQLColumnExpression[UUID | None],
    unique_codes: SQLColumnExpression[bool],
    now: datetime,
) -> ColumnElement[bool]:
    """SQL that is true where `why_held` gives a reason."""
    is_usable = exists().where(
        Promotion.id == promotion_id,
        Promotion.is_active,
        Promotion.has_not_ended(now),
        Promotion.is_not_used_up(),
        ~Promotion.is_automatic,
        or_(~Promotion.codes_only, unique_codes),
    )
    return promotion_id.is_not(None) & ~is_usable
