"""Orders that are credited to messages, and the conversions that they earn."""

import sqlalchemy as sa
from alembic import op

revision = "0052"
down_revision = "0051"


def upgrade() -> None:
    op.create_table(
        "message_code_batches",
        sa.Column("source_id", sa.Uuid(), nullable=False),
        sa.Column("source_kind", sa.String(32), nullable=False),
        sa.PrimaryKeyConstraint("source_id", name=op.f("pk_message_code_batches")),
    )
    op.create_table(
        "message_orders",
        sa.Column("order_id", sa.Text(), nullable=False),
        sa.Column("source_kind", sa.String(32), nullable=False),
        sa.Column("source_id", sa.Uuid(), nullable=False),
        sa.Column("by_code", sa.Boolean(), nullable=False),
        sa.Column("is_erased", sa.Boolean(), server_default="false", nullable=False),
        sa.PrimaryKeyConstraint("order_id", name=op.f("pk_message_orders")),
    )
    op.create_index(op.f("ix_message_orders_source_id"), "message_orders", ["source_id"])
    op.add_column("outreach_conversions", sa.Column("order_id", sa.Text(), nullable=True))
    op.add_column(
        "outreach_conversions",
        sa.Column("was_reported", sa.Boolean(), server_default="false", nullable=False),
    )
