"""What the feed says of orders, credits, ads, and of what jobs and cascades change."""

from decimal import Decimal
from unittest.mock import ANY
from uuid import UUID

from handbill.ads.team import review
from handbill.kit import money
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from tests.ads import builders as ads
from tests.banners import builders as banners
from tests.banners.builders import ok
from tests.feed.following import Follower
from tests.outreach.marketer import Marketer, at
from tests.promotions.shop import Shop
from tests.subscriptions.seller import Seller


def follow(admin, types):
    """From now on."""
    feed = Follower(admin, types=types)
    feed.new()
    return feed


def test_an_order_and_its_refund_are_told_once_and_a_cart_never(signed_in):
    shop = Shop(signed_in)
    coupon, feed = shop.coupon(), follow(shop.host, "*")
    shop.hold("cart", customerId="ada")
    assert feed.new() == []
    for _ in range(2):
        ok(shop.order("cart", "o1"))
    for _ in range(2):
        ok(shop.refund("o1"))
    placed, refunded = feed.new()
    assert (placed["type"], refunded["type"]) == ("order.placed", "order.refunded")
    assert placed["subject"] == refunded["subject"] == {"type": "order", "id": "o1"}
    assert refunded["data"] == placed["data"] | {"refundId": ANY, "amount": 900, "whole": True}
    assert placed["data"] == {
        "userId": "ada",
        "source": "CART",
        "cartId": "cart",
        "subtotal": 1000,
        "discount": 100,
        "shipping": 0,
        "total": 900,
        "currency": money.currency(),
        "promotionId": coupon["id"],
        "promotionIds": [coupon["id"]],
    }


def test_an_order_without_a_coupon_is_told_too(signed_in):
    shop = Shop(signed_in)
    shop.cart("cart")
    ok(shop.order("cart"))
    ok(shop.refund("cart"))
    assert [each["data"]["promotionId"] for each in Follower(shop.host).new()] == [None, None]


def test_a_batch_of_codes_is_one_event_without_the_codes(signed_in):
    shop = Shop(signed_in)
    coupon, feed = shop.coupon(), follow(shop.host, "*")
    batch = shop.codes(coupon, 3)
    [event] = feed.new()
    assert (event["type"], event["subject"]["id"]) == ("promotion.codes_made", coupon["id"])
    assert event["data"] == {"batchId": batch["batchId"], "count": 3}


def test_a_wallets_movement_names_its_user(signed_in):
    seller = Seller(signed_in)
    seller.top_up(5)
    [event] = Follower(seller.host).new()
    minor = money.to_minor(Decimal(5))
    owner = {"book": "wallet", "companyId": None, "userId": "ada"}
    assert event["data"] == owner | {"kind": "grant", "credits": minor, "available": minor}


def test_an_ad_campaigns_life_and_its_credits(system, admin, signed_in, clock):
    employer, host = signed_in("EMPLOYER", company_id="acme"), signed_in("SERVICE")
    draft = ads.make_draft(employer, ads.make_price(admin, cost=7))
    steps, credits = follow(host, "ad_campaign.*"), follow(host, "credits.*")
    ads.grant(admin, "acme", 10)
    ads.submit(employer, draft)
    ok(admin.post(f"{ads.REVIEW}/{draft['id']}/reject", json={"notes": "No"}))
    ads.approve(admin, ads.submit(employer, draft), startDate="2000-01-01")
    clock.advance(days=9)
    for job in ("ad_lifecycle", "ad_credit_consume") * 2:
        system.run_job(job)
    told = [each for each in steps.new() if each["type"] != "ad_campaign.updated"]
    verbs = ["submitted", "rejected", "submitted", "approved", "completed"]
    assert [each["type"] for each in told] == [f"ad_campaign.{verb}" for verb in verbs]
    assert (told[-1]["actor"], told[-1]["data"]) == (None, {"companyId": "acme"})
    moves = [(each["data"]["kind"], each["data"]["available"]) for each in credits.new()]
    assert moves == [("grant", 10), ("reserve", 3), ("release", 10), ("reserve", 3), ("consume", 3)]


def test_why_a_campaign_was_cancelled_stays_out_of_the_feed(system, admin, signed_in):
    draft = ads.make_draft(signed_in("EMPLOYER", company_id="acme"))
    feed = follow(signed_in("SERVICE"), "*")
    with transaction(Actor("bob", frozenset({"ADMIN"}))) as work:
        review.cancel_with_reason(work, UUID(draft["id"]), "Ada Lovelace asked")
    assert [(each["type"], each["changes"]) for each in feed.new()] == [
        ("ad_campaign.updated", {"status": {"from": "draft", "to": "cancelled"}}),
        ("ad_campaign.cancelled", None),
    ]


def test_the_schedule_job_tells_of_each_status_that_it_moves(system, admin, signed_in, clock):
    clock.set("2027-03-01T00:00Z")
    period = ("2027-03-02T00:00Z", "2027-03-03T00:00Z")
    banner = banners.make_banner(admin)
    dates = dict(zip(("publishAt", "expiresAt"), period, strict=True))
    schedule = {"scheduleStatus": "scheduled", **dates}
    ok(admin.patch(f"/admin/banners/{banner['publicId']}/schedule", json=schedule))
    campaign = banners.make_campaign(admin, "activate", "pause", endsAt=period[1])
    feed = follow(signed_in("SERVICE"), "*")
    clock.advance(days=3)
    for _ in range(2):
        system.run_job("banner_schedule_sync")
    assert [(each["subject"]["id"], each["actor"], each["changes"]) for each in feed.new()] == [
        (banner["publicId"], None, {"scheduleStatus": {"from": "scheduled", "to": "expired"}}),
        (campaign["publicId"], None, {"status": {"from": "paused", "to": "ended"}}),
    ]


def test_detaching_a_placement_tells_of_the_assignments_that_go_with_it(admin, signed_in):
    showing, feed = banners.make_showing(admin), follow(signed_in("SERVICE"), "*")
    admin.delete(showing.path("link")).raise_for_status()
    assert feed.types() == ["assignment.deleted", "campaign_placement.deleted"]


def test_a_deleted_banner_is_told_to_have_lost_its_brand(admin, signed_in):
    shop = Shop(signed_in)
    shop.stock("brands", "b1")
    banner = banners.make_banner(admin, brandId="b1")
    admin.delete(f"/admin/banners/{banner['publicId']}").raise_for_status()
    feed = follow(shop.host, "banner.*")
    shop.host.delete("/host/catalog/brands/b1").raise_for_status()
    assert [each["changes"] for each in feed.new()] == [{"brandId": {"from": "b1", "to": None}}]


def test_going_on_without_a_deleted_offer_is_a_change(system, signed_in):
    marketer = Marketer(system, signed_in)
    offer = marketer.offer()
    campaign = marketer.campaign(promotionalItemId=offer["id"])
    marketer.delete(offer).raise_for_status()
    feed = follow(marketer.host, "*")
    for _ in range(2):
        ok(marketer.admin.put(at(campaign), json={"promotionalItemId": None}))
    dropped = {"promotionalItemId": {"from": offer["id"], "to": None}}
    assert [each["changes"] for each in feed.new()] == [dropped]
