"""Each recipe is switched on in an empty stack, and takes a person from its trigger to its end."""

import re

import pytest

from handbill.journeys import recipes
from tests.banners.builders import ok
from tests.journeys.planner import JOURNEYS
from tests.promotions.shop import COUPONS, Shop, line
from tests.segments.builders import SEGMENTS


@pytest.fixture
def shop(signed_in):
    return Shop(signed_in)


@pytest.fixture
def start(planner, clock):
    clock.set("2027-03-01T12:00")

    def start(key, **ingredients):
        made = ok(planner.admin.post(JOURNEYS, json=recipes.ALL[key].body(**ingredients)), 201)
        planner.do(made, "activate")
        planner.person("ada", name="Ada Byron")
        planner.person("ben")

    return start


@pytest.fixture
def after(planner, clock):
    """Let time pass, and give the e-mails that were sent meanwhile, by their readers."""
    seen = 0

    def after(**duration):
        nonlocal seen
        clock.advance(**duration)
        new = planner.settle()[seen:]
        seen += len(new)
        by_reader = {each["to"].partition("@")[0]: each for each in new}
        assert len(by_reader) == len(new)
        return by_reader

    return after


def subjects(sent):
    return {reader: mail["subject"] for reader, mail in sent.items()}


def order(planner, user, id=None):
    body = {"customerId": user, "lines": [line()]}
    ok(planner.host.put(f"/host/orders/{id or user}", json=body), 201)


def coupon(planner, **changes):
    body = recipes.coupon_body("Come back", "BACK", 15) | changes
    return ok(planner.admin.post(COUPONS, json=body), 201)["id"]


def test_welcome_helps_only_those_who_have_not_ordered(planner, start, after):
    start("welcome")
    assert subjects(after()) == {"ada": "Welcome, Ada", "ben": "Welcome"}
    order(planner, "ben")
    assert subjects(after(days=3)) == {"ada": "Not sure where to begin?"}


def test_a_cart_is_shown_and_then_gets_a_code_that_works(planner, shop, start, after):
    links = {"url": "https://shop.example/mug", "imageUrl": "https://shop.example/mug.png"}
    shop.stock("products", "mug", name="Blue mug", **links)
    start("abandoned-cart", promotion_id=coupon(planner))
    for user in ("ada", "ben"):
        shop.cart(user, cartType="physical", lines=[line("mug", 1000, 2), line("unlisted")])

    reminder = after(hours=1)["ada"]
    assert 'src="https://shop.example/mug.png"' in reminder["html"]
    assert re.search(r'<a [^>]*href="[^"]+"[^>]*>Blue mug</a>', reminder["html"])
    assert "unlisted" in reminder["text"]
    ok(shop.order("ben"))
    sent = after(days=1)
    assert subjects(sent) == {"ada": "Here is 15% off to finish your order"}
    [code] = re.findall(r"\b[A-Z0-9]{12}\b", sent["ada"]["text"])
    assert shop.apply("ada", "BACK").status_code != 200
    assert ok(shop.apply("ada", code))["discount"] == 450


def test_without_a_promotion_a_cart_gets_a_second_reminder(shop, start, after):
    start("abandoned-cart")
    shop.cart("ada")
    assert list(after(hours=1)) == ["ada"]
    assert subjects(after(days=1)) == {"ada": "Still want these?"}


def test_a_first_order_is_thanked_for_and_a_second_needs_no_invitation(planner, start, after):
    start("first-order")
    order(planner, "ada"), order(planner, "ben")
    assert after() == {}
    assert after(hours=1)["ada"]["subject"] == "Thank you for your first order, Ada"
    order(planner, "ben", "again")
    assert subjects(after(days=14)) == {"ada": "How was your first order?"}


def test_win_back_writes_after_90_days_and_names_no_percentage_that_is_none(
    system, planner, start, after, clock
):
    ok(planner.admin.post(SEGMENTS, json=recipes.lapsed_segment_body()), 201)
    start("win-back", promotion_id=coupon(planner, discountType="fixed", discountValue=500))
    order(planner, "ada")
    assert after() == {}
    clock.advance(days=91)
    system.settle()
    assert subjects(after()) == {"ada": "It has been a while, Ada"}
    assert subjects(after(days=7)) == {"ada": "Come back to a discount"}


def test_a_plan_about_to_end_names_its_day(system, planner, start, after, clock):
    start("plan-ending")
    planner.plan("GOLD", 3900)
    planner.buy()
    clock.set("2027-03-29T13:00")
    system.run_job("subscription_reconcile")
    assert subjects(after()) == {"ada": "Your plan ends on 1 April"}
    assert "1 April" in after(days=2)["ada"]["text"]
