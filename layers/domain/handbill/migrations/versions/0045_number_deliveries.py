"""Give each delivery an id, and build the indexes that will replace its primary key."""

from handbill.migrations import online

revision = "0045"
down_revision = "0044"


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
