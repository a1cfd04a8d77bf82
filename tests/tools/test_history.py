"""The demo's history, checked against its own raw rows."""

import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from handbill_tools.local.routing import Route, find_route
from handbill_tools.tour import ads, banners, coupons, customers, journeys, outreach, pictures
from handbill_tools.tour.experiments import EXPERIMENTS
from handbill_tools.tour.history import book_club, days, left_carts, month, shoe_week, shoppers
from handbill_tools.tour.history.past import Past
from handbill_tools.tour.products import PRODUCTS
from tests.tools.guides import InlineGuide

NOW = datetime(2026, 3, 31, 7, 30, tzinfo=UTC)
OPENAPI = json.loads((Path(__file__).parents[2] / "functions/api_docs/openapi.json").read_text())
WRITING_ROUTES = [
    Route(method.upper(), path, "")
    for path, methods in OPENAPI["paths"].items()
    for method in methods
    if method != "get"
]


@pytest.fixture
def past(system, tmp_path):
    past = Past(system.stack)
    with past.entered(tmp_path):
        yield past


def row_counts(sql):
    """Daily counts are left out, since their number depends on how many connections wrote.

    So is the feed, which rightly tells of an import each time that it is repeated.
    """
    tables = sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    return {
        name: sql(f"SELECT count(*) FROM {name}")[0][0]
        for (name,) in tables
        if not name.endswith("daily_counts") and name != "feed_events"
    }


def check_experiments(admin, sql):
    checkout, sale = (
        admin.call("GET", f"{EXPERIMENTS}/{each['id']}") for each in admin.listed(EXPERIMENTS)
    )
    kinds = {item["kind"] for item in sale["items"]}
    assert kinds == {"banner_campaign", "promotion", "outreach_campaign"}
    early, clear = (
        admin.call("GET", f"{EXPERIMENTS}/{each['id']}/results") for each in (checkout, sale)
    )
    assert (checkout["status"], early["verdict"]) == ("RUNNING", "not_yet")
    assert (sale["status"], clear["verdict"]) == ("STOPPED", "better")
    assert [arm["discountGiven"] > 0 for arm in clear["arms"]] == [False, True]
    assert clear["arms"][1]["revenue"] == 9 * clear["arms"][1]["discountGiven"]
    stored = "SELECT arms FROM experiment_results WHERE experiment_id = :id ORDER BY computed_at"
    course = [arms[1]["revenue"] for (arms,) in sql(stored, id=sale["id"])]
    assert course == sorted(course)
    assert course[0] < course[-1] == clear["arms"][1]["revenue"]


@pytest.mark.slow
def test_every_day_has_history_and_every_count_follows_from_the_rows(system, past, sql, nudging):
    assert month.live(past, NOW).keys() == PRODUCTS.keys()
    assert past.at(NOW).call("GET", "/api/admin/brand")["name"] == "Demo Books"

    for rows in (
        "banner_events WHERE kind = 'impression'",
        "banner_events WHERE kind = 'click'",
        "ad_impressions",
        "promotion_usages",
        "(SELECT CAST(paid_at AT TIME ZONE 'Asia/Singapore' AS date) AS day"
        " FROM subscription_payments) AS paid",
    ):
        found = {day for (day,) in sql(f"SELECT DISTINCT day FROM {rows}")}
        assert found >= {NOW.date() - timedelta(days=ago) for ago in range(1, 31)}, rows
    for counted, rows in (
        ("sum(impressions + clicks) FROM banner_daily_counts", "banner_events"),
        ("sum(impressions) FROM ad_daily_counts", "ad_impressions"),
        ("sum(views) FROM ad_daily_counts", "ad_views"),
        ("sum(clicks) FROM ad_daily_counts", "ad_clicks WHERE NOT is_orphan"),
        (
            "sum(usage_count) + (SELECT coalesce(sum(change), 0) FROM promotion_pending_counts)"
            " FROM promotions",
            "promotion_usages",
        ),
    ):
        assert sql(f"SELECT {counted}")[0][0] == sql(f"SELECT count(*) FROM {rows}")[0][0] > 0
    assert sql("SELECT max(occurred_at) FROM banner_events")[0][0] < NOW

    admin = past.at(NOW)
    # 31 of the 90 days have begun, which is 15.5 of 45 credits, rounded up.
    balance = admin.call("GET", "/team/credits/demo-bakery")
    assert balance == {"available": 105, "reserved": 29, "consumed": 16}
    [(spent, budget)] = sql("SELECT budget_spent, budget FROM promotions WHERE budget > 0")
    assert 0 < spent < budget / 2
    unpaid = "SELECT payment_method, status FROM subscription_payments WHERE status <> 'COMPLETED'"
    assert sorted(map(tuple, sql(unpaid))) == [("BANK", "PENDING"), ("STRIPE", "FAILED")]
    mailed = "SELECT impressions, clicks, conversions FROM outreach_campaigns WHERE round > 0"
    upgrade, letter = map(tuple, sql(f"{mailed} AND experiment_id IS NULL ORDER BY seq"))
    assert upgrade == (40, 10, 3)
    [(placed,)] = sql("SELECT count(*) FROM orders WHERE id LIKE 'demo-order-letter-%'")
    [(by_code,)] = sql(
        "SELECT count(*) FROM message_orders WHERE by_code AND order_id NOT LIKE '%-left-%'"
    )
    [sent] = admin.listed(f"{outreach.CAMPAIGNS}?search={book_club.NAME}")
    # A reader who clicked may also have ordered without their code.
    assert letter[0] > letter[1] > sent["orders"] >= by_code == placed > 3
    assert sent["revenue"] > 0
    [journey] = admin.listed(journeys.JOURNEYS)
    stats = admin.call("GET", f"{journeys.JOURNEYS}/{journey['id']}/stats")
    won = sql("SELECT id FROM orders WHERE id LIKE '%-left-%'")
    paid = sum(admin.call("GET", f"/host/orders/{id}")["total"] for (id,) in won)
    assert (stats["orders"], stats["revenue"]) == (len(won), paid)
    assert stats["entered"] == sum(left_carts.CARTS_EACH_DAY)
    assert min(stats["active"], stats["completed"], stats["exited"]) > 0
    reminder, _, code = stats["steps"]
    assert all(each["sends"] > each["clicks"] > each["orders"] > 0 for each in (reminder, code))
    assert sql("SELECT min(due_at) FROM journey_runs")[0][0] > NOW + timedelta(hours=20)
    [rejected] = admin.listed(f"{ads.REVIEW}?status=rejected")
    assert [review["notes"] for review in rejected["reviews"]] == [month.REVIEWERS_NOTE]
    for campaign in admin.listed("/team/sponsored/campaigns"):
        report = admin.call("GET", f"/team/sponsored/campaigns/{campaign['id']}/analytics")
        assert len(report["days"]) >= shoe_week.DAYS - 1
        assert report["impressions"] > report["billedClicks"] > report["orders"] > 0
        assert 0 < report["spend"] == campaign["spent"] < campaign["totalBudget"] / 2
    [priced] = (each for each in admin.listed("/admin/campaigns") if each["cpcPaisa"])
    assert 0 < priced["spentPaisa"] < priced["budgetTotalPaisa"] / 2
    sizes = {segment["name"]: segment["size"] for segment in admin.listed(customers.SEGMENTS)}
    assert len(sizes) == 4
    assert all(10 <= size <= shoppers.SHOPPERS / 2 for size in sizes.values()), sizes
    too_early = "users.id = customer_id AND source = 'IMPORT' AND placed_at < users.created_at"
    assert not sql(f"SELECT 1 FROM orders JOIN users ON {too_early}")
    check_experiments(admin, sql)
    assert system.providers.outbox() == []
    assert not sql("SELECT 1 FROM subscription_payments WHERE awaits_provider")


@pytest.mark.slow
def test_a_history_that_is_cut_short_is_finished_without_copies(system, past, sql, monkeypatch):
    monkeypatch.setattr(days, "DAYS", 1)
    monkeypatch.setattr(month, "MAILING_DAY", 0)
    monkeypatch.setattr(month, "LETTER_DAY", 0)
    monkeypatch.setattr(shoppers, "SHOPPERS", 10)
    monkeypatch.setattr(left_carts, "CARTS_EACH_DAY", (4, 1))
    month.live(past, NOW)
    uninterrupted = row_counts(sql)
    system.reset()
    past.providers.reset()

    stopped_at = set()

    def interrupt_after_a_new_kind_of_write(answer):
        route = find_route(WRITING_ROUTES, answer.request.method, answer.request.url.path)
        assert route or answer.request.method == "GET", answer.request.url
        if route and route not in stopped_at:
            stopped_at.add(route)
            raise InterruptedError

    past.client.event_hooks["response"].append(interrupt_after_a_new_kind_of_write)
    # Each route interrupts once, whatever ids are in its path, so the last attempt cannot be cut.
    for _ in range(len(WRITING_ROUTES) + 1):
        with suppress(InterruptedError):
            month.live(past, NOW)
            break
    kinds = {route.path.rpartition("/")[2] for route in stopped_at}
    assert {"coupon", "order", "subscribe", "reject", "refunds"} <= kinds
    month.live(past, NOW)
    assert row_counts(sql) == uninterrupted


def test_a_database_that_has_the_demo_already_gets_no_history(past, sql):
    ads.set_up(past.at(NOW))
    before = row_counts(sql)
    assert month.live(past, NOW) == {}
    assert row_counts(sql) == before


def test_the_demo_products_links_follow_the_port_and_a_users_own_are_kept(system):
    guide, own = InlineGuide(system), "https://shop.example/pen.png"
    coupons.set_up(guide)
    guide.save("/host/catalog/products/demo-pen", {"name": "Pen", "imageUrl": own})
    pictures.point_products_at(guide, "http://127.0.0.1:9000")
    atlas, _, pen = guide.listed("/host/catalog/products")
    assert atlas["imageUrl"] == "http://127.0.0.1:9000/_local/shop/demo-atlas.png"
    assert (atlas["categoryIds"], pen["imageUrl"]) == (["demo-maps"], own)


def test_the_demo_pictures_follow_the_port_and_a_users_own_is_kept(system):
    guide, own = InlineGuide(system), "https://shop.example/_local/shop/wide.png"
    edited = banners.set_up(guide)["bannerPublicId"]
    pictures.point_at(guide, "http://127.0.0.1:8000")
    guide.call("PATCH", f"/admin/banners/{edited}", {"imageUrl": own})
    pictures.point_at(guide, "http://127.0.0.1:9000")
    images = {banner["imageUrl"] for banner in guide.listed("/admin/banners")}
    assert images == {own, "http://127.0.0.1:9000/_local/shop/season.png"}
