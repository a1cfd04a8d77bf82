"""Each column that names a user is erased, reading only their rows, or is kept on purpose."""

import re

import pytest
import sqlalchemy as sa

from handbill.host import erasure
from handbill.migrations.schema import METADATA
from tests.system.test_rows_read import FEW, fill, rows_read, work

__all__ = ["work"]

NAMES_A_USER = re.compile(
    r"(^|(?<!per)_)(user|customer|viewer|clicker|owner|person|recipient|payer|buyer|actor|member)(_ids?)?$"
    r"|_by$|(^|_)(email|phone|address)(_hash)?$"
)

ERASED = {
    "activity.user_id",
    "anonymous_links.user_id",
    "ad_clicks.clicker_id",
    "ad_impressions.viewer_id",
    "banner_events.user_id",
    "carts.customer_id",
    "promotion_codes.customer_id",
    "promotion_holders.customer_id",
    "promotion_holds.customer_id",
    "device_tokens.user_id",
    "experiment_entries.user_id",
    "idempotency_keys.user_ids",
    "journey_entries.user_id",
    "journey_runs.user_id",
    "message_clicks.user_id",
    "outreach_conversions.user_id",
    "deliveries.user_id",
    "outreach_events.user_id",
    "segment_members.user_id",
    "sponsored_events.user_id",
    "sponsored_purchases.user_id",
    "users.id",
}
CLEARED_WITH_THE_USER_ID = {"deliveries.address_hash"}
KEPT = {
    "created_by": "It is the record of who made a thing, or moved money.",
    "ad_campaigns.cancelled_by": "It is the record of who stopped ads that were paid for.",
    "address_spellings.address_hash": "An old unsubscribe link needs it to find the address.",
    "credit_balances.owner_id": "A wallet is money.",
    "credit_ledger.owner_id": "The ledger is never changed.",
    "feed_events.actor": "It is the record of who changed a thing, and holds only an id.",
    "message_brand.postal_address": "It is the brand's own address, not a user's.",
    "offer_redemptions.user_id": "It still counts towards the user's limits and their one trial.",
    "orders.customer_id": "An order is money.",
    "promotion_usages.customer_id": "A redemption still counts towards the limit per customer.",
    "subscription_payments.user_id": "A payment is money.",
    "subscriptions.user_id": "It is what a payment bought.",
    "suppressions.address_hash": "Someone who said no must not be mailed if they come back.",
}
DELETED_WHOLE = {"users", "carts", "device_tokens"}
COLUMNS = {str(column): column for table in METADATA.tables.values() for column in table.columns}


def test_each_column_that_names_a_user_is_erased_or_kept_on_purpose():
    forgotten = [
        name
        for name, column in COLUMNS.items()
        if NAMES_A_USER.search(column.name)
        and column.table.name not in DELETED_WHOLE
        and not {name, column.name} & (ERASED | CLEARED_WITH_THE_USER_ID | KEPT.keys())
    ]
    assert not forgotten, (
        f"Erasure knows nothing of {forgotten}. Either erase each from handbill/host/erasure.py,"
        " by an index, and add it to ERASED in this file; or add it to KEPT with the reason."
        " Then say which in docs/erasure.md."
    )


def test_the_lists_name_only_columns_that_exist():
    assert (ERASED | KEPT.keys()) - COLUMNS.keys() == {"created_by"}


@pytest.mark.parametrize("plans", ["force_custom_plan", "force_generic_plan"])
@pytest.mark.parametrize("name", sorted(ERASED))
def test_erasure_removes_the_id_and_reads_nobody_elses_rows(work, name, plans):
    column, table = COLUMNS[name], COLUMNS[name].table.name
    is_list = isinstance(column.type, sa.ARRAY)
    values = {
        each.name: "int4send(n)"
        for each in column.table.columns
        if isinstance(each.type, sa.LargeBinary)
    }
    values[column.name] = "ARRAY[CAST(n AS text)]" if is_list else "CAST(n AS text)"
    fill(work, table, **values)
    work.run(f"SET LOCAL plan_cache_mode = {plans}")

    assert rows_read(work, table, lambda: erasure.erase(work, "1")) < FEW

    ids = f"unnest({column.name})" if is_list else column.name
    assert work.run(f"SELECT {ids} FROM {table} INTERSECT VALUES ('1'), ('2')") == [["2"]]


@pytest.mark.parametrize("name", sorted(CLEARED_WITH_THE_USER_ID))
def test_erasure_clears_what_stands_beside_the_users_id(work, name):
    column, table = COLUMNS[name], COLUMNS[name].table.name
    fill(work, table, user_id="CAST(n AS text)", **{column.name: "int4send(n)"})
    erasure.erase(work, "1")
    assert work.run(f"SELECT count(*) FROM {table} WHERE {column.name} IS NULL") == [[1]]
