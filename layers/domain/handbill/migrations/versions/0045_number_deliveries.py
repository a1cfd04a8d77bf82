"""Give each delivery an id, and index deliveries by it and by when they are due."""

from handbill.migrations import online

revision = "0045"
down_revision = "0044"

_PARTIAL_INDEXES = {
    "waiting_singles": """(coalesce(retry_at, to_timestamp((NOT transactional)::integer)), id)
      WHERE source_kind <> 'CAMPAIGN' AND status = 'WAITING'""",
    "sending_singles": "(attempted_at) WHERE source_kind <> 'CAMPAIGN' AND status = 'SENDING'",
    "by_age": "(created_at) WHERE created_at IS NOT NULL",
    "to_try_again": """(retry_at)
      WHERE source_kind = 'CAMPAIGN' AND status = 'WAITING' AND retry_at IS NOT NULL""",
}


def upgrade() -> None:
    online.update_in_batches("deliveries", "user_id", "id = DEFAULT", "id IS NULL")
    with online.connection() as database:
        # A valid check lets the next migration make the column NOT NULL without reading the table.
        database.exec_driver_sql("""
        ALTER TABLE deliveries DROP CONSTRAINT IF EXISTS has_id,
          ADD CONSTRAINT has_id CHECK (id IS NOT NULL) NOT VALID""")
        database.exec_driver_sql("ALTER TABLE deliveries VALIDATE CONSTRAINT has_id")
    online.create_index("pk_deliveries", "ON deliveries (id)", unique=True)
    online.create_index(
        "ix_deliveries_user_id", "ON deliveries (user_id, source_id, round)", unique=True
    )
    for name, definition in _PARTIAL_INDEXES.items():
        online.create_index(f"ix_deliveries_{name}", f"ON deliveries {definition}")
