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
