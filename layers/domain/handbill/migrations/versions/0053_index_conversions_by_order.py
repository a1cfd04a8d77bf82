"""A refund finds the conversion that its order earned."""

from handbill.migrations import online

revision = "0053"
down_revision = "0052"


def upgrade() -> None:
    online.create_index(
        "ix_outreach_conversions_order_id",
        "ON outreach_conversions (order_id) WHERE order_id IS NOT NULL",
    )
