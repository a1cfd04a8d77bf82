"""An order has one use of each of its promotions, and no longer one in all."""

from handbill.migrations import online

revision = "0042"
down_revision = "0041"


def upgrade() -> None:
    online.create_index(
        "uq_promotion_usages_order_id_promotion_id",
        "ON promotion_usages (order_id, promotion_id)",
        unique=True,
    )
    with online.connection() as database:
        database.exec_driver_sql(
            "ALTER TABLE promotion_usages DROP CONSTRAINT IF EXISTS uq_promotion_usages_order_id"
        )
