"""Outreach: a Christmas campaign from its planning to its first sale, a push and two broadcasts."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from handbill_tools.tour.guide import AS_ADMIN, Guide
from handbill_tools.tour.offers import ADMIN, OFFERS, PLANS, TWENTY_OFF

CAMPAIGNS = f"{ADMIN}/campaigns"
IN_APP = "/subscriptions/campaigns"
DEVICES = "/notifications/device-token"
BROADCAST = "/api/admin/notifications/send"
OUTBOX = "/_local/outbox"
FREE_USER, BASIC_USER, GOLD_USER = "demo-user-1", "demo-user-2", "demo-user-3"
TIERS = {FREE_USER: "FREE", BASIC_USER: "BASIC", GOLD_USER: "GOLD"}
UPGRADE_URL = "https://example.com/upgrade"
BUTTON = {"callToAction": "See the plans", "callToActionUrl": UPGRADE_URL}
WELCOME = {
    "title": "Welcome aboard",
    "message": "You are on the {{ user.tier }} plan. See what the others can do.",
    "targetAudience": {"userSegments": ["demo"]},
    **BUTTON,
}
LIVE_TOKEN, DEAD_TOKEN = "demo-phone", "gone-demo-phone"
PHONE = "+12025550123"


def set_up(guide: Guide) -> dict[str, str]:
    guide.say("The host sends three users, on FREE, BASIC and GOLD, in the segment demo.")
    for id, tier in TIERS.items():
        guide.save(f"/host/users/{id}", {"email": _address(id), "tier": tier, "segments": ["demo"]})
    guide.say("An admin shows that segment a welcome banner, and drafts an e-mail to it.")
    ids = {}
    for kind, status in (("banner", "ACTIVE"), ("email", "DRAFT")):
        campaign = {"name": f"Demo: welcome {kind}", "type": kind.upper(), "status": status}
        ids[kind] = guide.ensure(f"{CAMPAIGNS}?search=Demo", campaign | WELCOME, key="name")["id"]
    return ids


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.call("PUT", f"{CAMPAIGNS}/{ids['banner']}/status", {"status": "COMPLETED"})
    year = datetime.now(UTC).year + 1
    code = f"CHRISTMAS{year}"
    email, banner = _plan_christmas(guide, year, code)
    with guide.at(f"{year}-11-29T12:00:00Z"):
        guide.check("in November the job sends nothing", _run_the_job(guide), [])
        guide.check("and the app shows nothing", _banners(guide, FREE_USER), [])
    with guide.at(f"{year}-12-01T12:00:00Z"):
        mail = _launch(guide, code)
        _redeem(guide, mail[FREE_USER], code, email, banner)
    with guide.at(f"{year + 1}-01-02T12:00:00Z"):
        guide.check("in January the banner is gone", _banners(guide, BASIC_USER), [])
    _push(guide)
    _unsubscribe_and_broadcast(guide, mail[BASIC_USER])
    _text(guide)


def _address(id: str) -> str:
    return f"{id}@example.com"


def _banners(guide: Guide, id: str) -> list[str]:
    return [
        each["title"] for each in guide.as_user(id).call("GET", f"{IN_APP}/active")["campaigns"]
    ]


def _outbox(guide: Guide, skip: int = 0) -> list[Any]:
    """What the providers have taken, once the senders have finished, by address."""
    guide.drain()
    return sorted(guide.call("GET", OUTBOX)["data"][skip:], key=lambda message: message["to"])


def _run_the_job(guide: Guide) -> list[Any]:
    """Gives what this run sent."""
    earlier = len(_outbox(guide))
    guide.run_job("outreach_dispatch")
    return _outbox(guide, skip=earlier)


def _link(text: str, kind: str) -> str:
    return "".join(re.findall(rf"/messages/{kind}/\S+", text))


def _plan_christmas(admin: Guide, year: int, code: str) -> list[str]:
    admin.say(f"The admin retires the banner, and makes {code}: 20% off, all through December.")
    start, end, tiers = f"{year}-12-01", f"{year}-12-31", ["FREE", "BASIC"]
    admin.save(f"{PLANS}/GOLD", {"priceMonthly": 3900})
    terms = {"promoCode": code, "validFrom": start, "validUntil": end, "applicableTiers": tiers}
    offer = admin.create(OFFERS, {"name": "Christmas upgrade", **terms, **TWENTY_OFF})
    admin.say("They schedule an e-mail and a banner about it, for users on FREE and BASIC.")
    campaign = {
        "name": f"Christmas {year}",
        "status": "SCHEDULED",
        "scheduledFrom": start,
        "scheduledUntil": end,
        "title": "{{ offer.discountPercentage }}% off Gold",
        "message": "Move up from {{ user.tier }} before the year is out.",
        "targetAudience": {"tiers": tiers},
        "promotionalItemId": offer["id"],
        **BUTTON,
    }
    return [
        admin.create(CAMPAIGNS, campaign | {"type": kind})["id"] for kind in ("EMAIL", "BANNER")
    ]


def _launch(guide: Guide, code: str) -> dict[str, str]:
    """Gives the text of each user's e-mail."""
    guide.say(f"On 1 December the quarter-hourly job runs. GET {OUTBOX} shows what it sent.")
    sent, audience = _run_the_job(guide), (FREE_USER, BASIC_USER)
    guide.check(
        "the FREE and BASIC users each get the code by e-mail",
        [(message["to"], code in message["text"]) for message in sent],
        [(_address(id), True) for id in audience],
    )
    guide.check("its next run sends nothing more", _run_the_job(guide), [])
    guide.check(
        f"GET {IN_APP}/active gives the banner to those two, and not to GOLD",
        [_banners(guide, id) for id in TIERS],
        [["20% off Gold"], ["20% off Gold"], []],
    )
    return {id: message["text"] for id, message in zip(audience, sent, strict=True)}


def _redeem(admin: Guide, text: str, code: str, email: str, banner: str) -> None:
    admin.say("The FREE user sees the banner, and later presses the button in the e-mail.")
    user = admin.as_user(FREE_USER)
    user.call("POST", f"{IN_APP}/{banner}/impression", {}, status=202)
    answer = admin.acting_as({}).send("GET", _link(text, "click"), status=302)
    admin.check("it leads to the host's site", answer.headers["location"], UPGRADE_URL)
    admin.drain()
    purchase = {"planId": "GOLD", "paymentMethod": "STRIPE", "promoCode": code}
    payment = f"payments/{user.create('/subscriptions/subscribe', purchase)['paymentId']}"
    user.call("POST", f"/_local/{payment}", {"outcome": "paid"})
    paid = user.call("GET", f"/subscriptions/{payment}")["amount"]
    admin.check("with the code they pay 3,120 for GOLD", paid, 3120)
    admin.check("so their app stops showing the banner", _banners(admin, FREE_USER), [])
    for claim, id, expected in (
        ("the e-mail has 2 impressions, 1 click and 1 conversion", email, [2, 1, 1]),
        ("the banner has its impression, and no share of the sale", banner, [1, 0, 0]),
    ):
        campaign = admin.call("GET", f"{CAMPAIGNS}/{id}")
        counts = [campaign[name] for name in ("impressions", "clicks", "conversions")]
        admin.check(claim, counts, expected)


def _push(admin: Guide) -> None:
    admin.say("A user has two phones, and has removed the app from one. The admin starts a push.")
    user = admin.as_user(GOLD_USER)
    for token in (LIVE_TOKEN, DEAD_TOKEN):
        user.create(DEVICES, {"token": token, "platform": "android"})
    push = {"name": "Welcome push", "type": "IN_APP_NOTIFICATION", "status": "ACTIVE"}
    admin.create(CAMPAIGNS, push | WELCOME)
    admin.check("one phone gets it", [each["to"] for each in _run_the_job(admin)], [LIVE_TOKEN])
    tokens = [device["token"] for device in user.listed(DEVICES)]
    admin.check("FCM calls the other's token dead, and it is dropped", tokens, [LIVE_TOKEN])


def _unsubscribe_and_broadcast(admin: Guide, text: str) -> None:
    admin.say("The BASIC user unsubscribes, by the link in the Christmas e-mail.")
    reader = admin.acting_as({})
    reader.send("POST", _link(text, "unsubscribe"), data={"List-Unsubscribe": "One-Click"})
    admin.say("The admin broadcasts an e-mail to everybody, which waits for no job.")
    news = {"channel": "EMAIL", "title": "New reports", "message": "They are here.", "all": True}
    earlier = len(_outbox(admin))
    broadcast = admin.create(BROADCAST, news)
    reached = [message["to"] for message in _outbox(admin, skip=earlier)]
    admin.check("the other two get it", reached, [_address(FREE_USER), _address(GOLD_USER)])
    skipped = admin.listed(f"{CAMPAIGNS}/{broadcast['id']}/deliveries?status=SKIPPED")
    admin.check("its deliveries show who was skipped", [x["userId"] for x in skipped], [BASIC_USER])


def _text(admin: Guide) -> None:
    admin.say("The host sends a user who has a phone number, and the admin broadcasts a text.")
    admin.save("/host/users/demo-user-4", {"phone": PHONE})
    earlier = len(_outbox(admin))
    admin.create(BROADCAST, {"channel": "SMS", "message": "We are closed today.", "all": True})
    admin.check("it reaches that number", [x["to"] for x in _outbox(admin, skip=earlier)], [PHONE])


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Send the draft e-mail to a demo user, and read it at the stand-in for SendGrid:

  curl {AS_ADMIN} -H 'content-type: application/json' \
-d '{{"userId": "{FREE_USER}"}}' {url}{CAMPAIGNS}/{ids["email"]}/test-send
  curl {url}{OUTBOX}
"""
