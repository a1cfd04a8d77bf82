"""What a use needs once an order can have several, and counts that wait to be folded."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0041"
down_revision = "0040"

# The previous release's code knows only `usage_count`. Without the pending counts, its refund could
# take that below zero and fail, and a limit that it sets would be judged on too few uses. Its role
# is granted the new table only after the last migration, so the trigger runs as the owner.
_FOLD = """
CREATE FUNCTION fold_pending_counts() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE pending bigint;
BEGIN
  -- A refund marks its order, lowers the count, and then marks the use. Nothing else is excused.
  IF NEW.usage_count < 0 AND NOT EXISTS (
    SELECT FROM promotion_usages AS used JOIN cart_orders ON cart_orders.id = used.order_id
    WHERE promotion_id = NEW.id AND used.refunded_at IS NULL AND cart_orders.refunded_at IS NOT NULL
  ) THEN RETURN NEW; END IF;
  WITH folded AS (DELETE FROM promotion_pending_counts WHERE promotion_id = NEW.id RETURNING change)
  SELECT coalesce(sum(change), 0) INTO pending FROM folded;
  NEW.usage_count := NEW.usage_count + pending;
  RETURN NEW;
END $$"""

_TRIGGER = """
CREATE TRIGGER fold_pending_counts BEFORE UPDATE OF usage_count, usage_limit ON promotions
FOR EACH ROW WHEN (NEW.usage_count < 0 OR (OLD.usage_limit IS NULL AND NEW.usage_limit IS NOT NULL))
EXECUTE FUNCTION fold_pending_counts()"""


def upgrade() -> None:
    op.create_table(
        "promotion_pending_counts",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("promotion_id", sa.Uuid(), nullable=False),
        sa.Column("change", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["promotion_id"],
            ["promotions.id"],
            name=op.f("fk_promotion_pending_counts_promotion_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_promotion_pending_counts")),
    )
    op.create_index(
        op.f("ix_promotion_pending_counts_promotion_id"),
        "promotion_pending_counts",
        ["promotion_id"],
    )
    op.execute(_FOLD)
    op.execute(_TRIGGER)
    op.alter_column("promotion_usages", "code", nullable=True)
    for name in ("shipping", "given_back"):
        column = sa.Column(name, sa.BigInteger(), server_default="0", nullable=False)
        op.add_column("promotion_usages", column)
    op.add_column("promotion_usages", sa.Column("line_discounts", postgresql.JSONB()))
