"""A branded campaign, from its writing to the revenue that it is left with."""

import re

from tests.banners.builders import ok
from tests.outreach.marketer import Marketer, at, link

LAMPS = {"productId": "lamp", "quantity": 3, "unitPrice": 1000}


def test_a_readers_own_code_brings_an_order_whose_refund_comes_off_the_revenue(system, signed_in):
    marketer = Marketer(system, signed_in)
    admin, host = marketer.admin, marketer.host
    ok(admin.put("/api/admin/brand", json={"name": "Lamplight", "postalAddress": "1 Wick Lane"}))
    terms = {"code": "GLOW", "discountType": "percentage", "discountValue": 20, "codesOnly": True}
    promotion = ok(admin.post("/api/admin/promotions", json=terms), 201)
    for id in ("ada", "bo"):
        marketer.person(id, name=id.title())
    campaign = marketer.campaign(
        "EMAIL",
        format="markdown",
        message="# For {{ user.firstName }}\n\n"
        "Use **{{ coupon.code }}** on [our lamps](https://shop.example/lamps).",
        promotionId=promotion["id"],
        uniqueCodes=True,
        codeValidDays=7,
        utm={"source": "letter"},
    )

    ada, bo = sorted(marketer.dispatch(), key=lambda mail: mail["to"])
    for part in ("html", "text"):
        assert all(words in ada[part] for words in ("Lamplight", "1 Wick Lane", "For Ada"))
    code, bos_code = (re.search(r"Use <strong[^>]*>(\w+)<", mail["html"])[1] for mail in (ada, bo))
    led_to = system.client.get(link(ada, "click")).headers["location"]
    assert led_to.startswith("https://shop.example/lamps?utm_source=letter")

    host.put("/host/carts/c", json={"customerId": "ada", "lines": [LAMPS]}).raise_for_status()
    assert host.put("/host/carts/c/coupon", json={"code": bos_code}).is_client_error
    ok(host.put("/host/carts/c/coupon", json={"code": code}))
    assert ok(host.post("/host/carts/c/order", json={"orderId": "o"}))["total"] == 2400

    def figures():
        system.settle()
        report = ok(admin.get(at(campaign, "/report")))
        assert report["links"] == [{"link": "https://shop.example/lamps", "clicks": 1, "people": 1}]
        return [report[name] for name in ("sent", "clicks", "conversions", "orders", "revenue")]

    assert figures() == [2, 1, 1, 1, 2400]
    refund = {"refundId": "r", "lines": [{"productId": "lamp", "quantity": 1}]}
    ok(host.post("/host/orders/o/refunds", json=refund), 201)
    assert figures() == [2, 1, 1, 1, 1600]
