"""Writing a file reads the rows of its own range, however many other days there are."""

from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from handbill.exports.datasets import DATASETS
from tests.system.test_rows_read import FEW, FILLERS, fill, rows_read, work

__all__ = ["work"]

DAY = datetime(2020, 2, 1, tzinfo=UTC)
SINGLE = {
    "source_kind": "'TEMPLATE'",
    "source_id": FILLERS[sa.Uuid],
    "created_at": FILLERS[sa.DateTime],
}
TABLES = {
    "events": {"feed_events": {}},
    "orders": {
        "orders": {},
        "order_lines": {},
        "cart_orders": {},
        "promotion_usages": {"order_id": "CAST(n AS text)"},
    },
    "order_lines": {"orders": {}, "order_lines": {}},
    "order_refunds": {"orders": {}, "order_refunds": {}},
    "promotion_uses": {"cart_orders": {}, "promotion_usages": {"order_id": "CAST(n AS text)"}},
    "message_orders": {"orders": {}, "message_orders": {}},
    "message_clicks": {"message_clicks": {}},
    "single_messages": {"message_templates": {}, "deliveries": SINGLE},
    "journey_messages": {
        "journey_versions": {},
        "journey_steps": {},
        "deliveries": SINGLE | {"source_kind": "'JOURNEY'"},
    },
    "journey_runs": {"journey_versions": {}, "journey_runs": {"ended_at": FILLERS[sa.DateTime]}},
    "payments": {"subscription_payments": {"status": "'FAILED'"}},
    "activity": {"activity": {}},
    "ledger": {"credit_ledger": {"credits": "1"}},
    "banner_events": {"banner_events": {}},
    "banner_charges": {"banner_charges": {}},
    "ad_events": {"ad_impressions": {}, "ad_views": {}, "ad_clicks": {"invalid_reason": "''"}},
    "sponsored_events": {"sponsored_events": {}},
    "sponsored_sales": {"sponsored_sales": {}},
}


def test_every_dataset_that_is_not_split_is_tried():
    assert TABLES.keys() == {name for name, each in DATASETS.items() if not each.split_by}


@pytest.mark.parametrize("name", TABLES)
def test_a_day_is_read_by_an_index(work, name):
    dataset, tables = DATASETS[name], TABLES[name]
    for table, values in tables.items():
        fill(work, table, **values)
    work.run("SET LOCAL random_page_cost = 1.1")  # Tables this small are otherwise cheaper to scan.

    def read_a_day():
        for statement in (dataset.cuts_sql(), dataset.lines_sql()):
            work.run(statement, start=DAY, end=DAY + timedelta(days=1), rows=4)

    for table in tables:
        assert 0 < rows_read(work, table, read_a_day) < FEW, table
