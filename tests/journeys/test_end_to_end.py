"""One shopper's whole story, through the routes, queues and jobs that are deployed."""

from handbill.journeys import recipes
from handbill_tools.tour.journeys import JOURNEYS, code_in
from handbill_tools.tour.messages import links_in
from tests.tools.guides import InlineGuide

CART = "/host/carts/cart-1"


def test_a_shopper_is_welcomed_reminded_given_a_code_and_then_left_alone(system, clock, nudging):
    clock.set("2030-03-04T12:00:00Z")
    shop = InlineGuide(system)

    def switch_on(recipe, **ingredients):
        path = f"{JOURNEYS}/{shop.create(JOURNEYS, recipes.ALL[recipe].body(**ingredients))['id']}"
        shop.call("POST", f"{path}/activate", {})
        return path

    def mail_after(**duration):
        clock.advance(**duration)
        system.run_job("feed_catch_up")
        system.drain()
        return system.providers.outbox()

    coupon = shop.create("/api/admin/promotions", recipes.coupon_body("Come back", "BACK", 10))
    switch_on("welcome")
    journey = switch_on("abandoned-cart", promotion_id=coupon["id"])
    shop.save("/host/catalog/products/teapot", {"name": "Blue teapot", "url": "/teapot"})
    system.drain()

    # No job runs here: the queues alone take a trigger to its first message.
    clock.advance(minutes=1)
    shop.save("/host/users/ada", {"email": "ada@example.com"})
    system.drain()
    assert [mail["to"] for mail in system.providers.outbox()] == ["ada@example.com"]

    lines = [{"productId": "teapot", "quantity": 2, "unitPrice": 2500}]
    shop.save(CART, {"customerId": "ada", "lines": lines})
    assert len(mail_after(minutes=59)) == 1
    _, reminder = mail_after(minutes=1)
    assert "Blue teapot" in reminder["text"]
    assert not code_in(reminder["text"])
    link = shop.acting_as({}).send("GET", links_in(reminder["text"])[0], status=302)
    assert link.headers["location"].startswith("https://example.com/teapot")

    assert len(mail_after(hours=23, minutes=59)) == 2
    _, _, offer = mail_after(minutes=1)
    shop.call("PUT", f"{CART}/coupon", {"code": code_in(offer["text"])})
    assert shop.call("POST", f"{CART}/order", {"orderId": "order-1"})["total"] == 4500

    assert len(mail_after(days=8)) == 3
    stats = shop.call("GET", f"{journey}/stats")
    totals = ("entered", "active", "completed", "exited", "orders", "revenue")
    assert [stats[name] for name in totals] == [1, 0, 1, 0, 1, 4500]
    assert [(each["sends"], each["clicks"], each["orders"]) for each in stats["steps"]] == [
        (1, 1, 0),
        (0, 0, 0),
        (1, 0, 1),
    ]
