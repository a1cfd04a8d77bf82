"""Sponsored products."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0059"
down_revision = "0058"


def upgrade() -> None:
    op.create_table(
        "sponsored_campaigns",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("status", sa.String(32), nullable=False),
        sa.Column("keywords", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
        sa.Column("bid_milli", sa.BigInteger(), nullable=False),
        sa.Column("daily_budget_milli", sa.BigInteger(), nullable=True),
        sa.Column("total_budget_milli", sa.BigInteger(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("spent_milli", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("spent_today_milli", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("spent_day", sa.Date(), nullable=True),
        sa.Column("credits_consumed", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end_cause", sa.String(32), nullable=True),
        sa.Column("stop_reason", sa.Text(), nullable=True),
        sa.Column("deleted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("seq", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint(
            "bid_milli > 0 AND daily_budget_milli > 0 AND total_budget_milli > 0"
            " AND total_budget_milli % 1000 = 0",
            name="sponsored_campaigns_amounts",
        ),
        sa.CheckConstraint(
            "credits_consumed >= 0 AND credits_consumed * 1000 <= total_budget_milli",
            name="sponsored_campaigns_credits_within_total",
        ),
        sa.CheckConstraint(
            "spent_today_milli BETWEEN 0 AND spent_milli AND spent_milli <= total_budget_milli",
            name="sponsored_campaigns_spend_within_total",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sponsored_campaigns")),
    )
    op.create_index(
        op.f("ix_sponsored_campaigns_company_id"),
        "sponsored_campaigns",
        ["company_id", "seq"],
    )
    op.create_index(
        op.f("ix_sponsored_campaigns_ends_at"),
        "sponsored_campaigns",
        ["ends_at"],
        postgresql_where=sa.text("status IN ('ACTIVE', 'PAUSED')"),
    )
    op.create_index(op.f("ix_sponsored_campaigns_seq"), "sponsored_campaigns", ["seq"])
    op.create_index(
        op.f("ix_sponsored_campaigns_status"),
        "sponsored_campaigns",
        ["status", "seq"],
    )
    op.create_table(
        "sponsored_daily_counts",
        sa.Column("campaign_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("product_id", sa.Text(), nullable=False),
        sa.Column("free_reason", sa.Text(), nullable=False),
        sa.Column("lane", sa.BigInteger(), nullable=False),
        sa.Column("impressions", sa.BigInteger(), nullable=False),
        sa.Column("clicks", sa.BigInteger(), nullable=False),
        sa.Column("billed_clicks", sa.BigInteger(), nullable=False),
        sa.Column("spend_milli", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint(
            "campaign_id",
            "day",
            "product_id",
            "free_reason",
            "lane",
            name=op.f("pk_sponsored_daily_counts"),
        ),
    )
    op.create_index(
        op.f("ix_sponsored_daily_counts_day"),
        "sponsored_daily_counts",
        ["day"],
        postgresql_where=sa.text("lane <> 0"),
    )
    op.create_index(
        "ix_sponsored_daily_counts_spend",
        "sponsored_daily_counts",
        ["day"],
        postgresql_where=sa.text("spend_milli > 0"),
    )
    op.create_table(
        "sponsored_events",
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("campaign_id", sa.Uuid(), nullable=False),
        sa.Column("product_id", sa.Text(), nullable=False),
        sa.Column("nonce", sa.Text(), nullable=False),
        sa.Column("user_id", sa.Text(), nullable=True),
        sa.Column("billed_milli", sa.BigInteger(), nullable=False),
        sa.Column("free_reason", sa.Text(), nullable=False),
        sa.Column("daily_budget_milli", sa.BigInteger(), nullable=True),
        sa.Column("occurred_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("kind", "id", name=op.f("pk_sponsored_events")),
    )
    op.create_index(
        "ix_sponsored_events_billed_daily",
        "sponsored_events",
        ["user_id", "product_id", "day"],
        unique=True,
        postgresql_where=sa.text("billed_milli > 0"),
    )
    op.create_index("ix_sponsored_events_by_age", "sponsored_events", ["received_at"])
    op.create_index(
        op.f("ix_sponsored_events_nonce"),
        "sponsored_events",
        ["nonce"],
        unique=True,
        postgresql_where=sa.text("billed_milli > 0"),
    )
    op.create_index(
        op.f("ix_sponsored_events_user_id"),
        "sponsored_events",
        ["user_id", "product_id", "occurred_at"],
        postgresql_where=sa.text("user_id IS NOT NULL"),
    )
    op.create_table(
        "sponsored_purchases",
        sa.Column("order_id", sa.Text(), nullable=False),
        sa.Column("product_id", sa.Text(), nullable=False),
        sa.Column("user_id", sa.Text(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("occurred_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("order_id", "product_id", name=op.f("pk_sponsored_purchases")),
    )
    op.create_index("ix_sponsored_purchases_by_age", "sponsored_purchases", ["received_at"])
    op.create_index(
        op.f("ix_sponsored_purchases_user_id"), "sponsored_purchases", ["user_id", "product_id"]
    )
    op.create_table(
        "sponsored_sales",
        sa.Column("order_id", sa.Text(), nullable=False),
        sa.Column("product_id", sa.Text(), nullable=False),
        sa.Column("campaign_id", sa.Uuid(), nullable=False),
        sa.Column("click_id", sa.Text(), nullable=False),
        sa.Column("clicked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("purchase_amount", sa.BigInteger(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("order_id", "product_id", name=op.f("pk_sponsored_sales")),
    )
    op.create_index(
        op.f("ix_sponsored_sales_campaign_id"), "sponsored_sales", ["campaign_id", "day"]
    )
    op.create_index(op.f("ix_sponsored_sales_created_at"), "sponsored_sales", ["created_at"])
    op.create_table(
        "sponsored_products",
        sa.Column("campaign_id", sa.Uuid(), nullable=False),
        sa.Column("product_id", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), server_default="0", nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign_id"],
            ["sponsored_campaigns.id"],
            name=op.f("fk_sponsored_products_campaign_id"),
        ),
        sa.PrimaryKeyConstraint("campaign_id", "product_id", name=op.f("pk_sponsored_products")),
    )
    op.create_index(op.f("ix_sponsored_products_product_id"), "sponsored_products", ["product_id"])
