"""What an admin sends to create or change a promotion. `checks` judges the fields together."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
    Strict,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic.alias_generators import to_camel

from handbill.catalog.products import Ids
from handbill.experiments.attaching import Attachment
from handbill.kit.api.fields import (
    Amount,
    Flag,
    HostId,
    LongText,
    Name,
    Number,
    Positive,
    Rank,
    UpperCaseName,
    distinct,
)
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.times import End, Start
from handbill.kit.api.wording import in_plain_words
from handbill.kit.errors import Invalid
from handbill.promotions.admin import checks
from handbill.promotions.tables import CartType, PaymentMethod
from handbill.promotions.terms import DiscountType, Stacking

MOST_TIERS = 20
MOST_SEGMENTS = 100
_FREE_BY_DEFAULT = (DiscountType.BUY_X_GET_Y, DiscountType.SHIPPING)


def _parse_date(value: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """A date that cannot be parsed is refused with the error code of a bad date range."""
    try:
        return read(value)
    except ValidationError as error:
        faults = {to_camel(info.field_name or ""): in_plain_words(error.errors()[0])}
        raise Invalid(faults, checks.INVALID_DATES, "Invalid startDate or endDate.") from None


EndDate = Annotated[End | None, WrapValidator(_parse_date)]
UsageLimit = Annotated[int, Strict(), Field(ge=1, le=1_000_000_000)]
SegmentNames = Annotated[
    list[Annotated[HostId, AfterValidator(str.strip)]],
    Field(max_length=MOST_SEGMENTS),
    AfterValidator(distinct),
]


class TierBody(Input):
    min_subtotal: Amount
    discount_type: Literal["percentage", "fixed"]
    discount_value: Number


class GetScopeBody(Input):
    product_ids: Ids = Field(default_factory=list)
    category_ids: Ids = Field(default_factory=list)
    tag_ids: Ids = Field(default_factory=list)


class PromotionChanges(Input):
    is_automatic: Flag = False
    code: UpperCaseName | None = None
    name: Name | None = None
    description: LongText | None = None
    discount_type: DiscountType = optional_not_null()
    discount_value: Number | None = None
    tiers: list[TierBody] = Field(default_factory=list, max_length=MOST_TIERS)
    buy_quantity: Positive | None = None
    get_quantity: Positive | None = None
    get_scope: GetScopeBody | None = None
    max_applications: Positive | None = None
    max_discount_cap: Amount | None = None
    stacking: Stacking = Stacking.EXCLUSIVE
    priority: Rank = 0
    min_cart_value: Amount | None = None
    min_quantity: Positive | None = None
    first_order_only: Flag = False
    segments: SegmentNames = Field(default_factory=list)
    exclude_segments: SegmentNames = Field(default_factory=list)
    experiment: Attachment | None = None
    ignores_holdout: Flag = True
    start_date: Annotated[Start | None, WrapValidator(_parse_date)] = None
    end_date: EndDate = None
    usage_limit: UsageLimit | None = None
    usage_limit_per_customer: UsageLimit | None = None
    budget: Annotated[Amount, Field(ge=1)] | None = None
    product_ids: Ids = Field(default_factory=list)
    category_ids: Ids = Field(default_factory=list)
    tag_ids: Ids = Field(default_factory=list)
    brand_ids: Ids = Field(default_factory=list)
    excluded_product_ids: Ids = Field(default_factory=list)
    excluded_category_ids: Ids = Field(default_factory=list)
    excluded_tag_ids: Ids = Field(default_factory=list)
    is_active: Flag = True
    is_public: Flag = True
    codes_only: Flag = False
    cart_type_eligibility: CartType = CartType.DIGITAL
    payment_method_eligibility: PaymentMethod = PaymentMethod.ONLINE

    def terms_after(self, old: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Every field as it would be stored. Without `old`, those left out get their defaults."""
        sent = self.values() if old is None else self.changes()
        if "tiers" in sent:
            sent["tiers"] = [tier.model_dump(by_alias=True) for tier in self.tiers]
        if self.get_scope:
            lists = self.get_scope.values()
            sent["get_scope"] = lists if any(lists.values()) else None
        terms = {**(old or {}), **sent}
        if terms["discount_value"] is None and terms["discount_type"] in _FREE_BY_DEFAULT:
            terms["discount_value"] = Decimal(100)
        return terms


class NewPromotion(PromotionChanges):
    discount_type: DiscountType

    @model_validator(mode="before")
    @classmethod
    def _left_out_is_null(cls, body: Any) -> Any:
        """The validators below then run, so one answer names every field that is missing."""
        if not isinstance(body, dict):
            return body
        left_out = [to_camel(name) for name in ("code", "discount_value") if name not in body]
        return dict.fromkeys(left_out) | body

    @field_validator("code")
    @classmethod
    def _code_unless_automatic(cls, code: str | None, info: ValidationInfo) -> str | None:
        if code is None and not info.data.get("is_automatic"):
            raise ValueError("is required")
        return code

    @field_validator("discount_value")
    @classmethod
    def _value_if_needed(cls, value: Decimal | None, info: ValidationInfo) -> Decimal | None:
        kind = info.data.get("discount_type")
        if value is None and (kind is None or kind in checks.PLAIN_KINDS):
            raise ValueError("is required")
        return value


class Extension(Input):
    end_date: EndDate
