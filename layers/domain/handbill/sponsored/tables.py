"""The schema of sponsored campaigns. A column named `…_milli` holds thousandths of a credit."""

from datetime import date, datetime
from decimal import Decimal
from uuid import UUID, uuid4

from sqlalchemy import CheckConstraint, ForeignKey, Index, Text, select, text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

from handbill.catalog.tables import Company
from handbill.kit.db.tables import SoftDeleted, Table
from handbill.kit.feed.history import History
from handbill.sponsored.lifecycle import EndCause, SponsoredStatus

MILLI = 1000


def in_credits(milli: int) -> Decimal:
    return Decimal(milli) / MILLI


class SponsoredCampaign(SoftDeleted):
    """Its row's lock guards its products, its spend and its entries in the ledger."""

    __tablename__ = "sponsored_campaigns"
    noun = "Campaign"
    history = History(
        "sponsored_campaign",
        data=("company_id",),
        internal=(
            *("bid_milli", "daily_budget_milli", "total_budget_milli"),  # Edits give credits.
            *("started_at", "ended_at", "end_cause"),
            "stop_reason",  # It is free text, and may well name a person.
        ),
    )
    __table_args__ = (
        Index(None, "company_id", "seq"),
        Index(None, "status", "seq"),
        Index(None, "seq"),
        Index(None, "ends_at", postgresql_where=text("status IN ('ACTIVE', 'PAUSED')")),
        CheckConstraint(
            "bid_milli > 0 AND daily_budget_milli > 0 AND total_budget_milli > 0"
            " AND total_budget_milli % 1000 = 0",
            "sponsored_campaigns_amounts",
        ),
        CheckConstraint(
            "spent_today_milli BETWEEN 0 AND spent_milli AND spent_milli <= total_budget_milli",
            "sponsored_campaigns_spend_within_total",
        ),
        CheckConstraint(
            "credits_consumed >= 0 AND credits_consumed * 1000 <= total_budget_milli",
            "sponsored_campaigns_credits_within_total",
        ),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    company_id: Mapped[str] = mapped_column()
    name: Mapped[str]
    status: Mapped[SponsoredStatus]
    keywords: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    bid_milli: Mapped[int]
    daily_budget_milli: Mapped[int | None]  # Without one, only the total limits a day.
    total_budget_milli: Mapped[int]
    starts_at: Mapped[datetime | None]
    ends_at: Mapped[datetime | None]
    spent_milli: Mapped[int] = mapped_column(server_default="0")
    spent_today_milli: Mapped[int] = mapped_column(server_default="0")
    spent_day: Mapped[date | None]  # The day that `spent_today_milli` is of.
    credits_consumed: Mapped[int] = mapped_column(server_default="0")  # The spend, rounded up.
    started_at: Mapped[datetime | None]
    ended_at: Mapped[datetime | None]
    end_cause: Mapped[EndCause | None]
    stop_reason: Mapped[str | None]

    company_name: Mapped[str | None] = column_property(
        select(Company.name).where(Company.id == company_id).scalar_subquery()
    )
    products: Mapped[list["SponsoredProduct"]] = relationship(
        order_by=lambda: SponsoredProduct.position, viewonly=True
    )

    @property
    def product_ids(self) -> list[str]:
        return [product.product_id for product in self.products]

    @property
    def bid(self) -> Decimal:
        return in_credits(self.bid_milli)

    @property
    def daily_budget(self) -> int | None:
        return self.daily_budget_milli and self.daily_budget_milli // MILLI

    @property
    def total_budget(self) -> int:
        return self.total_budget_milli // MILLI

    @property
    def spent_rounded_up(self) -> int:
        return -(-self.spent_milli // MILLI)

    def is_past_end(self, instant: datetime) -> bool:
        return self.ends_at is not None and self.ends_at <= instant


class SponsoredProduct(Table):
    """There is no foreign key to the catalogue, so the host can always delete a product."""

    __tablename__ = "sponsored_products"

    campaign_id: Mapped[UUID] = mapped_column(ForeignKey(SponsoredCampaign.id), primary_key=True)
    product_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    position: Mapped[int] = mapped_column(server_default="0")
