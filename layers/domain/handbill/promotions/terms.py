"""What a promotion gives, and on which conditions. All amounts are in whole minor units."""

from datetime import UTC, datetime
from enum import StrEnum
from functools import cached_property
from uuid import UUID

from pydantic import BaseModel, field_validator

from handbill.experiments.gates import Gate

# As the eligible cart type or payment method, this accepts all of them.
ANY = "any"
HUNDRED_PERCENT = 10_000


class DiscountType(StrEnum):
    PERCENTAGE = "percentage"
    FIXED = "fixed"
    BUY_X_GET_Y = "buy_x_get_y"
    TIERED = "tiered"
    SHIPPING = "shipping"


class Stacking(StrEnum):
    EXCLUSIVE = "exclusive"
    STACKABLE = "stackable"


class Tier(BaseModel, frozen=True):
    """A percentage or a fixed amount, from an eligible subtotal upwards."""

    min_subtotal: int
    discount_type: DiscountType
    value_times_100: int


class ProductSet(BaseModel, frozen=True):
    """The products that are named, or have one of the categories, tags or brands."""

    product_ids: frozenset[str] = frozenset()
    category_ids: frozenset[str] = frozenset()
    tag_ids: frozenset[str] = frozenset()
    brand_ids: frozenset[str] = frozenset()

    @cached_property
    def all_ids(self) -> frozenset[str]:
        return self.product_ids | self.category_ids | self.tag_ids | self.brand_ids

    def __bool__(self) -> bool:
        return bool(self.all_ids)


class Terms(BaseModel, frozen=True):
    """A promotion's discount and conditions. It holds no usage counts, so it can be cached."""

    id: UUID
    # The older of two promotions has the lower number.
    seq: int
    name: str | None = None
    is_automatic: bool = False

    discount_type: DiscountType
    # 12.5% is 1250, and a fixed 300 is 30000. A tiered promotion has none.
    value_times_100: int | None = None
    max_discount_cap: int | None = None
    # From the lowest `min_subtotal` to the highest.
    tiers: tuple[Tier, ...] = ()
    buy_quantity: int | None = None
    get_quantity: int | None = None
    max_applications: int | None = None
    stacking: Stacking = Stacking.EXCLUSIVE
    priority: int = 0

    # An empty `scope` covers every product, and an empty `get_scope` is the same as `scope`.
    scope: ProductSet = ProductSet()
    get_scope: ProductSet = ProductSet()
    excluded: ProductSet = ProductSet()

    is_active: bool = True
    start_date: datetime | None = None
    end_date: datetime | None = None
    min_cart_value: int | None = None
    min_quantity: int | None = None
    first_order_only: bool = False
    segments: frozenset[str] = frozenset()
    exclude_segments: frozenset[str] = frozenset()
    cart_type_eligibility: str = ANY
    payment_method_eligibility: str = ANY
    # The gate of the experiment that it is under, and the global holdout unless it ignores that.
    gate: Gate | None = None
    holdout: Gate | None = None

    usage_limit: int | None = None
    usage_limit_per_customer: int | None = None
    budget: int | None = None

    @field_validator("start_date", "end_date")
    @classmethod
    def _in_utc(cls, moment: datetime | None) -> datetime | None:
        """Every cart compares these with now, which is much quicker if both have the same zone."""
        return moment and moment.astimezone(UTC)

    @field_validator("segments", "exclude_segments")
    @classmethod
    def _in_lower_case(cls, names: frozenset[str]) -> frozenset[str]:
        return frozenset(name.lower() for name in names)
