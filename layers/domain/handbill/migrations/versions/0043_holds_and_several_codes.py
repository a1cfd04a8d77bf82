"""A cart gains shipping, line ids and several codes, and its holds move to a table of their own.

The previous release's code keeps a cart's one hold on the cart's row. It still runs during a deploy
and after a rollback, so a trigger follows what it writes there.
"""

from datetime import timedelta

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

from handbill.kit import clock

revision = "0043"
down_revision = "0042"

# The functions' role is granted a new table only after the last migration, so a trigger runs as the
# table's owner.
_FUNCTION = """
CREATE FUNCTION {name}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN {body}
END $$"""

_COUNT_HOLDS = """
  UPDATE promotions
  SET hold_count = hold_count + CASE WHEN TG_OP = 'INSERT' THEN holds ELSE -holds END
  FROM (SELECT promotion_id, count(*) AS holds FROM changed GROUP BY 1) AS change
  WHERE id = promotion_id AND usage_limit IS NOT NULL;
  RETURN NULL;"""

# The lock waits for the carts that are taking a hold without counting it.
_START_COUNTING_HOLDS = """
  PERFORM FROM promotions WHERE id = NEW.id FOR UPDATE;
  DELETE FROM promotion_holds WHERE promotion_id = NEW.id AND expires_at <= NEW.updated_at;
  NEW.hold_count := (SELECT count(*) FROM promotion_holds WHERE promotion_id = NEW.id);
  RETURN NEW;"""

_RELEASE_HOLDS_OF_CART = """
  UPDATE promotion_holds SET expires_at = 'epoch' WHERE cart_id = OLD.id AND expires_at > 'epoch';
  RETURN NULL;"""

_SINGLE_USE_CODE = """(
  SELECT code FROM promotion_codes WHERE code = {cart}.code AND batch_id IS NOT NULL)"""

_FOLLOW_EARLIER_CODE = f"""
  IF (NEW.lines, NEW.code, NEW.discounts, NEW.order_id)
      IS DISTINCT FROM (OLD.lines, OLD.code, OLD.discounts, OLD.order_id) THEN
    NEW.price_details := NULL;
    NEW.more_codes := '{{}}';
    NEW.more_promotion_ids := '{{}}';
    UPDATE promotion_holds SET expires_at = 'epoch'
    WHERE cart_id = NEW.id AND promotion_id IS DISTINCT FROM NEW.promotion_id;
  END IF;
  IF NEW.lines <> OLD.lines THEN
    NEW.line_ids := NULL;
  END IF;
  IF NEW.order_id IS DISTINCT FROM OLD.order_id THEN
    NEW.shipping := 0;
  END IF;
  IF NEW.hold_expires_at IS NULL AND OLD.hold_expires_at IS NOT NULL THEN
    UPDATE promotion_holds SET expires_at = 'epoch'
    WHERE cart_id = NEW.id AND promotion_id = OLD.promotion_id;
  ELSIF NEW.hold_expires_at IS NOT NULL AND (NEW.code, NEW.customer_id, NEW.hold_expires_at)
      IS DISTINCT FROM (OLD.code, OLD.customer_id, OLD.hold_expires_at) THEN
    INSERT INTO promotion_holds (cart_id, promotion_id, customer_id, single_use_code, expires_at)
    VALUES (NEW.id, NEW.promotion_id, NEW.customer_id, {_SINGLE_USE_CODE.format(cart="NEW")},
      NEW.hold_expires_at)
    ON CONFLICT (cart_id, promotion_id)
    DO UPDATE SET customer_id = excluded.customer_id, single_use_code = excluded.single_use_code,
      expires_at = excluded.expires_at;
  END IF;
  RETURN NEW;"""

_FUNCTIONS = {
    "count_holds": _COUNT_HOLDS,
    "start_counting_holds": _START_COUNTING_HOLDS,
    "release_holds_of_cart": _RELEASE_HOLDS_OF_CART,
    "follow_cart_of_earlier_code": _FOLLOW_EARLIER_CODE,
}

_TRIGGERS = (
    """count_inserted AFTER INSERT ON promotion_holds REFERENCING NEW TABLE AS changed
    FOR EACH STATEMENT EXECUTE FUNCTION count_holds()""",
    """count_deleted AFTER DELETE ON promotion_holds REFERENCING OLD TABLE AS changed
    FOR EACH STATEMENT EXECUTE FUNCTION count_holds()""",
    """start_counting_holds BEFORE UPDATE OF usage_limit ON promotions
    FOR EACH ROW WHEN (OLD.usage_limit IS NULL AND NEW.usage_limit IS NOT NULL)
    EXECUTE FUNCTION start_counting_holds()""",
    """release_holds AFTER DELETE ON carts
    FOR EACH ROW WHEN (OLD.code IS NOT NULL) EXECUTE FUNCTION release_holds_of_cart()""",
    """follow_earlier_code BEFORE UPDATE ON carts
    FOR EACH ROW WHEN (NEW.revision = OLD.revision)
    EXECUTE FUNCTION follow_cart_of_earlier_code()""",
)

# A cart whose hold was taken over while it was locked still shows that hold.
_COPY_HOLDS = f"""
INSERT INTO promotion_holds (cart_id, promotion_id, customer_id, single_use_code, expires_at)
SELECT id, promotion_id, customer_id, {_SINGLE_USE_CODE.format(cart="carts")}, hold_expires_at
FROM carts
WHERE hold_expires_at > :since AND NOT EXISTS (
  SELECT FROM promotion_holders AS holder JOIN promotions ON promotions.id = holder.promotion_id
  WHERE holder.customer_id = carts.customer_id AND holder.promotion_id = carts.promotion_id
    AND holder.cart_id <> carts.id AND usage_limit IS NOT NULL)"""


def upgrade() -> None:
    for column in (
        sa.Column("line_ids", postgresql.JSONB()),
        sa.Column("shipping", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("price_details", postgresql.JSONB()),
        sa.Column("more_codes", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
        sa.Column(
            "more_promotion_ids", postgresql.ARRAY(sa.Uuid()), server_default="{}", nullable=False
        ),
        sa.Column("revision", sa.BigInteger(), server_default="0", nullable=False),
    ):
        op.add_column("carts", column)
    op.add_column(
        "promotions", sa.Column("hold_count", sa.BigInteger(), server_default="0", nullable=False)
    )
    _create_holds()
    for name, body in _FUNCTIONS.items():
        op.execute(_FUNCTION.format(name=name, body=body))
    for trigger in _TRIGGERS:
        op.execute(f"CREATE TRIGGER {trigger}")
    # Only recent holds are copied, which keeps this short however many carts were abandoned.
    op.execute(sa.text(_COPY_HOLDS).bindparams(since=clock.now() - timedelta(hours=1)))


def _create_holds() -> None:
    table = "promotion_holds"
    op.create_table(
        table,
        sa.Column("cart_id", sa.Text(), nullable=False),
        sa.Column("promotion_id", sa.Uuid(), nullable=False),
        sa.Column("customer_id", sa.Text()),
        sa.Column("single_use_code", sa.Text()),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("cart_id", "promotion_id", name=op.f("pk_promotion_holds")),
    )
    for columns in (
        ["promotion_id", "expires_at"],
        ["customer_id", "promotion_id", "expires_at"],
        ["expires_at"],
    ):
        op.create_index(op.f(f"ix_{table}_{columns[0]}"), table, columns)
    op.create_index(
        op.f(f"ix_{table}_single_use_code"),
        table,
        ["single_use_code"],
        postgresql_where=sa.text("single_use_code IS NOT NULL"),
    )
