"""Single-use codes that belong to one customer, or have an expiry of their own."""

import re
from uuid import UUID, uuid4

from handbill.kit import random_codes
from handbill.promotions import single_use
from tests.banners.builders import faulty_fields, ok, refusal
from tests.promotions.shop import COUPONS, NOW, path, reason
from tests.system.test_rows_read import work

__all__ = ["work"]

SOON = "2027-03-01T12:01:00Z"


def codes_of(shop, coupon, **query):
    return ok(shop.admin.get(path(coupon, "codes"), params=query))["data"]


def test_a_code_is_listed_with_its_owner_and_its_expiry(shop, clock):
    made = shop.coupon(codesOnly=True)
    batch = shop.codes(made, 1, customerId="ada", expiresAt=SOON)
    shop.codes(made, 1, expiresAt=SOON)
    shown = {"code": batch["codes"][0], "batchId": batch["batchId"], "status": "available"}
    shown |= {"customerId": "ada", "expiresAt": SOON}
    assert codes_of(shop, made, customerId="ada") == [shown]
    clock.set(SOON)
    assert [each["status"] for each in codes_of(shop, made)] == ["expired"] * 2
    assert ok(shop.admin.get(COUPONS, params={"state": "used_up"}))["meta"]["total"] == 1


def test_an_expiry_must_be_ahead(shop):
    answer = shop.admin.post(path(shop.coupon(), "codes"), json={"count": 1, "expiresAt": NOW})
    assert faulty_fields(answer) == ["expiresAt"]


def test_a_code_works_for_its_owner_alone_until_it_expires(shop, clock):
    (code,) = shop.codes(shop.coupon(), 1, customerId="ada", expiresAt=SOON)["codes"]
    assert refusal(shop.attempt("bob", code)) == (404, "PROMOTION_NOT_FOUND")
    shop.cart("ada")
    assert ok(shop.ask("validate", "ada", code))["discount"] == 100
    clock.set(SOON)
    assert reason(shop.apply("ada", code)) == "EXPIRED"


def test_an_erased_customers_code_is_nobodys(shop):
    made = shop.coupon()
    (code,) = shop.codes(made, 1, customerId="ada")["codes"]
    shop.codes(made, 1, customerId="bob")
    ok(shop.host.delete("/host/users/ada"), 204)
    assert [each["customerId"] for each in codes_of(shop, made)] == ["bob"]
    assert refusal(shop.attempt("bob", code)) == (404, "PROMOTION_NOT_FOUND")


def test_each_of_many_customers_gets_one_code_even_if_two_come_out_alike(shop, work, monkeypatch):
    id, generate = UUID(shop.coupon()["id"]), random_codes.generate
    monkeypatch.setattr(random_codes, "generate", lambda count: list(generate(1)) * count)
    customers = dict(enumerate(["ada", 'o"hara, {x}', "NULL", "ada"]))
    codes = single_use.make_for_customers(work, id, uuid4(), customers)
    assert all(re.fullmatch(r"\w{12}", code) for code in codes.values())
    stored = "SELECT code, customer_id FROM promotion_codes WHERE batch_id IS NOT NULL"
    assert dict(work.run(stored)) == {codes[key]: owner for key, owner in customers.items()}
