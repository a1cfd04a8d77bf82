"""Finds the deliveries that wait for quiet hours to end."""

from handbill.migrations import online

revision = "0050"
down_revision = "0049"


def upgrade() -> None:
    online.create_index(
        "ix_deliveries_put_off",
        "ON deliveries (source_id, retry_at)"
        " WHERE status = 'WAITING' AND starts_with(detail, 'Quiet hours')",
    )
