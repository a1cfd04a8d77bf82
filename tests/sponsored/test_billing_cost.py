"""Billing, crediting and reporting read their own rows, however many others there are."""

from datetime import date
from uuid import uuid4

import pytest

from handbill.sponsored import analytics, event_writer
from tests.system.test_rows_read import FEW, fill, rows_read, work

__all__ = ["work"]

NUMBERED = "CAST(n AS text)"
TABLES = {
    "orders": {},
    "order_lines": {},
    "sponsored_events": {"kind": "'click'", "user_id": NUMBERED},
    "sponsored_daily_counts": {"spend_milli": "1"},
    "sponsored_purchases": {},
    "sponsored_sales": {},
}


@pytest.mark.parametrize("plans", ["force_custom_plan", "force_generic_plan"])
def test_a_batch_and_a_report_go_by_indexes(work, plans):
    for table, values in TABLES.items():
        fill(work, table, **values)
    work.run(f"SET LOCAL plan_cache_mode = {plans}")
    work.run("SET LOCAL random_page_cost = 1.1")  # Tables this small are otherwise cheaper to scan.
    now, campaign_id = work.now.isoformat(), uuid4()

    def act():
        common = {"id": uuid4().hex, "user_id": "1", "occurred_at": now}
        bid = {"campaign_id": str(campaign_id), "product_id": "1", "nonce": "n", "price_milli": 10}
        events = [
            {"kind": "click", "auctioned_at": now, **bid, **common},
            {"kind": "purchase", "amounts": {"1": 5}, **common},
        ]
        event_writer.write(work, [{"received_at": now, "events": events}])
        assert analytics.totals_of(work, [campaign_id])[campaign_id].orders
        analytics.spend_by_day(work, date(2020, 2, 1), date(2020, 2, 1))

    # Each run adds a sale, which the later runs read again.
    for table in TABLES:
        assert rows_read(work, table, act) < FEW * 2, table
