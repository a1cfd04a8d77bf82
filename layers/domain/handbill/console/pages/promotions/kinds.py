"""The kinds of promotion that a marketer starts from, and how each one's form is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from handbill.console.forms.fields import Folded, Form
from handbill.console.forms.posted import Posted
from handbill.console.pages.promotions import fields
from handbill.console.pages.promotions.tiers import naming_tier_rows
from handbill.kit.errors import Conflict, Invalid
from handbill.promotions.admin.bodies import NewPromotion, PromotionChanges
from handbill.promotions.admin.checks import PLAIN_KINDS
from handbill.promotions.terms import DiscountType
from handbill.promotions.views import PromotionView

KIND_INPUT = "kind"
"""The hidden input that says which kind's form was filled in."""


@dataclass(frozen=True)
class PromotionKind:
    slug: str
    label: str
    example: str
    form: Form
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """The terms that a new one has without being asked."""
    initial: Mapping[str, Any] = field(default_factory=dict)
    """What its form starts with, where that is not a field's default."""


_SCOPE = ("What it applies to: leave all blank for everything", *fields.SCOPE, *fields.EXCLUSIONS)


def _form(
    gives: fields.Parts,
    *,
    how: fields.Parts = fields.AUTOMATIC_OR_BY_CODE,
    scope: fields.Parts = _SCOPE,
    carts: fields.Parts = fields.CARTS,
    with_others: fields.Parts = fields.STACKING,
    listing: fields.Parts = (*fields.LISTING, fields.CODES_ONLY),
) -> Form:
    return Form(
        *how,
        *("What it gives", *gives),
        *scope,
        *fields.LIMITS,
        *fields.CUSTOMERS,
        *carts,
        *with_others,
        *listing,
    )


_EITHER_DISCOUNT = (*fields.PERCENT_OR_AMOUNT, fields.SMALLEST_CART, fields.CAP)
_CARTS_AND_AMOUNTS = (*fields.CARTS, fields.SMALLEST_CART, fields.CAP)
_AUTOMATIC = {"isAutomatic": True}

# A saved percentage or amount is edited in this form, which can turn one into the other.
_PERCENT_OR_AMOUNT = PromotionKind("", "", "", _form(_EITHER_DISCOUNT))
KINDS = (
    PromotionKind(
        "percent-off",
        "Percent off",
        "20% off everything, or off a category or a brand.",
        _form((fields.PERCENT_OFF, fields.CAP, fields.SMALLEST_CART)),
        fixed={"discountType": DiscountType.PERCENTAGE},
    ),
    PromotionKind(
        "amount-off",
        "Amount off",
        "A fixed amount off a cart that is large enough.",
        _form((fields.AMOUNT_OFF, fields.SMALLEST_CART)),
        fixed={"discountType": DiscountType.FIXED},
    ),
    PromotionKind(
        "buy-x-get-y",
        "Buy X get Y",
        "Three for two on socks, or half off a case with a phone.",
        _form(
            fields.BUY_X_GET_Y,
            carts=_CARTS_AND_AMOUNTS,
            scope=(
                *("What they buy: leave all blank for anything", *fields.SCOPE),
                *fields.GET_SCOPE,
                *fields.EXCLUSIONS,
            ),
        ),
        fixed={"discountType": DiscountType.BUY_X_GET_Y},
        initial=_AUTOMATIC,
    ),
    PromotionKind(
        "spend-more",
        "Spend more, save more",
        "A discount that grows in steps with the cart.",
        _form((fields.TIER_ROWS,), carts=_CARTS_AND_AMOUNTS),
        fixed={"discountType": DiscountType.TIERED},
        initial=_AUTOMATIC,
    ),
    PromotionKind(
        "free-shipping",
        "Free shipping",
        "Free or cheaper shipping, beside any other promotion.",
        _form(
            (*fields.SHIPPING, fields.CAP),
            scope=(
                *(Folded("What the cart must have: leave all blank for anything"), *fields.SCOPE),
                *fields.EXCLUSIONS,
            ),
            with_others=fields.SHIPPING_PRIORITY,
        ),
        fixed={"discountType": DiscountType.SHIPPING},
        initial=_AUTOMATIC,
    ),
    PromotionKind(
        "first-order",
        "First-order code",
        "A welcome for customers who have never ordered.",
        _PERCENT_OR_AMOUNT.form,
        initial={"firstOrderOnly": True},
    ),
    PromotionKind(
        "single-use",
        "Single-use codes",
        "Codes that each work once, for a mailing or for one customer.",
        _form(
            _EITHER_DISCOUNT,
            how=(
                replace(fields.NAME, hint="Customers may see it.", wide=False),
                replace(fields.CODE, hint="For your team. Only the codes that you make next work."),
            ),
            listing=(Folded("Description"), fields.DESCRIPTION),
        ),
        fixed={"codesOnly": True},
    ),
)
_BY_SLUG = {kind.slug: kind for kind in (*KINDS, _PERCENT_OR_AMOUNT)}


def kind_to_edit(promotion: PromotionView) -> PromotionKind:
    if promotion.discount_type in PLAIN_KINDS:
        return _PERCENT_OR_AMOUNT
    return next(kind for kind in KINDS if kind.fixed.get("discountType") == promotion.discount_type)


def posted_kind(posted: Posted) -> PromotionKind:
    if not (kind := _BY_SLUG.get(posted.text(KIND_INPUT))):
        raise Invalid({KIND_INPUT: "must be one of the choices offered"})
    return kind


def new_promotion(posted: Posted) -> NewPromotion:
    """Read any kind's form, new or being edited, as the whole of a promotion. Raises `Invalid`."""
    kind = posted_kind(posted)
    with naming_tier_rows():
        return kind.form.parse(NewPromotion, posted, fixed=kind.fixed)


def changes_to(promotion: PromotionView, posted: Posted) -> PromotionChanges:
    """Read only what the person changed, so the terms that the form does not show are kept."""
    kind = posted_kind(posted)
    if kind is not kind_to_edit(promotion):
        message = "Someone has changed this promotion's kind. Cancel, and edit it again."
        raise Conflict("PROMOTION_KIND_CHANGED", message)
    with naming_tier_rows():
        changes = kind.form.parse(
            PromotionChanges, posted, edit=True, current=promotion.model_dump()
        )
    if changes.is_automatic:
        # The form hides the code's fields for an automatic promotion, so they are cleared here.
        return changes.model_copy(update={"code": None, "codes_only": False})
    return changes
