from datetime import timedelta

import pytest

from handbill.kit import logs, settings
from handbill.kit.db.work import Work
from handbill.kit.settings import SettingError
from handbill.retention import batches
from handbill.retention.policies import RetentionSettings
from tests.ads.traffic import Slot, counts
from tests.banners.builders import make_showing, ok, track
from tests.outreach.marketer import Marketer, at, link
from tests.promotions.shop import Shop
from tests.subscriptions.seller import NOW


@pytest.fixture
def expire(system, clock, configure):
    """Runs the job twice, so many days on. Gives what the first run deleted."""
    clock.set(NOW)
    configure(EVENT_RETENTION_DAYS=30, FEED_RETENTION_DAYS=36_500)

    def run(days):
        system.drain()
        clock.advance(days=days)
        deleted = system.run_job("event_retention")
        assert not any(system.run_job("event_retention").values())
        return {table: count for table, count in deleted.items() if count}

    return run


def test_old_banner_events_go_and_still_count_exactly_once(
    expire, system, admin, api, sql, monkeypatch
):
    monkeypatch.setattr(batches, "ROWS_AT_A_TIME", 2)
    showing = make_showing(admin)
    for id in "abcde":
        track(api, "impression", correlationId=id, **showing.ids)
    assert expire(30) == {}
    track(api, "impression", correlationId="young", **showing.ids)
    system.drain()
    before = showing.stats(admin)
    assert before["impressions"] == 6
    assert expire(1) == {"banner_events": 5}
    assert sql("SELECT correlation_id FROM banner_events") == [("young",)]
    assert sql("SELECT length(hash) FROM banner_spent_hashes") == [(16,)] * 5
    assert sql("SELECT 1 FROM banner_spent_ids") == []

    for kind in ("impression", "click"):
        track(api, kind, correlationId="a", **showing.ids)
    system.drain()
    after = showing.stats(admin)
    assert (after["impressions"], after["clicks"]) == (6, 1)


def test_old_ad_events_go_and_the_report_stays(expire, system, signed_in, api, clock):
    slot = Slot(signed_in)
    slot.run()
    ad = slot.served(api)
    api.post(ad["viewUrl"])
    api.get(ad["clickUrl"])
    assert expire(30) == {}
    clock.advance(days=1)
    before = slot.analytics()
    assert counts(before) == (1, 1, 1, 1)
    assert expire(0) == {"ad_impressions": 1, "ad_views": 1, "ad_clicks": 1}
    api.post(ad["viewUrl"])
    system.drain()
    assert slot.analytics() == before


def test_old_outreach_events_go_and_an_email_is_still_clicked_once(expire, system, signed_in, api):
    marketer = Marketer(system, signed_in)
    marketer.person()
    banner = marketer.campaign()
    email = marketer.campaign("EMAIL", callToActionUrl="/upgrade")
    (mail,) = marketer.dispatch()
    marketer.track(banner, "impression")
    api.get(link(mail, "click"))
    assert expire(31) == {"outreach_events": 1}
    api.get(link(mail, "click"))
    assert (marketer.counts(banner), marketer.counts(email)) == ((1, 0, 0), (1, 1, 0))


def test_an_id_that_the_first_release_kept_still_stops_a_repeat(system, admin, api, sql):
    showing = make_showing(admin)
    sql("INSERT INTO banner_spent_ids VALUES ('a', 'impression', true)")
    for kind in ("impression", "click"):
        track(api, kind, correlationId="a", **showing.ids)
    system.drain()
    assert sql("SELECT kind FROM banner_events") == [("click",)]


def test_only_devices_that_the_first_release_dropped_go(expire, sql):
    sql("""INSERT INTO device_tokens (id, user_id, is_active, updated_at)
        VALUES ('dropped', 'ada', false, '2020-01-01'), ('used', 'ada', true, '2020-01-01')""")
    assert expire(0) == {"device_tokens": 1}
    assert sql("SELECT id FROM device_tokens") == [("used",)]


def test_abandoned_carts_go_and_an_order_can_be_repeated_and_refunded(
    expire, system, signed_in, configure
):
    shop = Shop(signed_in)
    shop.coupon()
    order = shop.buy("ordered")
    shop.hold("abandoned")
    assert expire(400) == {"promotion_holds": 1}
    shop.cart("young")
    configure(CART_RETENTION_DAYS=30)
    assert expire(30) == {"carts": 1}
    assert shop.host.get("/host/carts/abandoned").status_code == 404
    assert ok(shop.order("ordered")) == order
    assert ok(shop.refund("ordered"))["total"] == order["total"]
    assert system.run_job("audit")["differences"] == 0


def test_matched_callbacks_go_and_unmatched_ones_stay(expire, sql, clock, configure):
    sql(
        """INSERT INTO payment_callbacks (
          provider, event_id, reference, state, attempts, received_at, matched_at)
        VALUES ('STRIPE', 'matched', 'a', 'PAID', 1, :now, :now),
          ('STRIPE', 'unmatched', 'b', 'PAID', 1, :now, NULL)""",
        now=clock.now(),
    )
    assert expire(400) == {}
    configure(CALLBACK_RETENTION_DAYS=400)
    assert expire(0) == {}
    assert expire(1) == {"payment_callbacks": 1}
    assert sql("SELECT event_id FROM payment_callbacks") == [("unmatched",)]


def test_deliveries_go_once_their_campaign_can_never_send_again_and_its_figures_stay(
    expire, system, signed_in, clock, configure, sql, monkeypatch
):
    monkeypatch.setattr(batches, "ROWS_AT_A_TIME", 2)
    marketer = Marketer(system, signed_in)
    for user in ("ada", "bob"):
        marketer.person(user)
    marketer.person("cy", marketingOptOut=True)
    until = (clock.now() + timedelta(days=1)).isoformat()
    campaigns = [marketer.campaign("EMAIL", scheduledUntil=until) for _ in range(5)]
    completed, cancelled, deleted, paused, ran_out = campaigns
    marketer.dispatch()
    ok(marketer.admin.post(at(completed, "/redispatch"), json={"everyone": True}))
    marketer.dispatch()
    for campaign, status in (
        (completed, "COMPLETED"),
        (cancelled, "CANCELLED"),
        (paused, "PAUSED"),
    ):
        ok(marketer.move(campaign, status))
    marketer.admin.delete(at(deleted)).raise_for_status()

    def figures():
        return [
            ok(marketer.admin.get(at(campaign, page)))
            for campaign in (completed, cancelled)
            for page in ("", "/progress")
        ]

    assert expire(400) == {}
    before = figures()
    configure(DELIVERY_RETENTION_DAYS=400, EVENT_RETENTION_DAYS=1000)
    assert expire(0) == {}
    assert expire(1) == {"outreach_deliveries": 4 * 3}
    left = sql("SELECT DISTINCT CAST(campaign_id AS text) FROM outreach_deliveries")
    assert set(left) == {(paused["id"],), (ran_out["id"],)}
    assert figures() == before
    assert system.run_job("audit")["differences"] == 0


def test_a_backlog_starves_no_other_table_and_is_a_metric(system, clock, sql, monkeypatch):
    """Each batch is of one row, and takes a tenth of the job's time."""
    clock.set(NOW)
    sql(
        """INSERT INTO ad_views (impression_id, counted, invalid_reason, viewed_at)
        SELECT gen_random_uuid(), true, '', :old FROM generate_series(1, 20)""",
        old=clock.now() - timedelta(days=401),
    )
    sql(
        """INSERT INTO idempotency_keys (scope, fingerprint, status, answer, created_at)
        SELECT int4send(n), '', 200, '', :old FROM generate_series(1, 20) AS n""",
        old=clock.now() - timedelta(days=402),
    )

    def seconds_left(work):
        rows = "SELECT (SELECT count(*) FROM ad_views) + (SELECT count(*) FROM idempotency_keys)"
        return 1000 - 100 * (40 - work.run(rows)[0][0])

    metrics = []
    monkeypatch.setattr(batches, "ROWS_AT_A_TIME", 1)
    monkeypatch.setattr(Work, "seconds_left", seconds_left)
    monkeypatch.setattr(logs, "add_to_metric", lambda *metric: metrics.append(metric))
    done = system.run_job("event_retention")
    assert done["ad_views"] + done["idempotency_keys"] == 10
    assert min(done["ad_views"], done["idempotency_keys"]) >= 4
    assert metrics == [("RetentionBacklogHours", 48)]


@pytest.mark.parametrize("kind", ["EVENT", "CART", "DELIVERY", "CALLBACK"])
@pytest.mark.parametrize("days", ["29", "-1", "36501", "never"])
def test_a_retention_out_of_range_is_refused(configure, kind, days):
    configure(**{f"{kind}_RETENTION_DAYS": days})
    with pytest.raises(SettingError, match=f"{kind}_RETENTION_DAYS"):
        settings.load(RetentionSettings)
