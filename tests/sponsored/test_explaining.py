import pytest

from tests.ads.builders import answer
from tests.kit.network import refusing_port
from tests.sponsored.sellers import CAMPAIGNS


def ask(seller, campaign, **query):
    path = f"{CAMPAIGNS}/{campaign['id']}/explain"
    return seller.client.get(path, params={"productId": "shoe", "slots": 1} | query)


def reasons(seller, campaign, **query):
    return [each["code"] for each in answer(ask(seller, campaign, **query))["reasons"]]


@pytest.fixture
def acme(seller):
    acme = seller("acme")
    acme.stock("shoe", categoryIds=["shoes"])
    return acme


@pytest.fixture
def rival(seller):
    rival = seller("rival")
    rival.stock("boot", categoryIds=["shoes"])
    rival.start("boot", bid=3.217, keywords=["shoes"])
    return rival


def test_an_outranked_seller_learns_a_round_bid_and_nothing_of_the_rival(acme, rival):
    campaign = acme.start("shoe", bid=1, keywords=["shoes"])
    for query in ({}, {"categoryId": "shoes"}, {"searchQuery": "red shoes"}):
        assert answer(ask(acme, campaign, **query)) == {
            "productId": "shoe",
            "wins": False,
            "reasons": [{"code": "OUTRANKED", "message": "Higher bids fill every slot."}],
            "rank": 2,
            "suggestedBid": 5,
        }
    assert answer(ask(acme, campaign, slots=2))["wins"]
    answer(acme.edit(campaign, bid=3.217))
    assert reasons(acme, campaign) == ["TIED"]
    answer(acme.edit(campaign, bid=5))
    assert answer(ask(acme, campaign))["wins"]


def test_anothers_campaign_or_product_is_as_one_that_does_not_exist(acme, rival):
    campaign = acme.start("shoe")
    assert ask(rival, campaign).status_code == 404
    rival.stock("boot", inStock=False)
    for product in ("boot", "unknown"):
        assert reasons(acme, campaign, productId=product) == ["NOT_IN_CAMPAIGN"]


def test_it_says_what_keeps_a_product_out_of_the_auction(acme, admin):
    campaign = acme.start("shoe", keywords=["shoes"])
    assert reasons(acme, campaign, searchQuery="horseshoes") == ["NO_KEYWORD_MATCH"]
    assert reasons(acme, campaign, categoryId="hats") == ["NOT_IN_CATEGORY"]
    assert reasons(acme, campaign, productId="hat") == ["NOT_IN_CAMPAIGN"]
    assert reasons(acme, acme.start("shoe", startsAt="2999-01-01")) == ["NOT_STARTED"]
    acme.start("shoe", bid=2)
    assert reasons(acme, campaign) == ["OWN_OTHER_CAMPAIGN"]
    answer(acme.edit(campaign, bid=0.009))
    answer(acme.act(campaign, "pause"))
    acme.stock("shoe", inStock=False)
    assert reasons(acme, campaign) == ["NOT_ACTIVE", "BID_UNDER_FLOOR", "OUT_OF_STOCK"]
    acme.stock("shoe", companyId="another")
    assert reasons(acme, campaign)[-1] == "NOT_IN_CATALOG"


def test_it_names_the_budget_that_cannot_pay_and_pacing(acme, rival, sql, clock):
    clock.set("2030-01-01T06:00")
    campaign = acme.start("shoe", bid=5, totalBudget=3)
    assert reasons(acme, campaign) == ["TOTAL_BUDGET"]
    answer(acme.edit(campaign, totalBudget=100, dailyBudget=3))
    assert reasons(acme, campaign) == ["DAILY_BUDGET"]
    answer(acme.edit(campaign, dailyBudget=50))
    sql(
        "UPDATE sponsored_campaigns SET spent_milli = 40000, spent_today_milli = 40000,"
        " spent_day = '2030-01-01' WHERE company_id = 'acme'"
    )
    assert reasons(acme, campaign) == ["PACED"]


def test_it_still_knows_the_rivals_with_redis_down(acme, rival, configure):
    campaign = acme.start("shoe")
    with refusing_port() as port:
        configure(REDIS_URL=f"redis://127.0.0.1:{port}")
        assert reasons(acme, campaign) == ["OUTRANKED"]
