from unittest.mock import ANY
from uuid import UUID

import pytest

from handbill.kit.settings import SettingError
from handbill.sponsored.auction import AuctionSettings
from tests.ads.builders import answer
from tests.sponsored.auctions import ask, prices, winners


def products(host, *ids, **fields):
    return [each["id"] for each in winners(host, *ids, **fields)]


def test_each_auction_answers_in_topsorts_shape(seller, signed_in):
    campaign = seller("a").start("shoe", bid=5)
    seller("b").start("boot", bid=4)
    listing = {"type": "listings", "slots": 1, "opaqueUserId": "ann", "device": "mobile"}
    auctions = [listing | {"products": {"ids": ids}} for ids in (["boot", "shoe"], ["hat"], [])]
    reply = signed_in("SERVICE").post("/v2/auctions", json={"auctions": auctions})
    won = {"rank": 1, "type": "product", "id": "shoe", "campaignId": campaign["id"]}
    assert answer(reply, 201)["results"] == [
        {"resultType": "listings", "winners": each, "error": False}
        for each in ([won | {"resolvedBidId": ANY}], [], [])
    ]


def test_qualities_count_as_they_were_written(seller, admin):
    seller("a").start("shoe", bid=9)
    seller("b").start("boot", bid=3)
    for scores, expected in [
        ([0.3, 0.1], [("shoe", 1001), ("boot", 10)]),
        ([0.1, 1], [("boot", 901), ("shoe", 10)]),
        ([0, 1e-300], [("boot", 10)]),
    ]:
        assert (
            prices(admin, products={"ids": ["shoe", "boot"], "qualityScores": scores}) == expected
        )


def test_a_category_takes_in_its_descendants_and_several_must_all_hold(seller, admin):
    acme = seller()
    acme.stock("boot", categoryIds=["boots", "sale"])
    acme.stock("clog", categoryIds=["shoes"])
    answer(admin.put("/host/catalog/categories/boots", json={"name": "B", "parentId": "shoes"}))
    acme.start("boot", "clog")
    assert sorted(products(admin, category={"id": "shoes"})) == ["boot", "clog"]
    assert products(admin, category={"id": "boots"}) == ["boot"]
    assert products(admin, category={"ids": ["shoes", "sale"]}) == ["boot"]
    assert products(admin, category={"disjunctions": [["hats", "sale"], ["shoes"]]}) == ["boot"]
    assert products(admin, category={"id": "hats"}) == []


def test_a_search_matches_whole_keywords_and_adds_to_the_products_sent(seller, admin):
    seller("a").start("shoe", keywords=["shoes", "Trail Runner"], bid=2)
    seller("b").start("hat")
    for query in ("red Shoes!", "a trail-runner", "trail runner shoes"):
        assert products(admin, searchQuery=query) == ["shoe"]
    for query in ("horseshoes", "runner trail", ""):
        assert products(admin, searchQuery=query) == []
    assert products(admin, "hat", "shoe", searchQuery="shoes") == ["shoe", "hat"]


def test_a_campaign_bids_only_from_its_start_to_its_end(seller, admin, clock):
    clock.set("2030-01-01T12:00")
    seller().start("shoe", startsAt="2030-01-01T12:00:10", endsAt="2030-01-01T12:00:20")
    for expected in ([], ["shoe"], []):
        assert products(admin, "shoe") == expected
        clock.advance(seconds=10)


def test_the_floor_is_a_setting(seller, admin, configure):
    seller("a").start("shoe", bid=5)
    seller("b").start("boot", bid=0.249)
    configure(SPONSORED_FLOOR="0.25")
    assert prices(admin, "shoe", "boot") == [("shoe", 250)]


@pytest.mark.parametrize("floor", ["0", "-1", "0.0015", "cheap", "NaN", "Infinity"])
def test_a_bad_floor_stops_the_start(floor):
    with pytest.raises(SettingError, match="SPONSORED_FLOOR"):
        AuctionSettings(floor)


@pytest.mark.parametrize(
    ("time", "spent", "today", "day", "wins"),
    [
        ("23:00", 8999, 8999, "2030-01-01", True),
        ("23:00", 9000, 9000, "2030-01-01", False),
        ("23:00", 98_999, 0, "2030-01-01", True),
        ("23:00", 99_000, 0, "2030-01-01", False),
        ("06:00", 1000, 1000, "2030-01-01", True),
        ("06:00", 7000, 7000, "2030-01-01", False),
        ("00:00", 10_000, 10_000, "2029-12-31", True),
    ],
)
def test_a_campaign_sits_out_when_it_cannot_pay_or_is_ahead_of_the_clock(
    seller, admin, sql, clock, time, spent, today, day, wins
):
    clock.set(f"2030-01-01T{time}")
    acme = seller("a")
    campaign = acme.start("shoe", bid=5, dailyBudget=10, totalBudget=100)
    seller("b").start("boot", bid=1)
    sql(
        "UPDATE sponsored_campaigns SET spent_milli = :spent, spent_today_milli = :today,"
        " spent_day = :day WHERE company_id = 'a'",
        spent=spent,
        today=today,
        day=day,
    )
    answer(acme.edit(campaign, bid=500))
    assert prices(admin, "shoe", "boot") == [("shoe", 1001)] * wins + [("boot", 10)]


def test_bad_input_is_refused_by_its_field(admin):
    one = {"products": {"ids": ["shoe"]}}
    for fields, field in [
        ({}, ""),
        (one | {"type": "banners"}, ".type"),
        (one | {"slots": 0}, ".slots"),
        (one | {"slots": True}, ".slots"),
        (one | {"category": {"id": "shoes"}}, ".category"),
        ({"products": {"ids": ["shoe"] * 10_001}}, ".products.ids"),
        ({"products": {"ids": ["shoe", "a\0"]}}, ".products.ids.1"),
        ({"products": {"ids": [["shoe"]]}}, ".products.ids.0"),
        ({"products": {"ids": ["shoe"], "qualityScores": []}}, ".products.qualityScores"),
        ({"products": {"ids": ["shoe"], "qualityScores": [-1]}}, ".products.qualityScores.0"),
        ({"products": {"ids": ["shoe"], "qualityScores": ["1"]}}, ".products.qualityScores.0"),
        ({"category": {}}, ".category"),
        ({"category": {"ids": []}}, ".category.ids"),
        ({"searchQuery": "a" * 501}, ".searchQuery"),
    ]:
        assert f'"auctions.0{field}"' in str(answer(ask(admin, **fields), 400)).replace("'", '"')
    six = {"auctions": [{"type": "listings", "slots": 1} | one] * 6}
    assert "auctions" in answer(admin.post("/v2/auctions", json=six), 400)["message"]
    assert winners(admin, *range(10_000)) == []


def test_five_full_auctions_of_uuids_with_scores_fit_in_one_request(seller, admin):
    ids = [str(UUID(int=n)) for n in range(10_000)]
    seller().start(ids[-1])
    offered = {"ids": ids, "qualityScores": [1 / 3] * len(ids)}
    auctions = [{"type": "listings", "slots": 1, "products": offered}] * 5
    results = answer(admin.post("/v2/auctions", json={"auctions": auctions}), 201)["results"]
    assert [each["winners"][0]["id"] for each in results] == [ids[-1]] * 5
