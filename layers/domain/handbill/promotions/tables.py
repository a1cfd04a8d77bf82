"""The schema of promotions, their scopes and their codes."""

from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from uuid import UUID, uuid4

from sqlalchemy import (
    CheckConstraint,
    ColumnElement,
    ForeignKey,
    Identity,
    Index,
    Numeric,
    and_,
    or_,
)
from sqlalchemy.orm import Mapped, mapped_column, relationship

from handbill.catalog.tables import Category, Product, Tag
from handbill.kit.db.tables import Record, Table
from handbill.kit.feed.history import History
from handbill.promotions.pricing import DiscountType


class CartType(StrEnum):
    DIGITAL = "digital"


class PaymentMethod(StrEnum):
    ONLINE = "online"


class Promotion(Record):
    """A coupon. Lock its row before checking any of its limits or taking a use."""

    __tablename__ = "promotions"
    noun = "Promotion"
    history = History("promotion", data=("discount_type",))
    __table_args__ = (
        CheckConstraint("discount_value >= 0", "promotion_discount_value_non_negative"),
        CheckConstraint("max_discount_cap >= 0", "promotion_max_discount_cap_non_negative"),
        CheckConstraint("min_cart_value >= 0", "promotion_min_cart_value_non_negative"),
        CheckConstraint("usage_count >= 0", "promotion_usage_count_non_negative"),
        Index(None, "seq"),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    code: Mapped[str]
    name: Mapped[str | None]
    description: Mapped[str | None]
    discount_type: Mapped[DiscountType]
    discount_value: Mapped[Decimal] = mapped_column(Numeric(18, 2))
    max_discount_cap: Mapped[int | None]
    min_cart_value: Mapped[int | None]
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

    scopes: Mapped[list["Scope"]] = relationship(order_by=lambda: Scope.id, viewonly=True)

    @classmethod
    def is_live(cls, now: datetime) -> ColumnElement[bool]:
        """SQL that is true of a coupon which is enabled, within its dates and not used up."""
        return and_(
            cls.is_active,
            or_(cls.start_date.is_(None), cls.start_date <= now),
            or_(cls.end_date.is_(None), cls.end_date > now),
            or_(cls.usage_limit.is_(None), cls.usage_count < cls.usage_limit),
        )

    @property
    def product_ids(self) -> list[str]:
        return [scope.product_id for scope in self.scopes if scope.product_id]

    @property
    def category_ids(self) -> list[str]:
        return [scope.category_id for scope in self.scopes if scope.category_id]

    @property
    def tag_ids(self) -> list[str]:
        return [scope.tag_id for scope in self.scopes if scope.tag_id]


class Scope(Table):
    """A product, category or tag that a coupon covers. A coupon with none covers every product."""

    __tablename__ = "promotion_scopes"
    __table_args__ = (
        CheckConstraint(
            "num_nonnulls(product_id, category_id, tag_id) = 1", "promotion_scope_target_check"
        ),
        *(
            Index(None, target, "promotion_id")
            for target in ("product_id", "category_id", "tag_id")
        ),
    )

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    promotion_id: Mapped[UUID] = mapped_column(
        ForeignKey(Promotion.id, ondelete="CASCADE"), index=True
    )
    product_id: Mapped[str | None] = mapped_column(ForeignKey(Product.id))
    category_id: Mapped[str | None] = mapped_column(ForeignKey(Category.id))
    tag_id: Mapped[str | None] = mapped_column(ForeignKey(Tag.id))


class Code(Table):
    """A code that a customer can enter: a promotion's own, or a single-use one from a batch."""

    __tablename__ = "promotion_codes"
    __table_args__ = (Index(None, "promotion_id", "seq"),)

    code: Mapped[str] = mapped_column(primary_key=True)
    seq: Mapped[int] = mapped_column(Identity())
    promotion_id: Mapped[UUID] = mapped_column(ForeignKey(Promotion.id, ondelete="CASCADE"))
    batch_id: Mapped[UUID | None]
