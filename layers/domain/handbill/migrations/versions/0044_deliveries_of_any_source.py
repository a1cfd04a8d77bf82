"""Deliveries serve any source of messages, and campaigns gain formats, coupons and tracking.

The previous release's code still runs during a deploy and after a rollback. It finds the table
under its old name and columns, as a view. The next two migrations give old deliveries their ids.
"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0044"
down_revision = "0043"

# It shows every source's deliveries, so that the previous release's erasure finds them all.
_VIEW = """
CREATE VIEW outreach_deliveries AS
SELECT user_id, source_id AS campaign_id, round, status, attempts, attempted_at, retry_at, detail,
  address_hash
FROM deliveries"""

# The functions' role is granted what is new only after the last migration, which is too late here.
_GRANT_AS_THE_TABLE = """
DO $$ DECLARE writer regrole; BEGIN
  FOR writer IN SELECT grantee FROM pg_class, aclexplode(relacl)
    WHERE oid = CAST('deliveries' AS regclass) AND privilege_type = 'INSERT'
      AND grantee NOT IN (0, relowner)
  LOOP
    EXECUTE 'GRANT SELECT, INSERT, UPDATE, DELETE ON outreach_deliveries TO ' || writer;
    EXECUTE 'GRANT USAGE ON SEQUENCE first_delivery_ids TO ' || writer;
  END LOOP;
END $$"""

_TIMES = (
    "created_at",
    "coupon_valid_until",
    "delivered_at",
    "bounced_at",
    "complained_at",
    "unsubscribed_at",
    "opened_at",
)


def upgrade() -> None:
    # A sender locks its campaign before its deliveries, so this takes the tables in that order.
    for column in (
        sa.Column("format", sa.String(32), server_default="text", nullable=False),
        sa.Column("preheader", sa.Text()),
        sa.Column("promotion_id", sa.Uuid()),
        sa.Column("unique_codes", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("code_valid_days", sa.BigInteger()),
        sa.Column("utm", postgresql.JSONB()),
        sa.Column("track_opens", sa.Boolean(), server_default="false", nullable=False),
    ):
        op.add_column("outreach_campaigns", column)
    _widen_deliveries()
    op.execute(_VIEW)
    op.execute(_GRANT_AS_THE_TABLE)
    op.create_table(
        "message_counts",
        sa.Column("source_id", sa.Uuid(), nullable=False),
        sa.Column("measure", sa.String(32), nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("source_id", "measure", name=op.f("pk_message_counts")),
    )


def _widen_deliveries() -> None:
    op.rename_table("outreach_deliveries", "deliveries")
    op.alter_column("deliveries", "campaign_id", new_column_name="source_id")
    op.execute("ALTER INDEX ix_outreach_deliveries_campaign_id RENAME TO ix_deliveries_source_id")
    op.execute("ALTER INDEX ix_outreach_deliveries_address RENAME TO ix_deliveries_address")
    for column in (
        sa.Column("id", sa.BigInteger()),
        sa.Column("source_kind", sa.String(32), server_default="CAMPAIGN", nullable=False),
        sa.Column("data", postgresql.JSONB()),
        sa.Column("provider_message_id", sa.Text()),
        sa.Column("coupon_code", sa.Text()),
        sa.Column("transactional", sa.Boolean(), server_default="false", nullable=False),
    ):
        op.add_column("deliveries", column)
    for name in _TIMES:
        op.add_column("deliveries", sa.Column(name, sa.DateTime(timezone=True)))
    # A column that is added together with this default would rewrite the table under its lock.
    op.execute("CREATE SEQUENCE first_delivery_ids")
    op.execute("ALTER TABLE deliveries ALTER id SET DEFAULT nextval('first_delivery_ids')")
