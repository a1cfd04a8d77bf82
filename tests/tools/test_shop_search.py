"""The demo shop's search page, and the sponsored products on it."""

import re
from functools import partial

import pytest

from handbill_tools.local.gateway import gateway_error
from handbill_tools.local.inline import client_of
from handbill_tools.tour import shoes, sponsored
from handbill_tools.tour.shop import paths, site
from tests.tools.guides import InlineGuide


@pytest.fixture
def campaigns(system):
    return sponsored.set_up(InlineGuide(system))


@pytest.fixture
def shopper(system):
    return client_of(partial(site.answer, system))


def results(page):
    """Each product's id, and its resolvedBidId if it is marked as sponsored."""
    cards = re.findall(r'<li id="([^"]+)"(.*?)</li>', page.text, re.DOTALL)
    return [
        (id, re.search(r'name="bid" value="([^"]+)"', card)[1] if ">Sponsored<" in card else None)
        for id, card in cards
    ]


def test_a_sponsored_result_is_seen_clicked_and_bought_once(system, campaigns, shopper):
    page = shopper.get(paths.SEARCH, params={"q": "Shoes"})
    (first, bid), (second, other_bid), *organic = results(page)
    assert {first, second} == {shoes.ROAD, shoes.CANVAS}
    assert None not in (bid, other_bid)
    assert organic == [("demo-leather-shoes", None), (shoes.TRAIL, None)]
    assert not re.search(r"eyJ[\w-]+\.eyJ", f"{page.text} {page.headers}")

    price = shoes.PAIRS[first].price
    for _ in range(2):
        shopper.post(paths.CART, data={"action": "add", "product": first, "bid": bid})
    ordered = shopper.post(paths.CART, data={"action": "order", "total": 2 * price + 400})
    assert "Thank you" in ordered.text
    system.settle()

    seller = InlineGuide(system).signed_in(role="EMPLOYER", company_id=shoes.STRIDE)
    path = f"{sponsored.CAMPAIGNS}/{campaigns[shoes.STRIDE]}/analytics"
    report = system.client.get(path, headers=seller).json()
    names = ("impressions", "billedClicks", "spend", "orders", "revenue")
    assert [report[name] for name in names] == [2, 1, 1.201, 1, 2 * price]


def test_a_category_lists_its_products_and_tells_the_tag(campaigns, shopper):
    page = shopper.get(paths.SEARCH, params={"category": shoes.CATEGORY})
    assert sorted(id for id, _ in results(page)) == sorted(shoes.PAIRS)
    assert [bool(bid) for _, bid in results(page)] == [True, True, False, False, False]
    assert f'data-handbill-categories="{shoes.CATEGORY}"' in page.text


def test_the_shop_goes_on_selling_when_auctions_fail(system, campaigns, shopper, monkeypatch):
    forward = system.forward
    monkeypatch.setattr(
        system, "forward", lambda sent: gateway_error(503) if "/v2/" in sent.path else forward(sent)
    )
    assert results(shopper.get(paths.SEARCH, params={"q": "road"})) == [(shoes.ROAD, None)]
    added = shopper.post(paths.CART, data={"action": "add", "product": shoes.ROAD, "bid": "any"})
    assert "Demo road shoes" in added.text


def test_a_query_stays_text_and_has_a_limit(shopper):
    for asked in ({"q": '"><b>x'}, {"category": '"><b>x'}):
        page = shopper.get(paths.SEARCH, params=asked)
        assert "No product matches" in page.text
        assert "<b>x" not in page.text
    assert shopper.get(paths.SEARCH, params={"q": "x" * 101}).status_code == 400
