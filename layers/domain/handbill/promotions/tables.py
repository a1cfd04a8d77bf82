"""The schema of promotions, their scopes and their codes."""

from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import (
    CheckConstraint,
    ColumnElement,
    ForeignKey,
    Identity,
    Index,
    Numeric,
    Text,
    and_,
    func,
    literal,
    or_,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from handbill.catalog.tables import Brand, Category, Product, Tag
from handbill.experiments.tables import Testable
from handbill.kit.db.tables import Record, Table
from handbill.kit.feed.history import History
from handbill.promotions.terms import DiscountType, Stacking


class CartType(StrEnum):
    DIGITAL = "digital"
    PHYSICAL = "physical"
    ANY = "any"


class PaymentMethod(StrEnum):
    ONLINE = "online"
    ANY = "any"


class Promotion(Testable, Record):
    """A coupon, or an automatic promotion. Its row's lock guards its limits and its budget."""

    __tablename__ = "promotions"
    noun = "Promotion"
    history = History("promotion", data=("discount_type",), internal=("budget_spent", "hold_count"))
    __table_args__ = (
        CheckConstraint("discount_value >= 0", "promotion_discount_value_non_negative"),
        CheckConstraint("max_discount_cap >= 0", "promotion_max_discount_cap_non_negative"),
        CheckConstraint("min_cart_value >= 0", "promotion_min_cart_value_non_negative"),
        CheckConstraint("usage_count >= 0", "promotion_usage_count_non_negative"),
        CheckConstraint("budget_spent >= 0", "promotion_budget_spent_non_negative"),
        CheckConstraint("is_automatic = (code IS NULL)", "promotion_code_unless_automatic"),
        Index(None, "seq"),
        Index(
            "ix_promotions_automatic",
            "end_date",
            postgresql_where=text("is_automatic AND is_active"),
        ),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    code: Mapped[str | None]
    is_automatic: Mapped[bool] = mapped_column(server_default="false")
    name: Mapped[str | None]
    description: Mapped[str | None]
    discount_type: Mapped[DiscountType]
    discount_value: Mapped[Decimal | None] = mapped_column(Numeric(18, 2))
    # As the API has them: [{minSubtotal, discountType, discountValue}].
    tiers: Mapped[list[dict[str, Any]]] = mapped_column(JSONB, server_default="[]")
    buy_quantity: Mapped[int | None]
    get_quantity: Mapped[int | None]
    max_applications: Mapped[int | None]
    stacking: Mapped[Stacking] = mapped_column(server_default=Stacking.EXCLUSIVE.value)
    priority: Mapped[int] = mapped_column(server_default="0")
    max_discount_cap: Mapped[int | None]
    min_cart_value: Mapped[int | None]
    min_quantity: Mapped[int | None]
    first_order_only: Mapped[bool] = mapped_column(server_default="false")
    # Names as they were typed. They are compared without regard to case.
    segments: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    exclude_segments: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    start_date: Mapped[datetime | None] = mapped_column(index=True)
    end_date: Mapped[datetime | None] = mapped_column(index=True)
    usage_limit: Mapped[int | None]
    usage_limit_per_customer: Mapped[int | None]
    is_active: Mapped[bool]
    is_public: Mapped[bool]
    # Only its single-use codes work, and its own does not.
    codes_only: Mapped[bool] = mapped_column(server_default="false")
    cart_type_eligibility: Mapped[CartType]
    payment_method_eligibility: Mapped[PaymentMethod]
    # The uses that are redeemed and not refunded. Counting them for each check of the limit would
    # take longer as the history grows, so the count is stored.
    usage_count: Mapped[int] = mapped_column(default=0)
    # While there is a usage limit, triggers keep the number of its rows in `promotion_holds` here.
    hold_count: Mapped[int] = mapped_column(server_default="0")
    budget: Mapped[int | None]
    # What its uses gave, less what refunds returned. It is null while there is no budget.
    budget_spent: Mapped[int | None]
    # Promotions are advertised in public, so the global holdout gets them too unless told.
    ignores_holdout: Mapped[bool] = mapped_column(server_default="true")

    scopes: Mapped[list["Scope"]] = relationship(order_by=lambda: Scope.id, viewonly=True)

    @classmethod
    def is_live(cls, now: datetime) -> ColumnElement[bool]:
        """SQL that is true of a promotion which is enabled, within its dates and not used up."""
        return and_(
            cls.is_active,
            or_(cls.start_date.is_(None), cls.start_date <= now),
            cls.has_not_ended(now),
            cls.is_not_used_up(),
        )

    @classmethod
    def is_not_used_up(cls) -> ColumnElement[bool]:
        return and_(
            or_(cls.usage_limit.is_(None), cls.usage_count < cls.usage_limit),
            or_(cls.budget.is_(None), cls.budget_spent < cls.budget),
        )

    @classmethod
    def has_not_ended(cls, now: datetime) -> ColumnElement[bool]:
        return or_(cls.end_date.is_(None), cls.end_date > now)

    @classmethod
    def segment_matches(cls, names: list[str]) -> tuple[ColumnElement[bool], ColumnElement[bool]]:
        """SQL for whether any of the names is in `segments`, and whether in `exclude_segments`."""
        lowered = func.lower_each(literal(names, ARRAY(Text)))
        return (
            func.lower_each(cls.segments).bool_op("&&")(lowered),
            func.lower_each(cls.exclude_segments).bool_op("&&")(lowered),
        )

    def scope_ids(self, target: str) -> list[str]:
        """The ids in one column of its scopes, such as `excluded_tag_id`."""
        return [id for scope in self.scopes if (id := getattr(scope, target))]

    @property
    def product_ids(self) -> list[str]:
        return self.scope_ids("product_id")

    @property
    def category_ids(self) -> list[str]:
        return self.scope_ids("category_id")

    @property
    def tag_ids(self) -> list[str]:
        return self.scope_ids("tag_id")

    @property
    def brand_ids(self) -> list[str]:
        return self.scope_ids("brand_id")

    @property
    def excluded_product_ids(self) -> list[str]:
        return self.scope_ids("excluded_product_id")

    @property
    def excluded_category_ids(self) -> list[str]:
        return self.scope_ids("excluded_category_id")

    @property
    def excluded_tag_ids(self) -> list[str]:
        return self.scope_ids("excluded_tag_id")

    @property
    def get_scope(self) -> dict[str, list[str]] | None:
        targets = ("product_id", "category_id", "tag_id")
        lists = {f"{target}s": self.scope_ids(f"get_{target}") for target in targets}
        return lists if any(lists.values()) else None


_FIRST_TARGETS = ("product_id", "category_id", "tag_id")
_LATER_TARGETS = (
    "brand_id",
    *(f"{role}_{target}" for role in ("excluded", "get") for target in _FIRST_TARGETS),
)


class Scope(Table):
    """One catalogue entry that a promotion covers, excludes, or gives as its reward.

    Each role has its own columns, and not a `role` beside the id, because the first release's code
    would read an excluded product as a covered one.
    """

    __tablename__ = "promotion_scopes"
    __table_args__ = (
        CheckConstraint(
            f"num_nonnulls({', '.join(_FIRST_TARGETS + _LATER_TARGETS)}) = 1",
            "promotion_scope_target_check",
        ),
        *(Index(None, target, "promotion_id") for target in _FIRST_TARGETS),
        *(
            Index(None, target, postgresql_where=text(f"{target} IS NOT NULL"))
            for target in _LATER_TARGETS
        ),
    )

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    promotion_id: Mapped[UUID] = mapped_column(
        ForeignKey(Promotion.id, ondelete="CASCADE"), index=True
    )
    product_id: Mapped[str | None] = mapped_column(ForeignKey(Product.id))
    category_id: Mapped[str | None] = mapped_column(ForeignKey(Category.id))
    tag_id: Mapped[str | None] = mapped_column(ForeignKey(Tag.id))
    brand_id: Mapped[str | None] = mapped_column(ForeignKey(Brand.id))
    excluded_product_id: Mapped[str | None] = mapped_column(ForeignKey(Product.id))
    excluded_category_id: Mapped[str | None] = mapped_column(ForeignKey(Category.id))
    excluded_tag_id: Mapped[str | None] = mapped_column(ForeignKey(Tag.id))
    get_product_id: Mapped[str | None] = mapped_column(ForeignKey(Product.id))
    get_category_id: Mapped[str | None] = mapped_column(ForeignKey(Category.id))
    get_tag_id: Mapped[str | None] = mapped_column(ForeignKey(Tag.id))


class Code(Table):
    """A code that a customer can enter: a promotion's own, or a single-use one from a batch."""

    __tablename__ = "promotion_codes"
    __table_args__ = (
        Index(None, "promotion_id", "seq"),
        Index(None, "customer_id", postgresql_where=text("customer_id IS NOT NULL")),
    )

    code: Mapped[str] = mapped_column(primary_key=True)
    seq: Mapped[int] = mapped_column(Identity())
    promotion_id: Mapped[UUID] = mapped_column(ForeignKey(Promotion.id, ondelete="CASCADE"))
    batch_id: Mapped[UUID | None]
    # A single-use code may work for one customer only, and may end before its promotion does.
    customer_id: Mapped[str | None]
    expires_at: Mapped[datetime | None]
