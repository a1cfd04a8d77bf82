import pytest

from tests.ads.builders import CAMPAIGNS, REVIEW, answer, balance, make_draft, serve
from tests.ads.traffic import KEY, Slot


@pytest.fixture
def slot(signed_in):
    return Slot(signed_in)


def act(slot, action, campaign=None):
    return slot.admin.post(f"{REVIEW}/{(campaign or slot.campaign)['id']}/{action}")


def listed(slot, **query):
    return [each["id"] for each in answer(slot.employer.get(CAMPAIGNS, params=query))["data"]]


def test_a_paused_campaign_stops_at_once_stays_approved_and_comes_back(system, api, slot):
    [other], [ad] = slot.run(), slot.run()
    assert slot.turns(api, 2) == [other, ad]
    paused = answer(act(slot, "pause"))
    assert (paused["status"], paused["placements"][0]["status"]) == ("approved", "active")
    assert answer(slot.employer.get(f"{CAMPAIGNS}/{paused['id']}"))["pausedAt"]
    assert listed(slot, state="paused") == [paused["id"]]
    assert paused["id"] in set(listed(slot, status="approved")) - set(listed(slot, state="active"))
    assert slot.turns(api, 2) == [other] * 2
    system.valkey.empty()
    assert slot.turns(api, 1) == [other]
    told = answer(slot.admin.post("/admin/decisions/explain", json={"key": KEY}))["candidates"]
    assert {each["id"]: each["reasons"] for each in told} == {ad: ["CAMPAIGN_PAUSED"], other: []}

    resumed = answer(act(slot, "resume"))
    assert resumed["pausedAt"] is None
    assert resumed["placements"][0]["endTime"] == paused["placements"][0]["endTime"]
    assert slot.turns(api, 2) == [ad, other]


def test_its_days_are_paid_for_and_it_ends_on_time(system, api, slot, clock):
    slot.run()
    answer(act(slot, "pause"))
    clock.advance(days=2)
    system.run_job("ad_lifecycle")
    system.run_job("ad_credit_consume")
    assert serve(api, KEY).status_code == 204
    assert balance(slot.employer) == (0, 2, 3)
    clock.advance(days=5)
    assert answer(act(slot, "resume"), 409)["details"]["from"] == "completed"
    system.run_job("ad_lifecycle")
    assert listed(slot, state="completed", status="completed") == [slot.campaign["id"]]
    assert balance(slot.employer) == (0, 0, 5)


def test_only_the_team_pauses_and_only_what_is_approved_and_not_paused(slot):
    slot.run()
    assert slot.employer.post(f"{REVIEW}/{slot.campaign['id']}/pause").status_code == 403
    refused = answer(act(slot, "pause", make_draft(slot.employer)), 409)
    assert refused["errorCode"] == "CAMPAIGN_INVALID_TRANSITION"
    actions = ("resume", "pause", "pause", "cancel", "resume")
    assert [act(slot, each).status_code for each in actions] == [409, 200, 409, 200, 409]
    assert listed(slot, state="paused") == []
