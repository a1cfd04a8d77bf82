"""A promotion's terms in one sentence."""

import pytest

from handbill.console.promotion_sentences import reason_in_words, sentence
from handbill.promotions.admin.bodies import NewPromotion
from handbill.promotions.eligibility import Reason
from tests.console.jargon import jargon_in

pytestmark = pytest.mark.usefixtures("system")

NAMES = {
    ("products", "phone"): "Phone",
    ("products", "case"): "Case",
    ("categories", "socks"): "Socks",
    ("tags", "sale"): "Sale",
    ("brands", "acme"): "Acme",
    **{("products", id): id.upper() for id in "abcd"},
}
FIXED = {"discountType": "fixed", "discountValue": 500}
THREE_FOR_TWO = {"discountType": "buy_x_get_y", "buyQuantity": 2, "getQuantity": 1}
SHIPPING = {"discountType": "shipping"}
TIERED = {
    "discountType": "tiered",
    "tiers": [
        {"minSubtotal": 5000, "discountType": "percentage", "discountValue": 10},
        {"minSubtotal": 10000, "discountType": "fixed", "discountValue": 2500},
    ],
}


def said(terms, names=NAMES):
    """Unless told otherwise, it is 20% off any cart, with the code X."""
    kind = {} if "discountType" in terms else {"discountType": "percentage", "discountValue": 20}
    any_cart = {"cartTypeEligibility": "any", "paymentMethodEligibility": "any"}
    body = NewPromotion.model_validate({"code": "X", **kind, **any_cart, **terms})
    return sentence(body, names).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, "20% off everything"),
        ({"maxDiscountCap": 1050}, "20% off everything, up to KES 10.50 an order"),
        ({"productIds": ["a", "b", "c"]}, "20% off A, B or C"),
        ({"productIds": ["a", "b", "c", "d"]}, "20% off 4 chosen products"),
        (
            {"categoryIds": ["socks"], "brandIds": ["acme"], "excludedTagIds": ["sale"]},
            "20% off anything in Socks or anything by Acme, but not on anything tagged Sale",
        ),
        (FIXED, "KES 5.00 off the cart"),
        (FIXED | {"productIds": ["phone"]}, "KES 5.00 off the total of Phone"),
        (FIXED | {"minCartValue": 5000}, "KES 5.00 off the cart, in carts of KES 50.00 or more"),
        (THREE_FOR_TWO, "Buy 2 of anything and get 1 more free"),
        (
            THREE_FOR_TWO | {"categoryIds": ["socks"], "maxApplications": 2},
            "Buy 2 of anything in Socks and get 1 more free, at most twice in an order",
        ),
        (
            THREE_FOR_TWO
            | {"productIds": ["phone"], "getScope": {"productIds": ["case"]}, "discountValue": 50},
            "Buy 2 of Phone and get 1 of Case at 50% off",
        ),
        (TIERED, "Spend KES 50.00 for 10% off or KES 100.00 for KES 25.00 off"),
        (
            TIERED | {"brandIds": ["acme"]},
            "Spend KES 50.00 on anything by Acme for 10% off or KES 100.00 for KES 25.00 off",
        ),
        (SHIPPING | {"minCartValue": 5000}, "Free shipping, in carts of KES 50.00 or more"),
        (SHIPPING | {"discountValue": 12.5}, "12.5% off shipping"),
        (SHIPPING | {"productIds": ["phone"], "stacking": "stackable"}, "Free shipping with Phone"),
        (
            {"cartTypeEligibility": "physical", "paymentMethodEligibility": "online"},
            "20% off everything, in physical carts paid online",
        ),
        ({"minQuantity": 3}, "20% off everything, when buying at least 3 items"),
        (
            {"firstOrderOnly": True, "usageLimitPerCustomer": 1},
            "20% off everything, on a first order, once for each customer",
        ),
        (
            {"segments": ["VIP", "New"], "excludeSegments": ["Staff"]},
            "20% off everything, for customers in “VIP” or “New” and not in “Staff”",
        ),
        (
            {"excludeSegments": list("abcd")},
            "20% off everything, for customers not in any of 4 segments",
        ),
    ],
)
def test_what_it_gives_and_on_which_conditions(terms, words):
    assert said(terms) == f"{words}, with the code X."


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"isAutomatic": True, "code": None}, "with no code needed"),
        ({"codesOnly": True}, "with a single-use code"),
        ({"stacking": "stackable"}, "with the code X, on top of other stackable promotions"),
    ],
)
def test_how_a_customer_gets_it(terms, words):
    assert said(terms) == f"20% off everything, {words}."


def test_what_has_no_name_is_counted():
    assert said({"productIds": ["phone"], "categoryIds": ["a", "b"]}, None) == (
        "20% off 1 chosen product or anything in 2 categories, with the code X."
    )


def test_each_reason_has_plain_words_of_its_own():
    words = {reason_in_words(reason.value) for reason in Reason}
    assert len(words) == len(Reason)
    assert jargon_in(" ".join(words)) == []
