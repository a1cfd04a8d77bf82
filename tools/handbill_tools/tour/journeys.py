"""Journeys: a shopper leaves a cart, gets a reminder and then a code of their own, and orders."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from handbill.journeys import recipes
from handbill_tools.tour import coupons, messages
from handbill_tools.tour.guide import AS_ADMIN, Guide
from handbill_tools.tour.outreach import OUTBOX

JOURNEYS = "/api/admin/journeys"
NAME = "Demo: abandoned cart"
LABEL = "demo-cart-reminders"
"""The journey's whole audience, so that it writes to none of the user's own customers."""
SHOPPER, HASTY_SHOPPER = "demo-window-shopper", "demo-hasty-shopper"
DAY = 24 * 60
_COUPON = recipes.coupon_body("Demo: 10% off a cart that was left", "DEMOCART", 10)
_CODE = re.compile(r"\b(?=[A-Z\d-]*[A-Z])[A-Z\d-]{12,}\b")


def set_up(guide: Guide) -> dict[str, str]:
    guide.say("An admin starts from the abandoned-cart recipe: a reminder, a day's wait, a code.")
    _add_shopper(guide, SHOPPER, "Noor")
    coupon = guide.ensure(f"{coupons.PROMOTIONS}?search={_COUPON['code']}", _COUPON, key="code")
    body = recipes.ALL["abandoned-cart"].body(promotion_id=coupon["id"], link="/cart")
    body |= {"name": NAME, "audience": {"segment": LABEL}}
    journey = guide.ensure(f"{JOURNEYS}?search={NAME}", body, key="name")
    if journey["status"] == "DRAFT":
        guide.say("They switch it on.")
        # A 409 says that e-mail is not set up, and the journey then stays a draft.
        guide.send("POST", f"{JOURNEYS}/{journey['id']}/activate", status=(200, 409), json={})
    return {"journey": journey["id"]}


def code_in(text: str) -> str:
    """The reader's own code, or nothing. A link's token could pass for one."""
    found = _CODE.search(re.sub(r"https?://\S+", "", text))
    return found[0] if found else ""


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    journey = f"{JOURNEYS}/{ids['journey']}"
    _add_shopper(guide, HASTY_SHOPPER, "Ivo")
    with guide.at(datetime.now(UTC).isoformat()):
        _leave_carts(guide)
        _order_after_the_reminder(guide, journey)
        _order_with_the_code(guide)
        guide.say("Another two days pass.")
        _skip(guide, 2 * DAY)
        sent = [len(_mail_to(guide, each)) for each in (SHOPPER, HASTY_SHOPPER)]
        guide.check("nothing more is sent to either", sent, [2, 1])
        stats = guide.call("GET", f"{journey}/stats")
    guide.check(
        "2 entered, 1 completed and 1 exited, with 2 orders and 7600 of revenue",
        [stats[name] for name in ("entered", "completed", "exited", "orders", "revenue")],
        [2, 1, 1, 2, 7600],
    )


def _leave_carts(guide: Guide) -> None:
    guide.say("Noor and Ivo each leave two atlases in a cart. POST /_local/skip moves time on.")
    for shopper in (SHOPPER, HASTY_SHOPPER):
        guide.save(_cart_of(shopper), _contents(shopper))
    _skip(guide, 60)
    reminded = ["Demo atlas" in mail["text"] for mail in _mail_to(guide, SHOPPER)]
    guide.check("an hour later, a reminder lists what was left", reminded, [True])


def _order_after_the_reminder(guide: Guide, journey: str) -> None:
    guide.say("Ivo follows his reminder's link, and orders.")
    link = messages.links_in(_mail_to(guide, HASTY_SHOPPER)[0]["text"])[0]
    guide.acting_as({}).send("GET", link, status=302)
    _order(guide, HASTY_SHOPPER)
    guide.drain()
    runs = guide.listed(f"{journey}/runs?userId={HASTY_SHOPPER}")
    guide.check("his run ends there", [run["status"] for run in runs], ["EXITED"])


def _order_with_the_code(guide: Guide) -> None:
    guide.say("Noor does nothing for a day.")
    _skip(guide, DAY)
    code = code_in(_mail_to(guide, SHOPPER)[-1]["text"])
    guide.check("she gets a code of her own", bool(code), True)
    guide.call("PUT", f"{_cart_of(SHOPPER)}/coupon", {"code": code})
    guide.check("it takes 400 off her order", _order(guide, SHOPPER)["discount"], 400)


def _add_shopper(guide: Guide, id: str, name: str) -> None:
    details = {"email": f"{id}@example.com", "firstName": name, "segments": [LABEL]}
    guide.save(f"/host/users/{id}", details)


def _cart_of(shopper: str) -> str:
    return f"/host/carts/{shopper}-cart"


def _contents(shopper: str) -> dict[str, object]:
    return {"customerId": shopper, "lines": [coupons.ATLAS]}


def _order(guide: Guide, shopper: str) -> Any:
    return guide.call("POST", f"{_cart_of(shopper)}/order", {"orderId": f"{shopper}-order"})


def _skip(guide: Guide, minutes: int) -> None:
    guide.call("POST", "/_local/skip", {"minutes": minutes})


def _mail_to(guide: Guide, shopper: str) -> list[Any]:
    outbox = guide.call("GET", OUTBOX)["data"]
    return [mail for mail in outbox if mail["to"] == f"{shopper}@example.com"]


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Leave a cart and skip an hour, then find its reminder in the outbox. Skip {DAY} more for a code:

  curl -X PUT {AS_ADMIN} -H 'content-type: application/json' \
-d '{json.dumps(_contents(SHOPPER))}' {url}{_cart_of(SHOPPER)}
  curl -d '{{"minutes": 60}}' {url}/_local/skip
"""
