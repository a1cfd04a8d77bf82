"""Handbill's reasons for refusing a code, in words for a shopper."""

from typing import Any

REASONS = {
    "DISABLED": "it has been withdrawn",
    "NOT_STARTED": "its offer has not started yet",
    "EXPIRED": "it has expired",
    "EMPTY_CART": "your cart is empty",
    "MIN_CART_VALUE": "your cart is below its minimum",
    "MIN_QUANTITY": "it needs more items",
    "NO_ELIGIBLE_ITEMS": "it is for other products",
    "USAGE_LIMIT": "it has been used up",
    "BUDGET": "its offer has run out",
    "CUSTOMER_LIMIT": "you have used it as often as you can",
    "NOT_FIRST_ORDER": "it is only for a first order",
    "SEGMENT": "it is for other customers",
    "EXPERIMENT_ARM": "it is for other customers",
    "CART_TYPE": "it is for another kind of order",
    "PAYMENT_METHOD": "it is for another way of paying",
    "BETTER_OFFER_APPLIED": "you have a better offer, and the two do not combine",
}


def why_refused(code: str, error: Any) -> str:
    if error["errorCode"] == "PROMOTION_NOT_FOUND":
        return f"We do not know the code {code}."
    if error["errorCode"] == "PROMOTION_NOT_APPLICABLE":
        return f"{code} cannot be used: {_in_words(error['details']['reason'])}."
    return f"{code} cannot be used. {error['message']}"


def why_removed(removed: Any) -> str:
    return f"{removed['code']} was taken off: {_in_words(removed['reason'])}."


def _in_words(reason: str) -> str:
    return REASONS.get(reason, "it does not apply to this cart")
