"""Journeys to start from, as bodies for the API. Each can be switched on as it is.

A recipe gives nothing away by itself: it sends codes only if it is handed a promotion.
"""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from handbill.journeys import recipe_emails as emails
from handbill.journeys.recipe_emails import Email

Json = dict[str, Any]

CODE_VALID_DAYS = 7
LAPSED_AFTER_DAYS = 90
LAPSED_SEGMENT = "Lapsed customers"
_HOUR, _DAY = 60, 24 * 60


class Ingredients(NamedTuple):
    promotion_id: UUID | str | None = None
    """The coupon that each person gets a code of. Without one, that e-mail is a plain reminder."""
    segment: str = LAPSED_SEGMENT
    link: str = "/"
    """Where the e-mails' buttons lead."""


@dataclass(frozen=True)
class Recipe:
    name: str
    purpose: str
    definition: Callable[[Ingredients], Json]
    link_hint: str
    can_send_codes: bool = False
    needs_segment: bool = False

    def body(self, **ingredients: Any) -> Json:
        """What `POST /api/admin/journeys` takes. The keywords are those of `Ingredients`."""
        return {"name": self.name, **self.definition(Ingredients(**ingredients))}


def coupon_body(name: str, code: str, percent: Decimal | int, budget: int | None = None) -> Json:
    """A promotion that works only through the single-use codes that messages carry."""
    return {
        "name": name,
        "code": code,
        "discountType": "percentage",
        "discountValue": percent,
        "budget": budget,
        "codesOnly": True,
        "isPublic": False,
        "cartTypeEligibility": "any",
        "paymentMethodEligibility": "any",
    }


def lapsed_segment_body(name: str = LAPSED_SEGMENT, days: int = LAPSED_AFTER_DAYS) -> Json:
    return {"name": name, "rule": {"all": [_orders("gte", 1), _orders("eq", 0, withinDays=days)]}}


def _orders(op: str, number: int, **which: int) -> Json:
    return {"orders": which, "measure": "count", "op": op, "value": number}


def _wait(id: str, minutes: int) -> Json:
    return {"id": id, "type": "wait", "minutes": minutes}


def _message(id: str, email: Email, given: Ingredients) -> Json:
    return {
        "id": id,
        "type": "message",
        "channel": "EMAIL",
        "format": "markdown",
        "title": email.subject,
        "preheader": email.preheader,
        "message": email.body,
        "callToAction": email.button,
        "callToActionUrl": given.link,
    }


def _last_try(with_code: Email, without: Email, given: Ingredients) -> Json:
    if given.promotion_id is None:
        return _message("last-reminder", without, given)
    return _message("code", with_code, given) | {
        "promotionId": str(given.promotion_id),
        "uniqueCodes": True,
        "codeValidDays": CODE_VALID_DAYS,
    }


def _only_if(id: str, rule: Json, step: Json) -> Json:
    return {"id": id, "type": "branch", "if": rule, "then": [step], "else": []}


def _welcome(given: Ingredients) -> Json:
    return {
        "trigger": {"event": "user.created"},
        "steps": [
            _message("hello", emails.WELCOME, given),
            _wait("three-days", 3 * _DAY),
            _only_if("no-order", _orders("eq", 0), _message("tips", emails.FIRST_STEPS, given)),
        ],
    }


def _abandoned_cart(given: Ingredients) -> Json:
    return {
        "trigger": {"event": "cart.abandoned"},
        "exitOn": ["order.placed"],
        "reentryDays": 7,
        "steps": [
            _message("reminder", emails.CART_REMINDER, given),
            _wait("a-day", _DAY),
            _last_try(emails.CART_CODE, emails.CART_LAST_CALL, given),
        ],
    }


def _first_order(given: Ingredients) -> Json:
    return {
        "trigger": {"event": "order.placed"},
        "audience": _orders("eq", 1),
        "exitOn": ["order.cancelled", "order.refunded"],
        "steps": [
            # The host's own receipt should come first.
            _wait("an-hour", _HOUR),
            _message("thanks", emails.THANKS, given),
            _wait("two-weeks", 14 * _DAY),
            _only_if("one-order", _orders("eq", 1), _message("again", emails.COME_AGAIN, given)),
        ],
    }


def _win_back(given: Ingredients) -> Json:
    return {
        "trigger": {"segment": given.segment},
        "exitOn": ["order.placed"],
        "reentryDays": 180,
        "steps": [
            _message("missed", emails.MISSED, given),
            _wait("a-week", 7 * _DAY),
            _last_try(emails.WIN_BACK_CODE, emails.WIN_BACK_LAST_CALL, given),
        ],
    }


def _plan_ending(given: Ingredients) -> Json:
    return {
        "trigger": {"event": "subscription.ending"},
        "exitOn": ["subscription.started", "subscription.ended"],
        "reentryDays": 7,
        "steps": [
            _message("notice", emails.PLAN_ENDING, given),
            _wait("two-days", 2 * _DAY),
            _message("last-call", emails.PLAN_LAST_CALL, given),
        ],
    }


_HOME = "Your home page, or a page of what is popular."
ALL = {
    "welcome": Recipe(
        "Welcome",
        "Greets someone new. Three days later, it helps those who have not ordered yet.",
        _welcome,
        _HOME,
    ),
    "abandoned-cart": Recipe(
        "Abandoned cart",
        "Shows what they left. A day later it tries again, with a code. An order stops it.",
        _abandoned_cart,
        "Your cart's page, such as /cart.",
        can_send_codes=True,
    ),
    "first-order": Recipe(
        "After a first order",
        "Says thank you. Two weeks later, it invites those who have not ordered again.",
        _first_order,
        _HOME,
    ),
    "win-back": Recipe(
        "Win-back",
        "Writes to customers who stopped ordering, and a week later offers a code.",
        _win_back,
        _HOME,
        can_send_codes=True,
        needs_segment=True,
    ),
    "plan-ending": Recipe(
        "A plan about to end",
        "Warns three days before a plan ends, and once more near the end. Renewing stops it.",
        _plan_ending,
        "The page where a plan is renewed, such as /account.",
    ),
}
