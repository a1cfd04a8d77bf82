"""How a promotion looks to a customer, and to an admin."""

from typing import Literal
from uuid import UUID

from handbill.experiments.attaching import AttachmentView
from handbill.kit.api.fields import Number
from handbill.kit.api.models import View
from handbill.kit.api.times import Instant
from handbill.kit.api.views import RecordView
from handbill.promotions.tables import CartType, PaymentMethod
from handbill.promotions.terms import DiscountType, Stacking


class TierView(View):
    min_subtotal: int
    discount_type: Literal["percentage", "fixed"]
    discount_value: Number


class GetScopeView(View):
    product_ids: list[str]
    category_ids: list[str]
    tag_ids: list[str]


class CouponView(View):
    id: UUID
    code: str | None
    is_automatic: bool
    name: str | None
    description: str | None
    discount_type: DiscountType
    discount_value: Number | None
    tiers: list[TierView]
    buy_quantity: int | None
    get_quantity: int | None
    get_scope: GetScopeView | None
    max_applications: int | None
    max_discount_cap: int | None
    stacking: Stacking
    min_cart_value: int | None
    min_quantity: int | None
    first_order_only: bool
    start_date: Instant | None
    end_date: Instant | None
    usage_limit_per_customer: int | None
    product_ids: list[str]
    category_ids: list[str]
    tag_ids: list[str]
    brand_ids: list[str]
    excluded_product_ids: list[str]
    excluded_category_ids: list[str]
    excluded_tag_ids: list[str]
    cart_type_eligibility: CartType
    payment_method_eligibility: PaymentMethod


class PromotionView(CouponView, RecordView):
    is_active: bool
    is_public: bool
    codes_only: bool
    priority: int
    segments: list[str]
    exclude_segments: list[str]
    experiment: AttachmentView | None
    ignores_holdout: bool
    usage_limit: int | None
    usage_count: int
    held_count: int = 0
    budget: int | None
    budget_spent: int | None
