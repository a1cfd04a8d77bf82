"""Orders with promotions, and payments for plans. Each is made once, however often asked."""

from contextlib import suppress
from typing import Any

from handbill_tools.providers.registry import NoChargeError
from handbill_tools.tour import coupons, offers, promotions
from handbill_tools.tour.guide import Guide
from handbill_tools.tour.history.days import Day
from handbill_tools.tour.history.past import Past

_ORDERS, _SALE_ORDERS, _SUBSCRIBERS = 2, 3, 1.2
_PLANS = {"BASIC": 5, "GOLD": 4, "PLATINUM": 1}


def take_orders(past: Past, day: Day) -> None:
    dice = day.dice("orders")
    for number, moment in enumerate(day.moments(dice, _ORDERS), 1):
        shop, id = past.at(moment), f"{day.date:%m%d}-{number}"
        lines = [coupons.ATLAS | {"quantity": dice.choice((1, 1, 1, 2, 2, 3))}]
        lines += [coupons.PEN] * dice.randrange(2)
        place_order(shop, id, coupons.CODE, lines=lines)


def take_sale_orders(past: Past, day: Day) -> None:
    dice = day.dice("sale")
    for number, moment in enumerate(day.moments(dice, _SALE_ORDERS), 1):
        products = dice.sample(list(promotions.GOODS), dice.choice((1, 2, 2, 3)))
        lines = [
            promotions.line(id, dice.choice((2, 3, 3)) if id.endswith("socks") else 1)
            for id in products
        ]
        code = promotions.FIRST_ORDER if number == 1 else None
        id = f"{day.date:%m%d}-sale-{number}"
        place_order(past.at(moment), id, code, lines=lines, shipping=promotions.SHIPPING)


def place_order(shop: Guide, id: str, code: str | None, **contents: object) -> None:
    cart, body = f"/host/carts/demo-cart-{id}", {"customerId": f"demo-customer-{id}", **contents}
    if shop.send("PUT", cart, status=(200, 201, 409), json=body).is_success:
        if code:
            shop.call("PUT", f"{cart}/coupon", {"code": code})
        shop.call("POST", f"{cart}/order", {"orderId": f"demo-order-{id}"})


def sell_plans(past: Past, day: Day) -> None:
    dice = day.dice("plans")
    for number, moment in enumerate(day.moments(dice, _SUBSCRIBERS), 1):
        [plan] = dice.choices(list(_PLANS), list(_PLANS.values()))
        code = offers.CODE if dice.random() < 0.3 else None
        user = f"demo-member-{day.date:%m%d}-{number}"
        pay_by_card(past, past.at(moment), user, {"planId": plan, "promoCode": code})


def pay_by_card(
    past: Past, admin: Guide, user: str, purchase: dict[str, Any], outcome: str = "paid"
) -> None:
    payer = admin.as_user(user)
    if earlier := next(payer.listed("/subscriptions/payments"), None):
        if earlier["status"] != "PENDING":
            return
        with suppress(NoChargeError):  # A checkout that never reached Stripe is begun again.
            past.providers.settle(earlier["id"], outcome)
            return
    payment = payer.create("/subscriptions/subscribe", purchase | {"paymentMethod": "STRIPE"})
    past.providers.settle(payment["id"], outcome)


def promise_a_transfer(admin: Guide, user: str) -> None:
    payer = admin.as_user(user)
    if not any(payer.listed("/subscriptions/payments")):
        payer.create("/subscriptions/subscribe", {"planId": "PLATINUM", "paymentMethod": "BANK"})
