"""A booking's targeting, and when the team paused an ad campaign."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0061"
down_revision = "0060"


def upgrade() -> None:
    op.add_column("ad_campaigns", sa.Column("paused_at", sa.DateTime(timezone=True)))
    op.add_column("ad_bookings", sa.Column("targeting", JSONB()))
