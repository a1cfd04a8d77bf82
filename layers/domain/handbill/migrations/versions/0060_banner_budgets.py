"""Prices on banner campaigns, and what they spend."""

import sqlalchemy as sa
from alembic import op

revision = "0060"
down_revision = "0059"


def upgrade() -> None:
    op.create_table(
        "banner_charges",
        sa.Column("token_id", sa.Text(collation="C"), nullable=False),
        sa.Column("kind", sa.Text(collation="C"), nullable=False),
        sa.Column("banner_public_id", sa.Uuid(), nullable=False),
        sa.Column("placement_public_id", sa.Uuid(), nullable=False),
        sa.Column("campaign_public_id", sa.Uuid(), nullable=False),
        sa.Column("thousandths", sa.BigInteger(), nullable=False),
        sa.Column("occurred_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("token_id", "kind", name=op.f("pk_banner_charges")),
    )
    op.create_index(
        op.f("ix_banner_charges_occurred_at"), "banner_charges", ["occurred_at"], unique=False
    )
    op.create_table(
        "banner_daily_spend",
        sa.Column("campaign_public_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("thousandths", sa.BigInteger(), nullable=False),
        sa.Column("budget_daily_paisa", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("campaign_public_id", "day", name=op.f("pk_banner_daily_spend")),
    )
    op.create_index(op.f("ix_banner_daily_spend_day"), "banner_daily_spend", ["day"], unique=False)
    op.add_column("banner_campaigns", sa.Column("cpm_paisa", sa.BigInteger(), nullable=True))
    op.add_column("banner_campaigns", sa.Column("cpc_paisa", sa.BigInteger(), nullable=True))
    op.add_column(
        "banner_campaigns",
        sa.Column("pacing", sa.String(32), server_default="asap", nullable=False),
    )
