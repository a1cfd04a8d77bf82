"""Experiments, their entries and results, and the columns that put an item under one."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0062"
down_revision = "0061"


def upgrade() -> None:
    op.create_table(
        "experiment_entries",
        sa.Column("experiment_id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Text(), nullable=False),
        sa.Column("arm", sa.Text(), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("experiment_id", "user_id", name=op.f("pk_experiment_entries")),
    )
    op.create_index(
        op.f("ix_experiment_entries_user_id"), "experiment_entries", ["user_id"], unique=False
    )
    op.create_table(
        "experiments",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("arms", postgresql.JSONB(), nullable=False),
        sa.Column("window_days", sa.BigInteger(), nullable=True),
        sa.Column("is_holdout", sa.Boolean(), nullable=False),
        sa.Column("status", sa.String(32), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("stopped_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("deleted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("seq", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_experiments")),
    )
    op.create_index(
        "ix_experiments_running_holdout",
        "experiments",
        ["is_holdout"],
        unique=True,
        postgresql_where=sa.text("is_holdout AND status = 'RUNNING'"),
    )
    op.create_index(op.f("ix_experiments_seq"), "experiments", ["seq"], unique=False)
    op.create_table(
        "experiment_closed_totals",
        sa.Column("experiment_id", sa.Uuid(), nullable=False),
        sa.Column("arm", sa.Text(), nullable=False),
        sa.Column("users", sa.BigInteger(), nullable=False),
        sa.Column("buyers", sa.BigInteger(), nullable=False),
        sa.Column("revenue", sa.BigInteger(), nullable=False),
        sa.Column("revenue_squares", sa.Numeric(), nullable=False),
        sa.Column("discount", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"],
            ["experiments.id"],
            name=op.f("fk_experiment_closed_totals_experiment_id"),
        ),
        sa.PrimaryKeyConstraint("experiment_id", "arm", name=op.f("pk_experiment_closed_totals")),
    )
    op.create_table(
        "experiment_results",
        sa.Column("experiment_id", sa.Uuid(), nullable=False),
        sa.Column("computed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("arms", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name=op.f("fk_experiment_results_experiment_id")
        ),
        sa.PrimaryKeyConstraint("experiment_id", "computed_at", name=op.f("pk_experiment_results")),
    )
    _make_testable("banner_campaigns", ignores_holdout="false")
    _make_testable("promotions", ignores_holdout="true")
    _make_testable("outreach_campaigns", ignores_holdout="false")
    _make_testable("journeys", ignores_holdout="false")
    op.add_column(
        "outreach_campaigns",
        sa.Column("variants", postgresql.JSONB(), server_default="[]", nullable=False),
    )
    op.add_column("outreach_campaigns", sa.Column("holdout_percent", sa.BigInteger()))


def _make_testable(table: str, ignores_holdout: str) -> None:
    for column in (
        sa.Column("experiment_id", sa.Uuid()),
        sa.Column(
            "experiment_arms", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False
        ),
        sa.Column("ignores_holdout", sa.Boolean(), server_default=ignores_holdout, nullable=False),
    ):
        op.add_column(table, column)
    op.create_index(f"ix_{table}_experiment_id", table, ["experiment_id"])
    op.create_foreign_key(
        f"fk_{table}_experiment_id", table, "experiments", ["experiment_id"], ["id"]
    )
