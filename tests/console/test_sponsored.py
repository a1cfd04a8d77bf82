"""Sponsored products, as a seller and the team see them, and what each kind of ad earns."""

from uuid import uuid4

import pytest

from handbill.console.formats import money
from tests.ads import builders as ads
from tests.console.browsing import words
from tests.sponsored.sellers import Seller

OWN, TEAM, EARNINGS = (
    "/console/advertiser/sponsored",
    "/console/ads/sponsored",
    "/console/ads/earnings",
)
BANNER_SPEND = """
INSERT INTO banner_daily_spend (campaign_public_id, day, thousandths)
VALUES (gen_random_uuid(), '2030-03-04', 1250000)
"""
TYPED = {"Campaign name": "Boots", "Products": "Red boot", "Bid": "0.5", "Total budget": 20}


@pytest.fixture(autouse=True)
def _evening(clock):
    clock.set("2030-03-04T20:00")


@pytest.fixture
def acme(admin, signed_in):
    seller = Seller(admin, signed_in("EMPLOYER", company_id="acme"), "acme", credits=50)
    seller.stock("red", name="Red boot", price=6000, imageUrl="https://shop.example/red.png")
    seller.stock("blue", name="Blue boot", inStock=False)
    return seller


@pytest.fixture
def rival(admin, signed_in):
    seller = Seller(admin, signed_in("EMPLOYER", company_id="rival"), "rival")
    seller.start("green", keywords=["boots"], bid=0.3)
    return seller


@pytest.fixture
def own(console_as):
    return console_as("EMPLOYER", company_id="acme").open(OWN)


@pytest.fixture
def buy(system, signed_in):
    """A shopper searches for boots, clicks the winner twice, and buys it."""

    def search_and_buy():
        host, asked = signed_in("SERVICE"), {"type": "listings", "slots": 1, "searchQuery": "boots"}
        found = ads.answer(host.post("/v2/auctions", json={"auctions": [asked]}), 201)
        (winner,) = found["results"][0]["winners"]
        who = {"opaqueUserId": "ada", "occurredAt": "2030-03-04T20:00"}
        shown = who | {"resolvedBidId": winner["resolvedBidId"]}
        events = {
            "impressions": [shown | {"id": "seen"}],
            "clicks": [shown | {"id": str(uuid4())} for _ in range(2)],
            "purchases": [who | {"id": "o", "items": [{"productId": "red", "unitPrice": 60.2}]}],
        }
        assert host.post("/v2/events", json=events).status_code == 204
        system.drain()

    return search_and_buy


def figures(screen):
    return {words(each.dt): words(each.dd) for each in screen.soup.select("dl > div")}


def shown(minor):
    return " ".join(money(minor).split())


def test_a_seller_sponsors_a_product_and_sees_what_it_brought(acme, rival, own, buy):
    form = own.follow("Sponsor your first product")
    assert form.form("Save as draft").options("Products") == [
        f"Red boot {shown(6000)} · In stock",
        "Blue boot Out of stock",
    ]
    draft = form.press("Save as draft", TYPED | {"Keywords": "boots, wellies"})
    question = draft.press("Start")
    assert figures(question) == {"Credits held": "20", "Available afterwards": "30"}
    assert acme.balance() == (50, 0, 0)
    started = question.press("Yes, start it")
    assert started.notice == "The campaign is started with 20 credits held, and bids from now."

    buy()
    page = started.open(started.path)
    assert (
        figures(page).items()
        >= {
            "Credits spent in all": "0.301 of 20",
            "Impressions": "1",
            "Clicks": "2",
            "Paid clicks": "1",
            "Sales": shown(6020),
            "Sales for each credit": shown(20_000),
        }.items()
    )
    product, free = page.rows
    assert product[1:] == ["1", "2", "0.301", "1", shown(6020), shown(20_000)]
    assert free == ["The same search result was clicked again", "1"]
    assert "Credits spent 0.301" in map(words, page.soup("figcaption"))
    assert page.press("Export CSV").response.text.endswith(",0.301,1,60.20\r\n")

    resumed = page.press("Pause").press("Resume")
    assert resumed.notice == "The campaign is resumed, and bids from now."
    ended = resumed.press("End").press("Yes, end it")
    assert ended.notice == "The campaign has ended: 1 credit paid, 19 returned."
    assert acme.balance() == (49, 0, 1)
    assert not {"Start", "Resume", "Edit", "End"} & set(ended.buttons)


def test_the_picker_finds_only_the_sellers_own_products(acme, rival, own):
    def found(text):
        return own.client.get("/console/find/own-products", params={"text": text}).json()["choices"]

    note = f"{money(6000)} · In stock"
    assert found("red") == [["red", "Red boot", "https://shop.example/red.png", note]]
    assert found("green") == []


def test_what_could_never_show_or_be_paid_is_refused_in_plain_words(acme, own):
    form = own.open(f"{OWN}/new")
    assert (
        "“Blue boot”"
        in form.press("Save as draft", TYPED | {"Products": "Blue"}).errors["Products"]
    )
    assert "0.01 credits" in form.press("Save as draft", TYPED | {"Bid": "0.009"}).errors["Bid"]
    refused = form.press("Save as draft", TYPED | {"Total budget": 80}).press("Start")
    assert "Lower the total budget, or ask the site's team for 30 more." in refused.notice
    assert acme.balance() == (50, 0, 0)


def test_a_new_total_says_what_it_moves(acme, own):
    form = own.open(f"{OWN}/{acme.start('red', totalBudget=20)['id']}/edit")
    assert form.press("Save", {"Bid": 2}).notice == "The campaign is saved."
    assert "Total budget" in form.press("Save", {"Total budget": 51}).errors
    question = form.press("Save", {"Total budget": 5})
    assert figures(question) == {"Credits returned": "15", "Available afterwards": "45"}
    question.press("Yes, change it")
    assert acme.balance() == (45, 5, 0)


def test_a_seller_is_told_why_a_product_does_not_win(acme, rival, own):
    campaign = acme.start("red", keywords=["boots"], bid=0.1, totalBudget=20)
    page = own.open(f"{OWN}/{campaign['id']}").follow("Why does this product not win?")

    def answer(search, places=1):
        typed = {"A shopper searches for": search, "Sponsored places on the page": places}
        return words(page.press("Explain", typed).soup.find(id="answer"))

    assert "None of the campaign's keywords is in this search." in answer("hats")
    assert "Higher bids fill every slot." in answer("red boots")
    assert "A bid of 0.5 credits" in answer("red boots")
    assert answer("red boots", places=2).startswith("It wins, in place 2")
    assert page.press("Explain", {"Sponsored places on the page": 0}).errors


def test_the_team_stops_a_campaign_and_the_seller_reads_why(acme, own, console, console_as):
    campaign = acme.start("red", name="Boots", totalBudget=20)
    acme.edit(campaign, bid=0.25)
    reader = console_as("STAFF", permissions=["Ads_READ"]).open(TEAM).follow("Boots")
    assert "Stop the campaign" not in reader.buttons
    page = console.open("/console/history").follow("Boots")
    assert "Bid: 1 credit → 0.25 credits" in page.text
    assert page.press("Stop the campaign").errors == {"Reason": "This is required."}
    page.press("Stop the campaign", {"Reason": "Counterfeit"}).press("Yes, stop it")
    assert acme.balance() == (50, 0, 0)
    text = own.open(f"{OWN}/{campaign['id']}").text
    assert "Stopped by the site's team" in text
    assert "Reason: Counterfeit" in text


def test_earnings_keep_each_kind_apart_and_follow_permissions(
    system, admin, acme, rival, buy, clock, console, console_as, sql
):
    def earned(screen, query=""):
        return [row[1] for row in screen.open(EARNINGS + query).rows]

    acme.start("red", keywords=["boots"], totalBudget=20)
    buy()
    ads.make_running(admin, acme.client, ads.make_price(admin, ads.make_placement(admin)))
    sql(BANNER_SPEND)
    clock.set("2030-03-20T10:00")
    system.run_job("ad_lifecycle")
    system.run_job("ad_credit_consume")
    # The ledger has also consumed a whole credit for the click, which is no booked slot's.
    assert earned(console) == ["5 credits", "0.301 credits", shown(1250)]
    assert earned(console, "?from=2030-03-05") == ["5 credits", "0 credits", shown(0)]
    assert earned(console_as("STAFF", permissions=["Ads_READ"])) == ["5 credits", "0.301 credits"]
    assert earned(console_as("STAFF", permissions=["Campaigns_READ"])) == [shown(1250)]
