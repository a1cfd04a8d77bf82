"""Finds the carts that wait to be judged abandoned."""

from handbill.migrations import online

revision = "0057"
down_revision = "0056"


def upgrade() -> None:
    online.create_index("ix_carts_idle_since", "ON carts (idle_since) WHERE idle_since IS NOT NULL")
