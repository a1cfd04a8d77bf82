"""Messages: a branded letter with a code for each reader, what it sells, and a receipt."""

import json
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from handbill_tools.tour import artwork, coupons
from handbill_tools.tour.guide import AS_ADMIN, Guide
from handbill_tools.tour.images import MEDIA
from handbill_tools.tour.outreach import CAMPAIGNS, OUTBOX

BRAND = "/api/admin/brand"
TEMPLATES = "/api/admin/message-templates"
RULES = "/api/admin/sending-rules"
SEND = "/host/messages"
CLUB = "book-club"
READER = "demo-club-member"
ADDRESS = f"{READER}@example.com"
RECEIPT_KEY = "demo-receipt"
_COLOUR = "#0f5c4d"
_BRAND = {
    "name": "Demo Books",
    "color": _COLOUR,
    "footer": "Good books, chosen with care.",
    "postalAddress": "1 Example Street, Singapore",
    "replyTo": "hello@example.com",
}
_COUPON = {
    "code": "DEMOCLUB",
    "name": "Demo: 15% off for the book club",
    "discountType": "percentage",
    "discountValue": 15,
    "codesOnly": True,
    "isPublic": False,
}
_LETTER = """\
![The book club: new on our shelves](PICTURE)

Hello {{ user.firstName | default: "reader" }}, here is what we could not put down this month.

## Two for your shelf

- **[The atlas](https://example.com/books/atlas)** has every coast redrawn, on paper made to last.
- **[The novel](https://example.com/books/novel)** is short, sharp and best read in one sitting.

## {{ coupon.discountValue }}% off, just for you

Your code is **{{ coupon.code }}**. It works once, until {{ coupon.validUntil | date: "%d %B" }}.
"""
_RECEIPT = {
    "key": RECEIPT_KEY,
    "name": "Demo: receipt",
    "channel": "EMAIL",
    "transactional": True,
    "format": "markdown",
    "title": "Your order {{ data.order }}",
    "message": """\
Thank you, {{ user.firstName | default: "reader" }}. We are packing your order now.

{% for item in data.items %}
- {{ item }}
{% endfor %}

You paid **{{ data.total }}**.
""",
}
_CODE_IN_LETTER = re.compile(r"Your code is \W*([A-Z\d-]+)")


def set_up(guide: Guide) -> dict[str, str]:
    guide.say("An admin drafts a letter in Markdown, with an image and a code for each reader.")
    guide.save(f"/host/users/{READER}", {"email": ADDRESS, "name": "Mei Tan", "segments": [CLUB]})
    letter = draft_letter(guide, "Demo: next book club letter")
    guide.say("They also write a receipt, as a transactional template.")
    guide.ensure(f"{TEMPLATES}?search={RECEIPT_KEY}", _RECEIPT, key="key")
    return {"letter": letter["id"]}


def set_brand(guide: Guide) -> None:
    """Set the demo's brand, unless there is one.

    It signs every e-mail, so it is no part of `set_up`, which an older data folder also gets.
    """
    guide.say(f"An admin sets the brand, which dresses every e-mail, at {BRAND}.")
    if not any(guide.call("GET", BRAND).values()):
        guide.call("PUT", BRAND, _BRAND)


def draft_letter(admin: Guide, name: str) -> Any:
    """The campaign of this name, as it stands if it is there already."""
    if existing := next(admin.listed(f"{CAMPAIGNS}?search={name}"), None):
        return existing
    picture = artwork.banner("New on our shelves", _COLOUR, 1200, 400)
    upload = {"params": {"name": "Book club"}, "content": picture}
    image = admin.send("POST", MEDIA, status=(200, 201), **upload).json()
    coupon = admin.ensure(f"{coupons.PROMOTIONS}?search={_COUPON['code']}", _COUPON, key="code")
    campaign = {
        "name": name,
        "type": "EMAIL",
        "format": "markdown",
        "title": "This month at the book club",
        "preheader": "Two books that we love, and a code of your own.",
        "message": _LETTER.replace("PICTURE", image["url"]),
        "callToAction": "Browse the shelves",
        "callToActionUrl": "https://example.com/books",
        "targetAudience": {"userSegments": [CLUB]},
        "promotionId": coupon["id"],
        "uniqueCodes": True,
        "codeValidDays": 14,
        "utm": {"source": "book-club", "medium": "email", "campaign": "letter"},
    }
    return admin.create(CAMPAIGNS, campaign)


def code_in(text: str) -> str:
    return "".join(_CODE_IN_LETTER.findall(text))


def links_in(text: str) -> list[str]:
    """The paths of an e-mail's tracked links."""
    return re.findall(r"/messages/click/[\w.-]*[\w-]", text)


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    set_brand(guide)
    shop = guide.as_shop()
    letter = f"{CAMPAIGNS}/{ids['letter']}"
    _buy_from_the_letter(guide, shop, letter, _send_after_quiet_hours(guide, letter))
    _send_a_receipt(guide, shop)


def _mail_to_reader(guide: Guide) -> list[Any]:
    guide.drain()
    return [mail for mail in guide.call("GET", OUTBOX)["data"] if mail["to"] == ADDRESS]


def _send_after_quiet_hours(admin: Guide, letter: str) -> str:
    """Gives the letter's text."""
    admin.say("The admin makes the present hour a quiet one, sets a daily cap, and sends it.")
    hour = datetime.now(ZoneInfo(admin.setting("TIME_ZONE"))).hour
    quiet = {"quietFrom": f"{hour:02}:00", "quietUntil": f"{(hour + 2) % 24:02}:00"}
    admin.call("PUT", RULES, quiet | {"maxPerDay": 1})
    admin.call("PUT", f"{letter}/status", {"status": "ACTIVE"})
    admin.run_job("outreach_dispatch")
    admin.check("nothing goes out", _mail_to_reader(admin), [])
    admin.check("the letter waits", admin.call("GET", f"{letter}/progress")["inQuietHours"], 1)
    admin.call("PUT", RULES, dict.fromkeys(quiet))
    mails = _mail_to_reader(admin)
    admin.check("with quiet hours off, it is sent", len(mails), 1)
    return str(mails[0]["text"])


def _buy_from_the_letter(admin: Guide, shop: Guide, letter: str, text: str) -> None:
    admin.say("The reader follows a link, and buys two atlases with their own code.")
    led_to = admin.acting_as({}).send("GET", links_in(text)[0], status=302).headers["location"]
    admin.check(
        "the link tells the shop where they came from", "utm_source=book-club" in led_to, True
    )
    cart, order = "/host/carts/demo-club-cart", "demo-club-order"
    shop.save(cart, {"customerId": READER, "lines": [coupons.ATLAS]})
    shop.call("PUT", f"{cart}/coupon", {"code": code_in(text)})
    shop.call("POST", f"{cart}/order", {"orderId": order})
    admin.check("the letter has a click, an order and 3400", _figures(admin, letter), [1, 1, 3400])
    returned = {"productId": coupons.ATLAS["productId"], "quantity": 1}
    shop.create(f"/host/orders/{order}/refunds", {"refundId": "1", "lines": [returned]})
    admin.check("one atlas comes back, which leaves 1700", _figures(admin, letter), [1, 1, 1700])


def _figures(admin: Guide, letter: str) -> list[int]:
    admin.call("POST", "/_local/settle")
    report = admin.call("GET", f"{letter}/report")
    return [report[name] for name in ("clicks", "orders", "revenue")]


def _send_a_receipt(admin: Guide, shop: Guide) -> None:
    admin.say(f"The reader has had their one message for today. The shop calls POST {SEND}.")
    sent = shop.call("POST", SEND, _receipt(), status=202)
    subjects = [mail["subject"] for mail in _mail_to_reader(admin)[1:]]
    admin.check("the receipt goes all the same", subjects, ["Your order 1001"])
    admin.check("the shop can see so", shop.call("GET", f"{SEND}/{sent['id']}")["status"], "SENT")
    admin.call("PUT", RULES, {"maxPerDay": None})


def _receipt() -> dict[str, object]:
    data = {"order": "1001", "items": ["2 atlases"], "total": "34.00"}
    return {"template": RECEIPT_KEY, "userId": READER, "data": data}


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Send a receipt with one call, and then find it in the outbox:

  curl {AS_ADMIN} -H 'content-type: application/json' \
-d '{json.dumps(_receipt())}' {url}{SEND}
"""
