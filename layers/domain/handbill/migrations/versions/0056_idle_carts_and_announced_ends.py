"""Notes which carts and periods the feed has still to be told of.

Stored carts get no `idle_since`, so those that are old already are never called abandoned.
"""

import sqlalchemy as sa
from alembic import op

revision = "0056"
down_revision = "0055"


def upgrade() -> None:
    op.add_column("subscriptions", sa.Column("announced_end", sa.DateTime(timezone=True)))
    op.add_column("carts", sa.Column("idle_since", sa.DateTime(timezone=True)))
    op.add_column(
        "carts", sa.Column("was_abandoned", sa.Boolean(), server_default="false", nullable=False)
    )
