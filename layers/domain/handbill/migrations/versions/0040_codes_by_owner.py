"""Finds a customer's single-use codes, for an erasure or an export."""

from handbill.migrations import online

revision = "0040"
down_revision = "0039"


def upgrade() -> None:
    online.create_index(
        "ix_promotion_codes_customer_id",
        "ON promotion_codes (customer_id) WHERE customer_id IS NOT NULL",
    )
