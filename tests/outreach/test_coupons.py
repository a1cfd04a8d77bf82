"""A message carries a promotion's code, or one of the reader's own."""

import re
from uuid import UUID

import pytest
from sqlalchemy import event

from handbill.kit.db.work import engine, transaction
from handbill.messaging.results import crediting
from tests.banners.builders import faulty_fields, ok, refusal
from tests.outreach.marketer import CAMPAIGNS, DEVICES, at, draft
from tests.promotions.shop import path, percent, reason

TEXT = "Code <{{ coupon.code }}> until <{{ coupon.validUntil }}>"


def code_in(mail):
    return re.search(r"Code <(\w*)>", mail["text"])[1]


def last_day_in(mail):
    return re.search(r"until <(.*?)>", mail["text"])[1]


def with_own_codes(marketer, coupon, **fields):
    fields = {"promotionId": coupon["id"], "uniqueCodes": True, "message": TEXT} | fields
    return marketer.campaign("EMAIL", **fields)


def made(shop, coupon):
    return ok(shop.admin.get(path(coupon, "codes")))["data"]


def test_a_shared_code_reaches_every_channel(marketer, shop):
    marketer.person()
    marketer.user("ada").post(DEVICES, json={"token": "phone"}).raise_for_status()
    coupon = shop.coupon(name="Spring", discountValue=550)
    text = "{{ coupon.name }}: {{ coupon.code }} for {{ coupon.discountValue }}"
    for type in ("EMAIL", "IN_APP_NOTIFICATION", "BANNER"):
        marketer.campaign(type, promotionId=coupon["id"], message=text)
    sent, [banner] = marketer.dispatch(), marketer.shown()
    assert ["Spring: SAVE for 5.5" in each["text"] for each in sent] == [True, True]
    assert [each["headers"]["couponCode"] for each in sent if each["to"] == "phone"] == ["SAVE"]
    assert (banner["message"], banner["couponCode"]) == ("Spring: SAVE for 5.5", "SAVE")
    assert made(shop, coupon) == []
    ok(shop.change(coupon, isActive=False))
    assert marketer.shown() == []


def test_each_reader_gets_a_code_of_their_own_that_works_through_its_last_day(
    marketer, shop, clock, sql
):
    clock.set("2027-03-01T12:00:00Z")
    marketer.person("ada")
    marketer.person("bob")
    marketer.person("twin", email="bob@example.com")
    coupon = shop.coupon(codesOnly=True)
    campaign = with_own_codes(marketer, coupon, codeValidDays=2)
    mails = {mail["to"][:3]: mail for mail in marketer.dispatch()}
    codes = {user: code_in(mail) for user, mail in mails.items()}
    assert {each["customerId"]: each["code"] for each in made(shop, coupon)} == codes
    assert {each["batchId"] for each in made(shop, coupon)} == {campaign["id"]}
    assert not sql("SELECT 1 FROM feed_events WHERE type = 'promotion.codes_made'")

    assert last_day_in(mails["ada"]) == "2027-03-03"
    assert refusal(shop.attempt("eve", codes["ada"])) == (404, "PROMOTION_NOT_FOUND")
    clock.set("2027-03-03T23:59:59")
    assert shop.buy("ada", codes["ada"])["discount"] == 100
    clock.set("2027-03-04T00:00:00")
    assert reason(shop.attempt("bob", codes["bob"])) == "EXPIRED"


@pytest.mark.parametrize(
    ("dates", "last_day"),
    [({"endDate": "2027-03-02"}, "2027-03-02"), ({"startDate": "2027-04-01"}, "2027-04-08")],
)
def test_the_last_day_follows_the_promotions_own_dates(marketer, shop, clock, dates, last_day):
    clock.set("2027-03-01T12:00:00Z")
    marketer.person()
    with_own_codes(marketer, shop.coupon(**dates), codeValidDays=7)
    assert list(map(last_day_in, marketer.dispatch())) == [last_day]


def test_a_retry_and_a_reminder_repeat_the_code_until_it_is_spent(marketer, shop, clock, sql):
    marketer.person()
    coupon = shop.coupon()
    campaign = with_own_codes(marketer, coupon, codeValidDays=1)
    marketer.dispatch()
    sql("UPDATE deliveries SET status = 'WAITING'")
    sql("UPDATE outreach_campaigns SET impressions = 0, last_dispatch_count = 0")
    clock.advance(days=3)
    marketer.dispatch()

    def send_again():
        ok(marketer.admin.post(at(campaign, "/redispatch"), json={"everyone": True}))
        return list(map(code_in, marketer.dispatch()))

    [first, retried, reminded] = send_again()
    assert first == retried == reminded
    shop.buy("ada", first)
    assert send_again()[-1] != first
    assert len(made(shop, coupon)) == 2


def test_a_code_mailed_to_a_stand_in_works_for_who_replaces_it(marketer, shop):
    csv = {"content": "email\nada@example.com\n", "headers": {"content-type": "text/csv"}}
    ok(marketer.host.post("/host/users/import", **csv))
    with_own_codes(marketer, shop.coupon())
    [mail] = marketer.dispatch()
    marketer.person("ada")
    assert shop.buy("ada", code_in(mail))["discount"] == 100


def test_a_test_and_a_preview_make_no_code(marketer, shop):
    marketer.person()
    coupon = shop.coupon()
    campaign = with_own_codes(marketer, coupon, status="DRAFT")
    ok(marketer.admin.post(at(campaign, "/test-send"), json={"userId": "ada"}))
    assert list(map(code_in, marketer.outbox())) == ["SAMPLE000000"]
    body = {"type": "EMAIL", "message": TEXT, "promotionId": coupon["id"], "uniqueCodes": True}
    assert "SAMPLE000000" in ok(marketer.admin.post(f"{CAMPAIGNS}/preview", json=body))["message"]
    assert made(shop, coupon) == []


def test_a_coupon_that_could_not_work_is_refused_with_its_field(marketer, shop):
    shared, own = shop.coupon()["id"], shop.coupon("OWN", codesOnly=True)["id"]
    automatic = shop.coupon(None, isAutomatic=True, name="Sale", **percent(5))["id"]
    for field, fields in [
        ("promotionId", {"promotionId": automatic}),
        ("promotionId", {"promotionId": "00000000-0000-4000-8000-000000000000"}),
        ("promotionId", {"uniqueCodes": True}),
        ("promotionId", {"message": "Use {{ coupon.code }}"}),
        ("uniqueCodes", {"promotionId": own}),
        ("uniqueCodes", {"promotionId": shared, "uniqueCodes": True, "type": "POPUP"}),
        ("codeValidDays", {"promotionId": shared, "codeValidDays": 7}),
        ("codeValidDays", {"promotionId": shared, "uniqueCodes": True, "codeValidDays": 0}),
    ]:
        answer = marketer.admin.post(CAMPAIGNS, json=draft("EMAIL") | fields)
        assert faulty_fields(answer) == [field], fields


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ("DELETE FROM promotions", "was deleted"),
        ("UPDATE promotions SET is_active = false", "is disabled"),
        ("UPDATE promotions SET end_date = '2020-01-01'", "has ended"),
        ("UPDATE promotions SET usage_limit = 1, usage_count = 1", "is used up"),
        ("UPDATE promotions SET budget = 1, budget_spent = 1", "has spent its budget"),
        ("UPDATE promotions SET codes_only = true", "takes only single-use codes"),
    ],
)
def test_a_send_is_held_midway_until_it_has_a_usable_promotion(
    marketer, shop, system, sql, change, why
):
    marketer.person()
    campaign = marketer.campaign("EMAIL", promotionId=shop.coupon()["id"], message=TEXT)
    system.run_job("outreach_dispatch")
    sql(change)
    assert marketer.dispatch() == []
    [held] = ok(marketer.admin.get(CAMPAIGNS, params={"state": "HELD"}))["data"]
    assert held["heldReason"] == f"Its promotion {why}"
    ok(marketer.admin.put(at(campaign), json={"name": "It can still be edited"}))
    ok(marketer.admin.put(at(campaign), json={"promotionId": shop.coupon("NEW")["id"]}))
    assert list(map(code_in, marketer.dispatch())) == ["NEW"]
    sql("DELETE FROM promotions")


def test_single_messages_wait_with_the_reason_and_each_get_a_new_code(
    marketer, shop, system, clock
):
    marketer.person()
    coupon = shop.coupon()
    template = {"key": "sorry", "channel": "EMAIL", "title": "Sorry", "message": TEXT}
    template |= {"promotionId": coupon["id"], "uniqueCodes": True}
    template = ok(marketer.admin.post("/api/admin/message-templates", json=template), 201)
    body = {"template": "sorry", "userId": "ada"}
    ids = [ok(marketer.host.post("/host/messages", json=body), 202)["id"] for _ in range(2)]
    ok(shop.change(coupon, isActive=False))
    assert marketer.dispatch() == []
    held = ok(marketer.host.get(f"/host/messages/{ids[0]}"))
    assert (held["status"], held["detail"]) == ("WAITING", "Its promotion is disabled")

    ok(shop.change(coupon, isActive=True))
    clock.advance(minutes=10)
    system.run_job("feed_catch_up")
    first, second = map(code_in, marketer.dispatch())
    assert first != second
    shop.buy("ada", second)
    system.run_job("feed_catch_up")
    with transaction() as work:
        assert list(crediting.sales_of(work, [UUID(template["id"])]).values()) == [(1, 900)]


def test_a_batch_of_codes_takes_one_statement(marketer, shop):
    for number in range(5):
        marketer.person(f"user-{number}")
    coupon = shop.coupon()
    with_own_codes(marketer, coupon)
    inserts = []

    def note(_connection, _cursor, statement, _values, _context, is_many):
        if "INSERT INTO promotion_codes" in statement:
            inserts.append(is_many)

    event.listen(engine, "before_cursor_execute", note)
    try:
        marketer.dispatch()
    finally:
        event.remove(engine, "before_cursor_execute", note)
    assert (inserts, len(made(shop, coupon))) == ([False], 5)
