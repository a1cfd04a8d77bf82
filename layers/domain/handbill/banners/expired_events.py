"""What is left of a banner event after its retention: a hash, by which a repeat is known.

An event's id comes from the caller, and a repeat of it must never count, however late.
"""


def keep_hashes_sql(events: str) -> str:
    """SQL that keeps a hash for each row of `events`, which has the columns of `banner_events`."""
    return f"""
    INSERT INTO banner_spent_hashes
    SELECT {_hash_sql(events, f"{events}.counted")} FROM {events} ON CONFLICT DO NOTHING"""


def is_repeat_sql(event: str, counted: str) -> str:
    """SQL for whether the row `event`, with its `correlation_id` and `kind`, is such a repeat."""
    # The planner may answer EXISTS by hashing a whole table. OFFSET keeps it to one look-up.
    return f"""(
    EXISTS (SELECT FROM banner_spent_hashes WHERE hash = {_hash_sql(event, counted)} OFFSET 0)
    OR EXISTS (SELECT FROM banner_spent_ids AS spent
      WHERE spent.correlation_id = {event}.correlation_id AND spent.kind = {event}.kind
        AND spent.counted = ({counted}) OFFSET 0))"""


def _hash_sql(event: str, counted: str) -> str:
    """The first 16 bytes of a SHA-256. Stored hashes depend on it, so it must never change."""
    key = f"{event}.kind || ' ' || CAST({counted} AS text) || ' ' || {event}.correlation_id"
    return f"substr(sha256(convert_to({key}, 'UTF8')), 1, 16)"
