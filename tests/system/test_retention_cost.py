"""Retention reads the rows that it deletes, whatever else its table holds."""

from datetime import UTC, datetime

import pytest

from handbill.retention import batches
from handbill.retention.policies import POLICIES
from tests.system.test_rows_read import DAY, FIRST, MANY, fill, rows_read, work

__all__ = ["work"]

BATCH = 100
BATCHES = 8  # PostgreSQL may change to a generic plan after five.
BEFORE = datetime(2020, 8, 1, tzinfo=UTC)  # About two thirds of the rows are older.
SPARED = "n <= 1000"
VALUES = {
    "outreach_events": {
        "kind": f"CASE WHEN {SPARED} THEN 'email_click' ELSE 'click' END",
        "invalid_reason": "''",
    },
    "message_clicks": {"is_first": SPARED, "delivery_id": "n"},
    "journey_runs": {"ended_at": f"CASE WHEN NOT {SPARED} THEN {DAY} END"},
    "experiment_entries": {
        "experiment_id": f"CASE WHEN {SPARED} THEN gen_random_uuid() ELSE '{FIRST}' END"
    },
    "idempotency_keys": {"scope": "int4send(n)", "fingerprint": "''"},
    "device_tokens": {"is_active": SPARED},
    "carts": {"order_id": f"CASE WHEN {SPARED} THEN 'order' END"},
    "payment_callbacks": {"matched_at": f"CASE WHEN NOT {SPARED} THEN now() END"},
    "outreach_deliveries": {
        "source_id": f"CASE WHEN {SPARED} THEN gen_random_uuid() ELSE '{FIRST}' END",
        "status": "'SENT'",
        "round": "1",
    },
    "single_messages": {"source_kind": "'TEMPLATE'", "status": "'SENT'", "created_at": DAY},
}


def index_entries_read(work, table):
    """This counts the entries of deleted rows too."""
    read = "SELECT sum(pg_stat_get_xact_tuples_returned(indexrelid)) FROM pg_index"
    return work.run(f"{read} WHERE indrelid = to_regclass(:table)", table=table)[0][0]


@pytest.mark.parametrize("plans", ["auto", "force_generic_plan"])
@pytest.mark.parametrize("name", POLICIES)
def test_a_batch_reads_neither_young_nor_spared_nor_deleted_rows(work, monkeypatch, name, plans):
    rows = POLICIES[name].rows
    table = rows.table
    monkeypatch.setattr(batches, "ROWS_AT_A_TIME", BATCH)
    fill(work, "outreach_campaigns", 1, status="'COMPLETED'")
    fill(work, "experiments", 1, stopped_at=DAY)
    work.run(f"TRUNCATE {table} CASCADE")  # Earlier tests' rolled-back rows are still indexed.
    fill(work, table, MANY, **VALUES.get(name, {}))
    work.run(f"SET LOCAL plan_cache_mode = {plans}")
    deleting = rows.delete(work, BEFORE)

    def delete_batch():
        assert next(deleting) == BATCH

    assert rows_read(work, table, lambda: rows.oldest(work, BEFORE)) < BATCH
    for _ in range(BATCHES):
        entries = index_entries_read(work, table)
        assert rows_read(work, table, delete_batch) < 3 * BATCH
        assert index_entries_read(work, table) - entries < 2 * BATCH
