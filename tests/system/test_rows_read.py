"""Work must not read the rows that are none of its business, however many there are."""

from datetime import date
from hashlib import md5
from uuid import UUID

import pytest
import sqlalchemy as sa

from handbill.ads import analytics
from handbill.banners.tables import Banner, Campaign, Placement
from handbill.console.reads import figures, lineups, revenue
from handbill.kit.api.paging import PageQuery
from handbill.kit.api.reports import ReportQuery
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from handbill.messaging.sending import overdue, preparing, sender
from handbill.migrations.schema import METADATA
from handbill.outreach import counting
from handbill.outreach.admin import previews
from handbill.outreach.source import CampaignSource
from handbill.promotions import cart_reads

MANY = 3000
FEW = 100  # The planner reads some rows too, to find where an index ends.
ID = "CAST(md5(CAST(n AS text)) AS uuid)"
FIRST = UUID(md5(b"1", usedforsecurity=False).hexdigest())
DAY = "date '2020-01-01' + n / 10"
FILLERS = {
    sa.Boolean: "false",
    sa.Integer: "0",
    sa.Numeric: "0",
    sa.Uuid: ID,
    sa.Date: DAY,
    sa.DateTime: DAY,
    sa.JSON: "'{}'",
    sa.String: "CAST(n AS text)",
}


@pytest.fixture
def work(system):
    """Rolled back, so that no other test plans with these statistics."""
    with transaction(Actor(id="root", roles=frozenset({"SUPER_ADMIN"}))) as work:
        work.run("SET LOCAL session_replication_role = replica")  # Rows need no parents.
        yield work
        work.session.rollback()
        work.session.begin()


def filler(column):
    if isinstance(column.type, sa.Enum):
        return f"'{column.type.enums[0]}'"
    return next(sql for kind, sql in FILLERS.items() if isinstance(column.type, kind))


def fill(work, table, count=MANY, **given):
    """Values are SQL, in which `n` is the row's number."""
    values = {
        column.name: filler(column)
        for column in METADATA.tables[table].columns
        if not column.nullable and column.server_default is None and column.name not in given
    } | given
    work.run(
        f"INSERT INTO {table} ({', '.join(values)})"
        f" SELECT {', '.join(values.values())} FROM generate_series(1, {count}) AS n"
    )
    work.run(f"ANALYZE {table}")


def rows_read(work, table, act):
    counter = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = :t"
    [[before]] = work.run(counter, t=table)
    act()
    [[after]] = work.run(counter, t=table)
    return after - before


@pytest.mark.parametrize(
    ("figure", "table", "values"),
    [
        (figures.banner_days, "banner_daily_counts", {"invalid_reason": "''"}),
        (figures.ad_days, "ad_daily_counts", {"invalid_reason": "''"}),
        (figures.coupon_revenue, "promotion_usages", {"cart_id": "'a'"}),
        (
            figures.subscription_revenue,
            "subscription_payments",
            {"status": "'COMPLETED'", "paid_at": DAY},
        ),
        (figures.offer_counts, "subscription_payments", {"status": "'FAILED'"}),
    ],
)
def test_the_overview_reads_no_earlier_days(work, figure, table, values):
    fill(work, table, **values)
    assert rows_read(work, table, lambda: figure(work, date(2021, 1, 1))) < FEW


@pytest.mark.parametrize("table", ["orders", "message_orders", "sponsored_sales"])
def test_the_overviews_revenue_reads_no_earlier_orders(work, table):
    for each in ("orders", "message_orders", "sponsored_sales"):
        fill(work, each)

    def add_up():
        period = revenue.period_from(work, date(2021, 1, 1))
        for read in (revenue.taken, revenue.of_messages, revenue.of_sponsored_products):
            read(work, period)

    assert rows_read(work, table, add_up) < FEW


@pytest.mark.parametrize("subject", [Banner, Campaign, Placement])
def test_a_lineup_reads_only_its_own_assignments(work, subject):
    for table in ("banners", "banner_campaigns", "banner_placements"):
        fill(work, table, 1000)
    for table in ("banner_placement_links", "banner_assignments"):
        fill(work, table, 1000)

    def search():
        assert lineups.search(work, subject, FIRST, PageQuery()).meta.total == 1

    assert rows_read(work, "banner_assignments", search) < FEW


def test_a_payment_that_converted_nothing_is_looked_at_once(work):
    offer = f"'{FIRST}'"
    fill(work, "outreach_campaigns", 1, promotional_item_id=offer)
    fill(work, "subscription_payments", promo_id=offer, status="'COMPLETED'", paid_at=DAY)

    def attribute():
        assert counting.attribute(work, [FIRST]) == 0

    assert list(counting.offers_to_attribute(work)) == [FIRST]
    assert rows_read(work, "subscription_payments", attribute) >= MANY
    assert list(counting.offers_to_attribute(work)) == []
    assert rows_read(work, "subscription_payments", attribute) < FEW
    work.run("UPDATE subscription_payments SET paid_at = now() WHERE id = :id", id=FIRST)
    assert 0 < rows_read(work, "subscription_payments", attribute) < FEW


@pytest.mark.parametrize("plans", ["force_custom_plan", "force_generic_plan"])
@pytest.mark.parametrize("segment", ["CLUB-7", "RULE-7"])
def test_a_segments_preview_reads_only_its_members(work, plans, segment):
    fill(work, "users", email="n || '@example.com'", segments="ARRAY['Club-' || n / 10]")
    work.run("SELECT gin_clean_pending_list('ix_users_segments')")
    fill(work, "segments", 300, name="'Rule-' || n", filling="n", size="10")
    fill(work, "segment_members", filling="n / 10")
    work.run(f"SET LOCAL plan_cache_mode = {plans}")
    draft = previews.OutreachDraft(type="EMAIL", target_audience={"userSegments": [segment]})

    def preview():
        assert previews.preview(work, draft).audience.total == 10

    assert rows_read(work, "users", preview) < FEW


@pytest.mark.parametrize("table", ["users", "deliveries"])
def test_looking_for_a_shared_address_reads_no_other_addresses(work, table):
    content = {"title": "'Sale'", "message": "'Hello'", "target_audience": "'{}'"}
    fill(work, "outreach_campaigns", 1, type="'EMAIL'", status="'ACTIVE'", **content)
    user = "to_char(n, 'FM0000')"
    fill(work, "users", id=user, email="n || '@example.com'")
    fill(work, "deliveries", source_id=f"'{FIRST}'", user_id=user)
    work.run("""UPDATE deliveries
      SET status = 'SENT', address_hash = sha256(CAST(user_id AS bytea)) WHERE user_id < '2000'""")

    def claim():
        source = CampaignSource(FIRST)
        draft, rows = source.draft(work), sender.claim_of_campaign(work, FIRST)
        assert len(preparing.prepare(work, source, draft, rows)) == 16

    assert rows_read(work, table, claim) < FEW


def test_a_claim_reads_no_sent_deliveries_though_the_statistics_say_that_all_wait(work):
    fill(work, "outreach_campaigns", 1, type="'EMAIL'", status="'ACTIVE'")
    user = "to_char(n, 'FM0000')"
    fill(work, "deliveries", source_id=f"'{FIRST}'", user_id=user)
    work.run("UPDATE deliveries SET status = 'SENT' WHERE user_id < '2000'")
    assert 0 < rows_read(work, "deliveries", lambda: sender.claim_of_campaign(work, FIRST)) < FEW


@pytest.mark.parametrize("plans", ["auto", "force_generic_plan"])
def test_looking_for_single_and_overdue_messages_reads_none_that_wait_their_time(work, plans):
    fill(
        work,
        "deliveries",
        source_kind="CASE WHEN n > 1500 THEN 'TEMPLATE' ELSE 'CAMPAIGN' END",
        status="CASE WHEN n > 2500 THEN 'SENT' ELSE 'WAITING' END",
        retry_at="CASE WHEN n > 1000 THEN timestamptz '2999-01-01' END",
    )
    work.run(f"SET LOCAL plan_cache_mode = {plans}")

    def look():
        assert not sender.claim_singles(work)
        assert not overdue.tasks(work)

    assert rows_read(work, "deliveries", look) < FEW


def test_a_claim_does_not_read_again_past_the_deliveries_that_are_put_off(work):
    asleep = "CASE WHEN n < 2000 THEN timestamptz '2999-01-01' END"
    fill(
        work, "deliveries", source_id=f"'{FIRST}'", user_id="to_char(n, 'FM0000')", retry_at=asleep
    )
    assert (
        0
        < rows_read(work, "deliveries", lambda: sender.claim_of_campaign(work, FIRST, "2015"))
        < FEW
    )


def test_a_kept_plan_of_an_ad_report_reads_no_other_campaigns_days(work):
    fill(work, "ad_campaigns", 1)
    for table in ("ad_placements", "ad_creatives"):
        fill(work, table, 20)
    fill(work, "ad_bookings", 20, campaign_id=f"'{FIRST}'")
    fill(work, "ad_daily_counts", invalid_reason="''", impressions="1")
    work.run("SET LOCAL plan_cache_mode = force_generic_plan")

    def report():
        assert len(analytics.for_team(work, FIRST, ReportQuery()).days) == 3

    assert rows_read(work, "ad_daily_counts", report) < FEW


@pytest.mark.parametrize("table", ["carts", "promotion_holds", "promotion_usages"])
def test_applying_a_coupon_reads_no_other_customers_history(work, table):
    coupon = f"'{FIRST}'"
    limits = {"usage_limit": "10000", "usage_limit_per_customer": "1", "hold_count": str(MANY)}
    fill(work, "promotions", 1, code="'OWN'", **limits)
    fill(work, "promotion_codes", 1, promotion_id=coupon, code="'ONCE'", batch_id=ID)
    fill(work, "carts", lines="'[]'")
    fill(work, "promotion_holds", promotion_id=coupon, customer_id="n", expires_at="'2999-01-01'")
    fill(work, "promotion_usages", promotion_id=coupon, cart_id="'a'")

    def lock():
        found = cart_reads.lock_to_hold(work, cart_reads.Request("1", code="ONCE")).entered
        assert (found.held, found.redeemed_by_customer) == (MANY - 1, 1)

    for _ in range(7):  # PostgreSQL may change to a kept plan after five runs.
        assert rows_read(work, table, lock) < FEW
