"""A sponsored campaign's life, and what it does to its seller's credits."""

from functools import partial
from uuid import UUID

import pytest

from handbill.kit.db import records
from handbill.kit.db.work import transaction
from handbill.sponsored import bids, inputs, reservation
from handbill.sponsored.tables import SponsoredCampaign
from tests.ads.builders import answer
from tests.racing import together
from tests.sponsored.sellers import CAMPAIGNS, TEAM


@pytest.fixture
def acme(seller, clock):
    clock.set("2027-03-01T12:00")
    return seller("acme")


@pytest.fixture
def spend(clock):
    """Spends thousandths of a credit as the writer of clicks does, under the campaign's lock."""

    def add(campaign, milli):
        with transaction() as work:
            row = records.fetch(work, SponsoredCampaign, UUID(campaign["id"]), lock=True)
            row.spent_milli += milli
            row.spent_today_milli += milli
            row.spent_day = clock.now().date()
            reservation.consume(work, [row])

    return add


def refused_fields(response):
    return [fault["field"] for fault in answer(response, 400)["details"]["fields"]]


def error_code(response, status=409):
    return answer(response, status)["errorCode"]


def test_a_draft_keeps_what_was_sent_and_can_be_sent_back(acme):
    sent = {"keywords": ["red shoes"], "bid": 1.005, "dailyBudget": 7, "totalBudget": 30}
    draft = acme.draft("b", "a", endsAt="2027-03-09", **sent)

    assert draft.items() >= (sent | {"productIds": ["b", "a"], "state": "DRAFT"}).items()
    assert draft["endsAt"] == "2027-03-09T16:00:00Z"
    assert answer(acme.edit(draft, **draft)) == draft
    assert answer(acme.client.get(CAMPAIGNS))["data"] == [draft]
    assert acme.balance() == (1000, 0, 0)


def test_bad_input_is_refused_with_its_field(acme, seller):
    draft = acme.draft("shoe")
    acme.stock("gone", inStock=False)
    seller("rival").stock("theirs")
    bad = {
        "productIds": [[], None, ["gone"], ["theirs"], ["unknown"], ["shoe"] * 501],
        "keywords": [["!?"], ["x" * 101], ["x " * 9], ["x"] * 101, "shoes"],
        "bid": [0, -1, 0.0005, 1.0001, "1", True, None, 1_000_001],
        "dailyBudget": [0, 1.5],
        "totalBudget": [0, 1.5, None, 10**9 + 1],
        "endsAt": ["2027-02-01", "soon"],
    }
    good = {"name": "Spring", "productIds": ["shoe"], "bid": 1, "totalBudget": 5}
    for field, values in bad.items():
        for value in values:
            created = acme.client.post(CAMPAIGNS, json=good | {field: value})
            for response in (created, acme.edit(draft, **{field: value})):
                assert refused_fields(response)[0].startswith(field), value
    assert refused_fields(acme.edit(draft, startsAt="2027-04-02", endsAt="2027-04-01")) == [
        "endsAt"
    ]
    assert refused_fields(acme.edit(draft, status="ACTIVE")) == ["status"]
    assert acme.read(draft) == draft


def test_another_seller_sees_neither_the_campaign_nor_the_products(acme, seller):
    campaign, rival = acme.start("shoe"), seller("rival")
    acme.stock("gone", inStock=False)
    path = f"{CAMPAIGNS}/{campaign['id']}"

    tries = [rival.client.get(path), rival.client.delete(path), rival.edit(campaign, bid=2)]
    tries += [rival.act(campaign, action) for action in ("start", "pause", "end")]

    assert {each.status_code for each in tries} == {404}
    assert answer(rival.client.get(CAMPAIGNS))["data"] == []
    assert answer(rival.client.get("/employers/sponsored/products"))["data"] == []
    own = answer(acme.client.get("/employers/sponsored/products?inStock=true"))
    assert [each["id"] for each in own["data"]] == ["shoe"]


def test_the_total_is_reserved_once_and_the_unspent_rest_released_once(acme, spend):
    campaign = acme.start("shoe", totalBudget=100)
    assert error_code(acme.act(campaign, "start")) == "CAMPAIGN_INVALID_TRANSITION"
    answer(acme.act(campaign, "pause"))
    answer(acme.act(campaign, "start"))
    assert acme.balance() == (900, 100, 0)

    for milli, consumed in ((301, 1), (699, 1), (1, 2)):
        spend(campaign, milli)
        assert acme.balance() == (900, 100 - consumed, consumed)

    assert (
        error_code(acme.client.delete(f"{CAMPAIGNS}/{campaign['id']}")) == "CAMPAIGN_NOT_EDITABLE"
    )
    ended = answer(acme.act(campaign, "end"))
    assert (ended["spent"], ended["creditsReserved"], ended["endCause"]) == (1.001, 0, "SELLER")
    for action in ("end", "start", "pause"):
        assert error_code(acme.act(campaign, action)) == "CAMPAIGN_INVALID_TRANSITION"
    assert error_code(acme.edit(campaign, totalBudget=200)) == "CAMPAIGN_NOT_EDITABLE"
    assert acme.client.delete(f"{CAMPAIGNS}/{campaign['id']}").status_code == 204
    assert acme.balance() == (998, 0, 2)
    ledger = answer(acme.client.get("/employers/credits/ledger"))["data"]
    assert {each["note"] for each in ledger[:-1]} == {"Sponsored products: Spring"}


def test_a_draft_starts_only_with_credits_stock_and_time_left(acme, clock):
    assert (
        error_code(acme.act(acme.draft("a", totalBudget=1001), "start")) == "INSUFFICIENT_CREDITS"
    )
    late, sold_out = acme.draft("a", endsAt="2027-03-01"), acme.draft("b")
    acme.stock("b", inStock=False)
    clock.advance(days=1)

    assert refused_fields(acme.act(late, "start")) == ["endsAt"]
    assert refused_fields(acme.act(sold_out, "start")) == ["productIds"]
    answer(acme.act(late, "end"))
    assert acme.balance() == (1000, 0, 0)


def test_a_new_total_moves_the_difference_and_never_goes_under_the_spend(acme, spend):
    campaign = acme.start("shoe", totalBudget=100)
    spend(campaign, 4001)

    answer(acme.edit(campaign, totalBudget=150))
    assert acme.balance() == (850, 145, 5)
    assert error_code(acme.edit(campaign, totalBudget=1001)) == "INSUFFICIENT_CREDITS"
    assert refused_fields(acme.edit(campaign, totalBudget=4)) == ["totalBudget"]
    answer(acme.edit(campaign, totalBudget=5))
    assert acme.balance() == (995, 0, 5)


def test_the_team_stops_any_campaign_and_its_seller_sees_why(acme, admin, signed_in):
    campaign = acme.start("shoe")
    reader, stop = signed_in("STAFF", permissions=["Ads_READ"]), f"{TEAM}/{campaign['id']}/stop"
    assert answer(reader.get(f"{TEAM}?companyId=acme&state=RUNNING"))["data"] == [campaign]
    assert answer(reader.get(f"{TEAM}?companyId=rival"))["data"] == []
    assert reader.post(stop).status_code == 403

    answer(admin.post(stop, json={"reason": "Counterfeit"}))

    seen = acme.read(campaign)
    assert (seen["state"], seen["endCause"], seen["stopReason"]) == ("ENDED", "TEAM", "Counterfeit")
    assert acme.balance() == (1000, 0, 0)


def test_the_job_ends_what_ran_out_of_time_or_budget(acme, spend, clock, system):
    timed, spent = acme.start("a", endsAt="2027-03-01"), acme.start("b", totalBudget=2)
    going = acme.start("c", totalBudget=2)
    answer(acme.act(timed, "pause"))
    spend(timed, 500)
    spend(spent, 1991)  # What is left is under the floor.
    spend(going, 1990)
    clock.advance(days=1)
    assert error_code(acme.act(timed, "start")) == "CAMPAIGN_INVALID_TRANSITION"
    assert error_code(acme.edit(timed, endsAt="2027-04-01")) == "CAMPAIGN_NOT_EDITABLE"

    for _ in range(2):
        system.run_job("ad_lifecycle")

    causes = [acme.read(each)["endCause"] for each in (timed, spent, going)]
    assert causes == ["SCHEDULE", "BUDGET", None]
    assert acme.balance() == (995, 0, 5)


def test_the_state_says_why_a_campaign_does_not_bid(acme, spend, clock):
    campaigns = {
        "RUNNING": acme.start("a"),
        "SCHEDULED": acme.start("a", startsAt="2027-03-05"),
        "BID_TOO_LOW": acme.start("a", bid=0.009),
        "NO_PRODUCTS": acme.start("b"),
        "OUT_OF_BUDGET_TODAY": acme.start("a", dailyBudget=1),
        "OUT_OF_BUDGET": acme.start("a", totalBudget=1),
        "PAUSED": answer(acme.act(acme.start("a"), "pause")),
    }
    acme.stock("b", companyId="rival")
    spend(campaigns["OUT_OF_BUDGET_TODAY"], 995)
    spend(campaigns["OUT_OF_BUDGET"], 1000)

    for state, campaign in campaigns.items():
        found = answer(acme.client.get(CAMPAIGNS, params={"state": state}))["data"]
        assert [(each["id"], each["state"]) for each in found] == [(campaign["id"], state)]
    clock.advance(days=1)
    next_day = acme.read(campaigns["OUT_OF_BUDGET_TODAY"])
    assert (next_day["state"], next_day["spentToday"]) == ("RUNNING", 0)


def test_history_gives_an_edit_in_credits(acme, sql):
    campaign = acme.draft("a", bid=1)
    acme.stock("b")

    answer(acme.edit(campaign, bid=1.25, productIds=["b"], name="Summer"))

    [event] = sql("SELECT changes FROM feed_events WHERE type = 'sponsored_campaign.updated'")
    assert event.changes == {
        "bid": {"from": 1, "to": 1.25},
        "productIds": {"from": ["a"], "to": ["b"]},
        "name": {"from": "Spring", "to": "Summer"},
    }


def test_changes_in_the_catalogue_renew_the_bids_that_they_touch(acme, admin, system, monkeypatch):
    acme.stock("shoe", categoryIds=["shoes"])
    acme.stock("hat", categoryIds=["clothes"])
    shoe, hat = acme.start("shoe")["id"], acme.start("hat")["id"]
    system.run_job("feed_catch_up")
    renewed = set()
    monkeypatch.setattr(bids, "changed", lambda _work, ids: renewed.update(map(str, ids)))

    def renewed_by(_change):
        renewed.clear()
        system.run_job("feed_catch_up")
        return renewed

    moved = {"name": "Shoes", "parentId": "clothes"}
    assert renewed_by(acme.stock("shoe", categoryIds=["shoes"], price=5)) == set()
    assert renewed_by(admin.put("/host/catalog/categories/shoes", json=moved)) == {shoe}
    for fields in ({"categoryIds": []}, {"inStock": False}, {"companyId": "rival"}):
        assert renewed_by(acme.stock("shoe", **fields)) == {shoe}
    assert renewed_by(admin.delete("/host/catalog/products/hat")) == {hat}
    assert renewed_by(acme.stock("hat")) == {hat}
    rows = [{"id": "hat", "inStock": False}]
    assert hat in renewed_by(answer(admin.post("/host/catalog/products/import", json=rows)))


def statuses_of(*calls):
    return sorted(response.status_code for response in together(*calls))


def test_starts_and_ends_at_once_reserve_and_release_once(acme, admin):
    draft = acme.draft("shoe")

    assert statuses_of(*[partial(acme.act, draft, "start")] * 4) == [200, 409, 409, 409]
    assert acme.balance() == (900, 100, 0)

    end, stop = partial(acme.act, draft, "end"), partial(admin.post, f"{TEAM}/{draft['id']}/stop")
    edits = [partial(acme.edit, draft, totalBudget=total) for total in (50, 300)]
    ends = together(end, stop, *edits)[:2]
    assert sorted(each.status_code for each in ends) == [200, 409]
    assert acme.balance() == (1000, 0, 0)


def test_starts_at_once_pass_neither_the_balance_nor_the_limit(acme, monkeypatch):
    def start_four(**fields):
        drafts = [acme.draft("shoe", **fields) for _ in range(4)]
        return statuses_of(*(partial(acme.act, draft, "start") for draft in drafts))

    assert start_four(totalBudget=400) == [200, 200, 409, 409]
    monkeypatch.setattr(inputs, "MOST_STARTED_CAMPAIGNS", 3)
    assert start_four(totalBudget=1) == [200, 409, 409, 409]
    assert acme.balance() == (199, 801, 0)


def test_the_auction_follows_a_campaign_and_its_products_stock(acme, admin, system):
    def wins():
        system.run_job("feed_catch_up")
        auction = {"type": "listings", "slots": 1, "products": {"ids": ["shoe"]}}
        [result] = answer(admin.post("/v2/auctions", json={"auctions": [auction]}), 201)["results"]
        return bool(result["winners"])

    campaign = acme.start("shoe")
    assert wins()
    for in_stock in (False, True):
        rows = [{"id": "shoe", "inStock": in_stock}]
        answer(admin.post("/host/catalog/products/import", json=rows))
        assert wins() is in_stock
    for action, is_bidding in (("pause", False), ("start", True), ("end", False)):
        answer(acme.act(campaign, action))
        assert wins() is is_bidding
