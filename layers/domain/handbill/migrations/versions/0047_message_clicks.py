"""Clicks on messages of every source, and the counts of each link."""

import sqlalchemy as sa
from alembic import op

revision = "0047"
down_revision = "0046"


def upgrade() -> None:
    op.create_table(
        "message_clicks",
        sa.Column("user_id", sa.Text(), nullable=False),
        sa.Column("source_id", sa.Uuid(), nullable=False),
        sa.Column("key", sa.Uuid(), nullable=False),
        sa.Column("source_kind", sa.String(32), nullable=False),
        sa.Column("delivery_id", sa.BigInteger(), nullable=True),
        sa.Column("link", sa.Text(), nullable=False),
        sa.Column("clicked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("is_first", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("user_id", "source_id", "key", name=op.f("pk_message_clicks")),
    )
    op.create_index("ix_message_clicks_by_user", "message_clicks", ["user_id", "clicked_at"])
    op.create_index("ix_message_clicks_clicked_at", "message_clicks", ["clicked_at"])
    op.create_index(
        "ix_message_clicks_by_age",
        "message_clicks",
        ["clicked_at"],
        postgresql_where=sa.text("NOT is_first OR delivery_id IS NULL"),
    )
    op.create_table(
        "message_link_counts",
        sa.Column("source_id", sa.Uuid(), nullable=False),
        sa.Column("link_hash", sa.Uuid(), nullable=False),
        sa.Column("link", sa.Text(), nullable=False),
        sa.Column("clicks", sa.BigInteger(), nullable=False),
        sa.Column("people", sa.BigInteger(), nullable=False),
        sa.Column("new_people", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("source_id", "link_hash", name=op.f("pk_message_link_counts")),
    )
