"""Offers: three plans, and 20% off one of them by each way of paying."""

import json
from collections.abc import Mapping
from typing import Any

from handbill_tools.tour.guide import AS_ADMIN, Guide

CODE = "DEMO20"
SEASONAL_CODE = "XMAS2025"
ADMIN = "/api/admin/subscription-plans"
PLANS = f"{ADMIN}/plans"
OFFERS = f"{ADMIN}/promotional-items"
REDEMPTIONS = "/host/offers/redemptions"
PREVIEW = "/subscriptions/validate-promo"
MONTHLY_PRICES = {"BASIC": 1300, "GOLD": 3900, "PLATINUM": 6500}
FEATURES = ["demo-listings", "demo-reports", "demo-support"]
TWENTY_OFF = {"type": "DISCOUNT", "status": "ACTIVE", "discountPercentage": 20}
GOLD_WITH_CODE = {"planId": "GOLD", "promoCode": CODE}


def set_up(guide: Guide) -> dict[str, str]:
    guide.say(f"An admin prices BASIC, GOLD and PLATINUM, and makes {CODE}: 20% off any of them.")
    priced = {plan["tier"] for plan in guide.listed(PLANS)}
    for rank, (tier, price) in enumerate(MONTHLY_PRICES.items(), 1):
        if tier not in priced:
            plan = {"priceMonthly": price, "priceYearly": price * 10, "features": FEATURES[:rank]}
            guide.save(f"{PLANS}/{tier}", plan)
    terms = {"name": "Demo: 20% off a plan", "promoCode": CODE, **TWENTY_OFF}
    return {"offer": guide.ensure(f"{OFFERS}?search={CODE}", terms, key="promoCode")["id"]}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say(f"A user types {CODE}, and the app calls POST {PREVIEW}.")
    preview = guide.as_user("demo-card-payer").call("POST", PREVIEW, GOLD_WITH_CODE)
    amounts = [preview[name] for name in ("originalAmount", "savings", "discountedAmount")]
    guide.check("GOLD is KES 3,900, less 780: 3,120", amounts, [3900, 780, 3120])
    _pay_through_providers(guide)
    _pay_without_providers(guide)
    uses = guide.call("GET", f"{OFFERS}/{ids['offer']}")["currentUses"]
    guide.check("the offer has been used four times", uses, 4)
    _redeem_a_one_use_code(guide)
    _bill_and_cancel_as_the_host(guide, ids["offer"])


def _subscribe(user: Guide, method: str, code: str = CODE) -> Any:
    purchase = GOLD_WITH_CODE | {"paymentMethod": method, "promoCode": code}
    return user.create("/subscriptions/subscribe", purchase)


def _settle(user: Guide, payment: Any, outcome: str) -> None:
    user.call("POST", f"/_local/payments/{payment['paymentId']}", {"outcome": outcome})


def _check_payment(user: Guide, payment: Any, status: str, tier: str) -> None:
    found = user.call("GET", f"/subscriptions/payments/{payment['paymentId']}")
    user.check(
        f"the payment of 3,120 is {status}, and their tier is {tier}",
        (found["amount"], found["status"], user.call("GET", "/subscriptions/current")["tier"]),
        (3120, status, tier),
    )


def _pay_through_providers(guide: Guide) -> None:
    guide.say("They choose a card. POST /subscriptions/subscribe gives Stripe's checkoutUrl.")
    user = guide.as_user("demo-card-payer")
    payment = _subscribe(user, "STRIPE")
    _check_payment(user, payment, "PENDING", "FREE")
    guide.say("POST /_local/payments/:id pays at the stand-in, which calls the webhook.")
    _settle(user, payment, "paid")
    _check_payment(user, payment, "COMPLETED", "GOLD")

    guide.say("A second user types 0712 345 678, and accepts M-Pesa's prompt.")
    user = guide.as_user("demo-mpesa-payer")
    purchase = GOLD_WITH_CODE | {"phoneNumber": "0712 345 678"}
    payment = user.create("/subscriptions/mpesa-subscribe", purchase)
    _settle(user, payment, "paid")
    _check_payment(user, payment, "COMPLETED", "GOLD")


def _pay_without_providers(admin: Guide) -> None:
    admin.say("The admin puts 5,000 in a third user's wallet, and they pay from it.")
    admin.create(f"{ADMIN}/wallets/demo-wallet-payer/top-ups", {"amount": 5000})
    user = admin.as_user("demo-wallet-payer")
    _check_payment(user, _subscribe(user, "WALLET"), "COMPLETED", "GOLD")
    admin.check("1,880 is left", user.call("GET", "/subscriptions/wallet")["balance"], 1880)

    user = admin.as_user("demo-bank-payer")
    payment = _subscribe(user, "BANK")
    admin.say(f"A fourth quotes {payment['bankReference']} to their bank. The admin confirms it.")
    [transfer] = admin.listed(f"{ADMIN}/payments?search={payment['bankReference']}")
    admin.call("POST", f"{ADMIN}/payments/{transfer['id']}/confirm")
    _check_payment(user, payment, "COMPLETED", "GOLD")


def _redeem_a_one_use_code(admin: Guide) -> None:
    admin.say(f"The admin makes {SEASONAL_CODE}, for one use. A user's card is declined.")
    terms = {"name": "Christmas", "promoCode": SEASONAL_CODE, "maxUses": 1, **TWENTY_OFF}
    offer = admin.create(OFFERS, terms)
    user = admin.as_user("demo-second-try")
    payment = _subscribe(user, "STRIPE", SEASONAL_CODE)
    _settle(user, payment, "declined")
    _check_payment(user, payment, "FAILED", "FREE")
    admin.say("The use comes back, so they try again with the same code.")
    payment = _subscribe(user, "STRIPE", SEASONAL_CODE)
    _settle(user, payment, "paid")
    _check_payment(user, payment, "COMPLETED", "GOLD")
    question = GOLD_WITH_CODE | {"promoCode": SEASONAL_CODE}
    error = admin.as_user("demo-latecomer").call("POST", PREVIEW, question)["error"]
    admin.check("the next to type it is too late", error, "Promo code usage limit reached")

    admin.say("The admin deletes the offer, and reads the audit trail.")
    admin.call("DELETE", f"{OFFERS}/{offer['id']}", status=204)
    trail = admin.listed(f"{ADMIN}/payments?search={SEASONAL_CODE}")
    admin.check(
        "both attempts still show the code and the saving",
        [(each["status"], each["promoCodeUsed"], each["promoDiscountAmount"]) for each in trail],
        [("COMPLETED", SEASONAL_CODE, 780), ("FAILED", SEASONAL_CODE, 780)],
    )


def _bill_and_cancel_as_the_host(admin: Guide, offer_id: str) -> None:
    admin.say(f"A host that does its own billing holds a use of {CODE}: POST {REDEMPTIONS}.")
    host = admin.acting_as(admin.signed_in(sub="demo-host", role="SERVICE"))
    sale = {"externalId": "demo-invoice-1", "userId": "demo-invoiced", "promoCode": CODE}
    held = host.create(REDEMPTIONS, sale | {"planId": "TEAM", "amount": 10_000})
    host.check("it charges 8,000 of 10,000", held["discountedAmount"], 8000)
    host.say("The invoice is paid, and the host confirms the redemption.")
    status = host.call("POST", f"{REDEMPTIONS}/{held['id']}/confirm")["status"]
    uses = admin.call("GET", f"{OFFERS}/{offer_id}")["currentUses"]
    admin.check("that is the offer's fifth use", (status, uses), ("CONFIRMED", 5))

    host.say("The card payer leaves, so the host calls POST /host/users/:id/subscription/cancel.")
    ended = host.call("POST", "/host/users/demo-card-payer/subscription/cancel")
    balance = admin.as_user("demo-card-payer").call("GET", "/subscriptions/wallet")["balance"]
    host.check(
        "their tier is FREE, and the unused 3,120 is in their wallet",
        (ended["tier"], round(balance, -1)),
        ("FREE", 3120),
    )


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Preview a promo code, and see 20% come off the GOLD plan:

  curl {AS_ADMIN} \
-H 'content-type: application/json' -d '{json.dumps(GOLD_WITH_CODE)}' {url}{PREVIEW}
"""
