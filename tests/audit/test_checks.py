from handbill.audit.auditor import CHECKS
from handbill.experiments import entries
from handbill.kit import clock as kit_clock
from handbill.kit.db.work import transaction
from handbill.retention import expiry
from tests.experiments import trials
from tests.journeys.planner import Planner, wait

AMOUNTS = ("available", "reserved", "consumed")
RUNNING, WAITING = "WHERE status = 'active'", "WHERE status = 'pending'"
PAYMENTS = "UPDATE subscription_payments SET"
ADD_ONE = "INSERT INTO journey_counts (journey_id, key, count) SELECT id, '{}', 1 FROM journeys"
MISCOUNTS = {
    "*entered": ["active"],
    "*completed": ["active", "completed"],
    "*exited": ["active", "exited"],
    ">s1": ["sends"],
}

# An error, and all that it must be reported as. A dot stands between a check and its figure.
PLANTED = {
    "UPDATE credit_balances SET available = available + 1 WHERE book = 'wallet'": [
        "balances.available"
    ],
    "UPDATE credit_balances SET reserved = reserved + 1 WHERE book = 'ad_credits'": [
        "balances.reserved",
        "reservations.reserved",
    ],
    "UPDATE credit_balances SET consumed = 0 WHERE book = 'ad_credits'": [
        "balances.consumed",
        "reservations.consumed",
    ],
    "UPDATE credit_ledger SET available = available + 1, reserved = reserved + 1,"
    " consumed = consumed + 1 WHERE kind = 'spend'": [
        f"ledger.{each} after it" for each in AMOUNTS
    ],
    f"UPDATE ad_bookings SET credits_reserved = 0 {WAITING}": ["bookings.reserved"],
    "UPDATE ad_campaigns SET status = 'rejected' WHERE status = 'pending_review'": [
        "reservations.reserved",
        "bookings.reserved",
        "bookings.reserved in the ledger",
    ],
    "UPDATE credit_ledger SET reference = NULL WHERE kind = 'consume'": [
        "sponsored_credits.consumed in the ledger",
        "sponsored_credits.reserved in the ledger",
        "bookings.consumed",
        "bookings.reserved in the ledger",
    ],
    f"UPDATE ad_bookings SET status = 'completed', credits_reserved = 0 {RUNNING}": [
        "reservations.reserved",
        "bookings.reserved in the ledger",
        "bookings.consumed by its end",
    ],
    "UPDATE sponsored_campaigns SET status = 'ENDED'": [
        "reservations.reserved",
        "sponsored_credits.reserved in the ledger",
    ],
    "UPDATE sponsored_campaigns SET credits_consumed = credits_consumed + 1": [
        "reservations.reserved",
        "reservations.consumed",
        "sponsored_credits.reserved in the ledger",
        "sponsored_credits.consumed in the ledger",
        "sponsored_credits.consumed",
    ],
    f"{PAYMENTS} payment_method = 'WALLET' WHERE promo_code_used = 'GIFT'": [
        "payments.taken from the wallet"
    ],
    "UPDATE credit_ledger SET reference = 'gone' WHERE kind = 'spend'": [
        "payments.taken from the wallet",
        "wallets.payments of its owner",
    ],
    f"{PAYMENTS} user_id = 'eve' WHERE promo_credit > 0": ["wallets.payments of its owner"],
    "DELETE FROM subscription_payments WHERE payment_method = 'WALLET'": [
        "offers.uses",
        "wallets.payments of its owner",
        "subscriptions.payments",
    ],
    f"{PAYMENTS} promo_credit = 1 WHERE promo_credit > 0": ["payments.put in the wallet"],
    "UPDATE subscriptions SET start_date = NULL": ["payments.periods begun"],
    f"{PAYMENTS} paid_at = created_at WHERE status = 'EXPIRED'": ["payments.times paid"],
    "UPDATE ad_placements SET max_concurrent_ads = 0, updated_at = '2020-01-01'": [
        "ad_capacity.ads at once within its limit"
    ],
    "UPDATE promotions SET usage_count = 3": ["coupons.uses"],
    "UPDATE promotions SET usage_limit = 1": ["coupons.uses within its limit"],
    "INSERT INTO promotion_pending_counts (promotion_id, change) SELECT id, 1 FROM promotions": [
        "coupons.uses"
    ],
    "UPDATE promotions SET hold_count = hold_count + 1": ["coupons.holds"],
    "UPDATE promotions SET budget_spent = 200 WHERE budget = 200": ["coupons.budget spent"],
    "UPDATE promotions SET budget = 149 WHERE budget = 200": ["coupons.spent within its budget"],
    "UPDATE promotion_usages SET given_back = 0": ["coupons.budget spent", "returns.given back"],
    "UPDATE promotion_usages SET given_back = 1 WHERE order_id = 'a'": ["returns.given back"],
    "UPDATE promotion_usages SET customer_id = 'first' WHERE code = 'WELCOME'": [
        "first_orders.orders"
    ],
    """UPDATE cart_orders SET priced_cart = priced_cart || '{"shippingDiscount": 1}'""": [
        "orders.discount"
    ],
    "UPDATE promotions SET usage_limit_per_customer = 1": [
        "coupon_customers.uses within its limit"
    ],
    "DELETE FROM promotion_usages WHERE order_id = 'a'": [
        "coupons.uses",
        "orders.redemptions",
        "orders.discount",
    ],
    "UPDATE promotion_usages SET total = total - 1": ["orders.total"],
    "UPDATE cart_orders SET refunded_at = created_at": [
        "orders.uses given back",
        "sales.ended with its order",
    ],
    """INSERT INTO cart_orders VALUES ('lost', 'lost', '{"discount": 0}', now())""": [
        "sales.orders"
    ],
    "UPDATE orders SET subtotal = subtotal + 1": ["order_amounts.subtotal"],
    "UPDATE order_lines SET discount = 0 WHERE order_id = 'tea'": ["order_amounts.discount"],
    "UPDATE order_lines SET refunded = 1 WHERE order_id = 'tea'": [
        "order_amounts.refunded on its lines",
        "order_lines.refunded",
    ],
    "DELETE FROM order_refunds WHERE order_id = 'tea'": [
        "order_amounts.refunded for goods",
        "order_amounts.refunded for shipping",
        "order_lines.units refunded",
        "order_lines.refunded",
    ],
    "UPDATE order_lines SET refunded_quantity = 3 WHERE order_id = 'tea'": [
        "order_amounts.wholly refunded",
        "order_lines.units refunded",
        "order_lines.refunded once all came back",
    ],
    "UPDATE promotional_items SET current_uses = 0": ["offers.uses"],
    "UPDATE promotional_items SET max_uses = 1": ["offers.uses within its limit"],
    "UPDATE promotional_items SET max_uses_per_user = 1": ["offer_users.uses within its limit"],
    f"{PAYMENTS} free_trial_days = 7 WHERE user_id = 'ada'": ["trials.free trials"],
    f"{PAYMENTS} holds_use = true WHERE status = 'EXPIRED'": [
        "offers.uses",
        "offer_payments.uses held",
    ],
    "UPDATE offer_redemptions SET holds_use = true": ["offers.uses", "offer_redemptions.uses held"],
    "UPDATE offer_redemptions SET user_id = 'ada' WHERE status = 'CONFIRMED'": [
        "offer_users.uses within its limit"
    ],
    "UPDATE offer_redemptions SET user_id = 'cy' WHERE status = 'HELD'": [
        "offer_users.uses within its limit",
        "trials.free trials",
    ],
    "UPDATE subscriptions SET refunded_to_wallet = NULL": ["payments.put in the wallet"],
    "UPDATE banner_daily_counts SET impressions = 2 WHERE invalid_reason <> ''": [
        "banner_counts.impressions"
    ],
    "DELETE FROM banner_daily_counts": ["banner_counts.impressions", "banner_counts.clicks"],
    "DELETE FROM banner_events WHERE kind = 'click'": ["banner_counts.clicks"],
    """INSERT INTO banner_daily_spend
    SELECT public_id, '2027-01-01', 1001, 1 FROM banner_campaigns""": [
        "banner_spend.thousandths",
        "banner_spend.within the daily budget",
    ],
    """WITH lowered AS (UPDATE banner_campaigns SET budget_total_paisa = 1 RETURNING public_id)
    INSERT INTO banner_daily_spend SELECT public_id, '2027-01-01', 1001 FROM lowered""": [
        "banner_spend.thousandths",
        "banner_budgets.within the total budget",
    ],
    """INSERT INTO banner_charges SELECT 'token', kind, banner_public_id, placement_public_id,
    campaign_public_id, 0, occurred_at, day - 1 FROM banner_events LIMIT 1""": [
        "banner_spend.charged events"
    ],
    "UPDATE ad_daily_counts SET impressions = impressions * 2": ["ad_counts.impressions"],
    "DELETE FROM sponsored_events": [
        f"sponsored_counts.{each}"
        for each in ("impressions", "clicks", "billed clicks", "thousandths spent")
    ],
    "UPDATE sponsored_daily_counts SET spend_milli = spend_milli * 100": [
        "sponsored_counts.thousandths spent",
        "sponsored_spend.thousandths spent",
        "sponsored_spend.thousandths spent on its last day",
        "sponsored_spend.thousandths within its total budget",
    ],
    "UPDATE sponsored_events SET daily_budget_milli = 1000": [
        "sponsored_daily_budgets.thousandths within its daily budget"
    ],
    "DELETE FROM ad_views": ["ad_counts.views"],
    "UPDATE ad_clicks SET day = day + 1": ["ad_counts.clicks", "ad_counts.unique clicks"],
    "UPDATE ad_daily_counts SET unique_clicks = clicks": ["ad_counts.unique clicks"],
    "UPDATE outreach_deliveries SET status = 'FAILED'": [
        "outreach_counts.impressions",
        "outreach_counts.reached by its last dispatch",
    ],
    "UPDATE outreach_campaigns SET clicks = 2 WHERE type = 'EMAIL'": ["outreach_counts.clicks"],
    "UPDATE outreach_conversions SET order_id = 'tea'": ["order_conversions.conversions"],
    "UPDATE deliveries SET bounced_at = now()": ["message_counts.count"],
    "DELETE FROM outreach_conversions": ["outreach_counts.conversions"],
    "DELETE FROM message_clicks": ["link_counts.clicks", "link_counts.people"],
    **{
        ADD_ONE.format(key): [f"journeys.{figure}" for figure in figures]
        for key, figures in MISCOUNTS.items()
    },
    "UPDATE journey_runs SET due_at = entered_at - interval '16 minutes'": [
        "journey_runs.minutes overdue"
    ],
    "UPDATE experiment_entries SET arm = 'control'": ["experiments.entries in the wrong arm"],
    "UPDATE experiment_entries SET arm = 'unknown'": ["experiments.entries in the wrong arm"],
    "UPDATE experiment_entries SET entered_at = entered_at - interval '1 day'": [
        "experiments.entries outside its run"
    ],
    "DELETE FROM segment_members": ["segments.size"],
    "UPDATE segments SET refreshed_at = refreshed_at - interval '3 hours'": [
        "segments.hours overdue"
    ],
}


def test_every_figure_has_a_planted_error():
    figures = {f"{check.name}.{figure}" for check in CHECKS for figure in check.figures}
    assert figures == {each for reported in PLANTED.values() for each in reported}


def test_a_sound_business_is_clean_and_each_planted_error_is_named(system, business, signed_in):
    planner = Planner(system, signed_in)
    planner.journey(wait())
    planner.person("newcomer")
    planner.settle()
    trial = trials.running([("control", 3), ("small", 1), ("large", 7)])
    with transaction() as work:
        entries.enter(work, trial.gate, map(str, range(200)))
    assert business.audit() == set()
    found, now = {}, kit_clock.now()
    with system.postgres.connect() as database:
        for error in PLANTED:
            database.run("BEGIN")
            database.run("SET LOCAL session_replication_role = replica")  # Past the ledger's guard.
            database.run(error)
            rows = [
                (check.name, row[1])
                for check in CHECKS
                for row in database.run(check.sql(), now=now)
            ]
            found[error] = {".".join(row) for row in rows}
            database.run("ROLLBACK")
    assert found == {error: set(reported) for error, reported in PLANTED.items()}


def test_lowered_limits_erasure_deletion_and_rollups_are_no_differences(system, business, clock):
    shop, marketer = business.shop, business.marketer
    clock.advance(minutes=1)
    shop.change(business.coupon, usageLimit=1, usageLimitPerCustomer=1).raise_for_status()
    shop.change(business.welcome, budget=1).raise_for_status()
    shop.change(business.coupon, firstOrderOnly=True).raise_for_status()
    marketer.change(business.offer, maxUses=1, maxUsesPerUser=1).raise_for_status()
    shop.host.delete("/host/users/ada").raise_for_status()
    assert business.audit() == set()
    marketer.delete(business.offer).raise_for_status()
    clock.advance(days=8)
    for job in sorted(system.stack.jobs):
        system.run_job(job)
    assert business.audit() == set()


def test_retention_is_no_difference_even_once_it_is_lengthened(
    system, business, clock, configure, sql
):
    clock.advance(hours=2)
    first_clicked_before = business.see_and_click("later that day")
    clock.advance(days=1)
    business.see_and_click("next day")
    business.api.get(first_clicked_before["clickUrl"])
    system.drain()
    configure(EVENT_RETENTION_DAYS=30)
    for now in ("2027-05-01T13:00:00", "2027-05-01T23:00:00"):
        clock.set(now)
        assert system.run_job("event_retention")["banner_events"] == 3
        assert business.audit() == set()
    configure(EVENT_RETENTION_DAYS=400)
    system.run_job("event_retention")
    assert business.audit() == set()

    sql("UPDATE banner_daily_counts SET clicks = 2 WHERE day = '2027-04-02' AND clicks = 1")
    assert business.audit() == {("banner_counts", "clicks")}


def test_a_first_click_that_retention_took_before_its_impression_is_no_difference(
    system, business, clock, configure, sql
):
    ad = business.see_and_click("clicked again tomorrow")
    clock.advance(days=1)
    business.api.get(ad["clickUrl"])
    system.drain()
    configure(EVENT_RETENTION_DAYS=30)
    clock.set("2027-05-01T13:00:00")
    with transaction(total_seconds=60) as work:
        expiry.expire(work, "ad_clicks")
    assert len(sql("SELECT id FROM ad_clicks")) == 1
    assert business.audit() == set()


def test_a_free_offer_that_one_user_had_twice_is_named(business, clock, sql):
    marketer = business.marketer
    marketer.offer("FREE", discountPercentage=100)
    clock.advance(minutes=1)
    for user in ("eve", "flo"):
        marketer.buy("FREE", user)
    assert business.audit() == set()
    sql(f"{PAYMENTS} user_id = 'eve' WHERE user_id = 'flo'")
    assert business.audit() == {("offer_users", "uses within its limit")}


def test_unused_days_that_went_to_the_wallet_must_be_those_recorded(business, sql):
    marketer = business.marketer
    before = marketer.balance()
    marketer.plan("BASIC", 0)
    marketer.buy(planId="BASIC")
    assert marketer.balance() > before
    assert business.audit() == set()
    sql(f"{PAYMENTS} unused_to_wallet = 1 WHERE unused_to_wallet > 0")
    assert business.audit() == {("payments", "put in the wallet")}
    sql(f"{PAYMENTS} unused_to_wallet = NULL")  # The first release did not record it.
    assert business.audit() == set()
