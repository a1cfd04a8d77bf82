"""What starting and waking a journey's runs needs to remember."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0058"
down_revision = "0057"


def upgrade() -> None:
    op.add_column("journeys", sa.Column("resumed_at", sa.DateTime(timezone=True)))
    op.add_column(
        "journey_runs",
        sa.Column("heard", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
    )
    op.add_column("journey_runs", sa.Column("triggered_at", sa.DateTime(timezone=True)))
    op.add_column("journey_runs", sa.Column("labelled_at", sa.DateTime(timezone=True)))
    op.create_table(
        "journey_intakes",
        sa.Column("journey_id", sa.Uuid(), nullable=False),
        sa.Column("segment_id", sa.Uuid(), nullable=False),
        sa.Column("place", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["journey_id"], ["journeys.id"], name=op.f("fk_journey_intakes_journey_id")
        ),
        sa.PrimaryKeyConstraint("journey_id", name=op.f("pk_journey_intakes")),
    )
    # No journey is older than this, so its readers need not go through what the logs already hold.
    op.execute(
        """
        INSERT INTO feed_bookmarks (reader, position)
        SELECT reader, position FROM feed_heads
        JOIN (VALUES ('feed_events', 'journeys'), ('activity', 'journeys_activity'))
          AS readers (log, reader) USING (log)
        ON CONFLICT DO NOTHING"""
    )
