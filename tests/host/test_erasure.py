"""Erasing a user, across every product."""

from functools import partial
from uuid import uuid4

import pytest

from handbill.audience.suppressions import address_hash
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from handbill.messaging import devices
from tests.ads import traffic
from tests.banners import messages
from tests.banners.builders import make_showing, ok, refusal
from tests.outreach.marketer import CAMPAIGNS, DEVICES, draft
from tests.promotions.shop import Shop
from tests.racing import held_up
from tests.statements import recorded_statements
from tests.subscriptions.seller import ADMIN, Seller

ID, OTHER = "erased-person", "kept-person"
USER = f"/host/users/{ID}"
DETAILS = {"email": "lovelace@example.com", "name": "Augusta King", "phone": "+254712345678"}
TOKEN = "device_of%augusta"
MONEY = {"subscriptions", "subscription_payments", "orders", "cart_orders", "promotion_usages"}


@pytest.fixture
def host(signed_in):
    host = signed_in("SERVICE")
    ok(host.put(USER, json=DETAILS), 201)
    ok(host.put(f"/host/users/{OTHER}", json={"email": "other@example.com"}), 201)
    return host


@pytest.fixture
def everything(sql):
    """Each table's rows, as text."""
    tables = [
        name for (name,) in sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    ]
    query = " UNION ALL ".join(f"SELECT '{name}', CAST(t AS text) FROM {name} t" for name in tables)
    return lambda: sorted(sql(query))


def holding(rows, *values):
    return {table for table, row in rows if any(value in row for value in values)}


def make_campaign(admin, type, **fields):
    body = {"name": "Sale", "type": type, "status": "ACTIVE", "title": "Hi", "message": "Hello"}
    return (
        f"{ADMIN}/campaigns/" + ok(admin.post(f"{ADMIN}/campaigns", json=body | fields), 201)["id"]
    )


def test_only_money_and_totals_outlast_an_erasure(system, signed_in, admin, host, sql, everything):
    seller, shop, slot = Seller(signed_in), Shop(signed_in), traffic.Slot(signed_in)
    showing, (ad,) = make_showing(admin), slot.run()
    seller.plan("GOLD", 3900)
    campaign = make_campaign(admin, "EMAIL", promotionalItemId=seller.offer()["id"])
    shop.coupon()
    for user in (ID, OTHER):
        seen = uuid4()
        events = (traffic.event(kind, seen, ad, viewer=user) for kind in ("impression", "click"))
        assert traffic.write(system, *events) == 0
        assert messages.write(system, [messages.message(showing, seen, user_id=user)]) == []
        ok(admin.post(f"{campaign}/click", json={"userId": user}), 202)
        shop.buy(f"cart-{seen}", customerId=user)
    system.run_job("outreach_dispatch")
    system.drain()
    seller.buy("SAVE", ID)
    system.run_job("outreach_dispatch")
    device = {"json": {"token": TOKEN}, "headers": {"idempotency-key": "k"}}
    ok(seller.user(ID).post("/notifications/device-token", **device), 201)
    ok(admin.post(f"{campaign}/test-send", json={"userId": ID}, headers={"idempotency-key": "t"}))
    quoted = f"Refused {DETAILS['email']}"
    sql("UPDATE outreach_deliveries SET detail = :quoted WHERE user_id = :id", quoted=quoted, id=ID)

    def totals():
        days = {"from": "2030-03-01", "to": "2030-03-01"}
        reports = showing.stats(admin, **days), slot.analytics(**days)
        return ok(admin.get(campaign)), ok(admin.get(f"{campaign}/progress")), reports

    before, counted = everything(), totals()
    assert counted[0]["conversions"] == 2  # Each clicked and then ordered, and counts once.
    assert holding(before, ID) >= {"ad_clicks", "banner_events", "carts", "outreach_events"}

    ok(host.delete(USER), 204)

    after = everything()
    assert holding(after, *DETAILS.values(), TOKEN) == set()
    assert holding(after, ID) == MONEY | {"feed_events"}
    assert {row for row in before if row[0] in MONEY or OTHER in row[1]} <= set(after)
    assert totals() == counted
    linked = (
        "SELECT DISTINCT user_id FROM outreach_conversions JOIN outreach_events USING (user_id)"
    )
    assert sql(linked) == [(OTHER,)]
    assert refusal(host.get(USER)) == (404, "USER_NOT_FOUND")
    ok(host.delete(USER), 204)
    assert {table for table, _ in set(everything()) ^ set(after)} == {"recent_erasures"}


def test_a_waiting_delivery_is_not_sent_even_if_the_user_comes_back(system, admin, host):
    campaign = make_campaign(admin, "EMAIL")
    system.run_job("outreach_dispatch")
    ok(host.delete(USER), 204)
    ok(host.put(USER, json=DETAILS), 201)
    system.drain()
    deliveries = ok(admin.get(f"{campaign}/deliveries"))["data"]
    assert {each["status"]: each["userId"] == OTHER for each in deliveries} == {
        "SENT": True,
        "SKIPPED": False,
    }


def test_a_suppression_outlasts_erasure_and_import(host, sql):
    hashed = address_hash(DETAILS["email"])
    sql("INSERT INTO suppressions VALUES (:hashed, 'unsubscribe', now())", hashed=hashed)
    ok(host.delete(USER), 204)
    ok(host.post("/host/users/import", content=f"id,email\n{ID},{DETAILS['email'].upper()}"))
    assert ok(host.get(USER))["suppressed"]


def register(client, token):
    headers = {"idempotency-key": token}
    return ok(client.post(DEVICES, json={"token": token}, headers=headers), 201)


@pytest.mark.parametrize("token", ["id", "token", "other-phone"])
def test_only_the_users_own_stored_answers_are_blanked(signed_in, admin, host, token):
    erased, other = signed_in("USER", sub=ID), signed_in("USER", sub=OTHER)
    create = partial(admin.post, CAMPAIGNS, json=draft(), headers={"idempotency-key": "k"})
    answers = ok(create(), 201), register(other, "other-phone")
    register(erased, token)
    ok(host.delete(USER), 204)
    assert (ok(create(), 201), register(other, "other-phone")) == answers
    assert register(erased, token) == {}


def test_answers_to_staff_about_the_user_are_blanked(admin, host):
    campaign = make_campaign(admin, "EMAIL")

    def answers(user):
        once = {"idempotency-key": user}
        return ok(admin.post(f"{campaign}/test-send", json={"userId": user}, headers=once))

    others = answers(OTHER)
    assert answers(ID) == others != {}
    ok(host.delete(USER), 204)
    assert (answers(ID), answers(OTHER)) == ({}, others)


def test_the_answer_about_a_device_that_was_dropped_is_blanked(signed_in, host, clock, sql):
    user = signed_in("USER", sub=ID)
    for number in range(12):
        clock.advance(seconds=1)
        register(user, f"t{number}")
    assert len(sql("SELECT id FROM device_tokens")) == 10
    ok(host.delete(USER), 204)
    assert sql("SELECT DISTINCT answer FROM idempotency_keys") == [("{}",)]


def test_devices_registered_at_once_stay_within_the_limit(system, sql):
    def add(token):
        with transaction(Actor(ID)) as work:
            devices.register(work, devices.DeviceBody(token=token))

    for number in range(10):
        add(f"old{number}")
    calls = [partial(add, f"new{number}") for number in range(3)]
    held_up(system.postgres, "SELECT FROM device_tokens FOR UPDATE", *calls)
    assert len(sql("SELECT id FROM device_tokens")) == 10


def test_erasure_takes_as_many_statements_for_300_devices_as_for_none(host, sql):
    sql(
        """INSERT INTO device_tokens (id, user_id, is_active, updated_at)
        SELECT n, :user, false, now() FROM generate_series(1, 300) AS n""",
        user=ID,
    )
    with recorded_statements() as with_none:
        ok(host.delete(f"/host/users/{OTHER}"), 204)
    with recorded_statements() as with_many:
        ok(host.delete(USER), 204)
    assert with_many == with_none
    assert sql("SELECT id FROM device_tokens") == []


@pytest.mark.parametrize(
    "file",
    [
        "id,email,status\ntheirs,lovelace@example.com,unsubscribed",
        f"id,status\n{ID},ask Augusta",
        f"id,phone\n{ID},2.54712E+11",
        f"id,tier\n{ID},Augusta",
        "id,name,email,status\n7,King, Augusta,lovelace@example.com,active",
    ],
)
def test_an_imports_answer_that_lists_the_users_row_is_blanked(host, file):
    def answer(key, content):
        return ok(
            host.post("/host/users/import", content=content, headers={"idempotency-key": key})
        )

    about_another = f"id,status\n{ID},active\n{OTHER},ask"
    kept = answer("other", about_another)
    assert answer("k", file) == answer("k", file) != {}
    ok(host.delete(USER), 204)
    assert (answer("k", file), answer("other", about_another)) == ({}, kept)


def test_an_imports_answer_is_blanked_for_a_user_who_was_sent_after_it(host, everything):
    file = "email,country,status\nlate@example.com,Atlantis,ask late@example.com"
    ok(host.post("/host/users/import", content=file, headers={"idempotency-key": "k"}))
    ok(host.put("/host/users/late", json={"email": "late@example.com"}), 201)
    ok(host.delete("/host/users/late"), 204)
    assert holding(everything(), "late@example.com") == set()
