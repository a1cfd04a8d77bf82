import random
from collections import Counter

import pytest

from handbill.ads import snapshot
from handbill.ads.targeting import rules_of
from handbill.targeting.fitting import is_covered_by_rivals
from tests.ads.builders import CAMPAIGNS, answer, book, make_creative, make_draft, serve
from tests.ads.traffic import KEY, Slot
from tests.banners.builders import make_placement
from tests.decisions.pages import add, trips
from tests.kit.network import refusing_port

NOTHING = {"countries": [], "devices": [], "categories": [], "keywords": []}
NARROW = {
    "countries": ["SG"],
    "devices": ["mobile"],
    "categories": ["shoes"],
    "keywords": ["Trail Shoes", "boots"],
}
FITS = {"country": "SG", "deviceType": "mobile", "category": "shoes", "keyword": "red BOOTS"}


@pytest.fixture
def slot(signed_in):
    return Slot(signed_in)


def got(api, country="", **query):
    response = serve(api, KEY, params=query, headers={"x-country-code": country})
    return None if response.status_code == 204 else answer(response)["id"]


def decided(api, country, deviceType, category, keyword):
    context = {"categories": [category], "keywords": [keyword]}
    page = {"slots": [{"key": KEY}], "deviceType": deviceType, "context": context}
    [slot] = answer(api.post("/decisions", json=page, headers={"x-country-code": country}))[
        "decisions"
    ]
    return slot["items"][0]["id"] if slot["kind"] == "paid" else None


def test_targeting_is_tidied_replaced_whole_and_refused_by_field(slot):
    draft, creative = make_draft(slot.employer), make_creative(slot.employer)
    typed = {"countries": ["sg", "SG"], "devices": ["Mobile"], "keywords": [" Red shoes "]}
    ad = answer(book(slot.employer, draft, slot.price, creative, targeting=typed), 201)
    kept = NOTHING | {"countries": ["SG"], "devices": ["mobile"], "keywords": ["Red shoes"]}
    assert ad["targeting"] == kept

    def change(status=200, **body):
        path = f"{CAMPAIGNS}/{draft['id']}/placements/{ad['id']}"
        return answer(slot.employer.patch(path, json=body), status)

    assert change(headline="New")["targeting"] == kept
    assert change(targeting={"categories": ["a"]})["targeting"] == NOTHING | {"categories": ["a"]}
    assert change(targeting=NOTHING)["targeting"] is None
    for field, bad in {
        "countries.0": ["Atlantis"],
        "devices.0": ["watch"],
        "categories.0": [""],
        "categories": ["a"] * 101,
        "keywords.0": ["?!"],
        "keywords.1": ["fine", "a\0b"],
        "keywords": "shoes",
        "languages": ["en"],
    }.items():
        refusal = change(400, targeting={field.partition(".")[0]: bad})
        assert refusal["details"]["fields"][0]["field"] == f"targeting.{field}"


def test_a_request_must_match_every_list_in_both_routes_and_the_explainer(api, slot, signed_in):
    for id, parent in (("shoes", None), ("running", "shoes")):
        category = {"name": id, "parentId": parent}
        signed_in("SERVICE").put(f"/host/catalog/categories/{id}", json=category).raise_for_status()
    [ad] = slot.run(targeting=NARROW)
    for change, reasons in [
        ({}, []),
        ({"category": "running", "keyword": "best trail shoes"}, []),
        ({"country": "KE"}, ["RULE_COUNTRY"]),
        ({"deviceType": "tablet"}, ["RULE_DEVICE"]),
        ({"category": "hats", "keyword": "snowboots"}, ["RULE_CATEGORY", "RULE_KEYWORD"]),
    ]:
        visit = FITS | change
        assert got(api, **visit) == decided(api, **visit) == (None if reasons else ad)
        context = {"country": visit["country"], "device": visit["deviceType"]}
        context |= {"categories": [visit["category"]], "keywords": [visit["keyword"]]}
        question = {"key": KEY, "context": context}
        [told] = answer(slot.admin.post("/admin/decisions/explain", json=question))["candidates"]
        assert told["reasons"] == reasons
        assert len(told["failedRules"]) == len(reasons)
    assert got(api) is None


def test_the_explainer_gives_the_failed_rules_of_an_ad_that_never_ran(slot):
    make_draft(slot.employer, slot.price, booking={"targeting": {"countries": ["SG"]}})
    [told] = answer(slot.admin.post("/admin/decisions/explain", json={"key": KEY}))["candidates"]
    assert told["reasons"] == ["CAMPAIGN_DRAFT", "RULE_COUNTRY"]


@pytest.mark.parametrize("has_redis", [True, False])
def test_overlapping_ads_take_fair_turns_in_mixed_traffic(api, slot, configure, has_redis):
    aims = [None, ["SG"], ["SG"], ["SG", "KE"], ["KE", "DE"]]
    ads = {slot.run(targeting=aim and {"countries": aim})[0]: aim for aim in aims}
    passed_by = {ad: Counter() for ad in ads}
    shown = Counter()
    with refusing_port() as port:
        if not has_redis:
            configure(REDIS_URL=f"redis://127.0.0.1:{port}")
        for country in random.Random(1).choices(["SG", "KE", "DE", "BR"], [4, 2, 1, 1], k=60):
            matches = [ad for ad, aim in ads.items() if not aim or country in aim]
            winner = got(api, country)
            assert winner in matches
            shown[winner] += 1
            for ad in matches:
                passed_by[ad][winner] += 1
            passed_by[winner].clear()
            assert all(times == 1 for others in passed_by.values() for times in others.values())
    twin, other_twin = (ad for ad, aim in ads.items() if aim == ["SG"])
    assert shown.keys() == ads.keys()
    assert abs(shown[twin] - shown[other_twin]) <= 1


def test_a_snapshot_of_the_previous_release_has_no_rules():
    assert snapshot.rules_in({"seq": 1}) == ()


@pytest.mark.parametrize(
    ("banner", "ads", "covered"),
    [
        ({}, [], False),
        ({"countries": ["SG"]}, [{}], True),
        ({}, [{"countries": ["SG"]}], False),
        ({}, [{"devices": ["mobile"]}, {"devices": ["tablet", "desktop"]}], True),
        ({"countries": ["SG", "KE"]}, [{"countries": ["SG"]}, {"countries": ["KE"]}], True),
        ({"countries": ["SG"]}, [{"countries": ["SG"], "devices": ["mobile"]}], False),
        ({"categories": ["shoes", "hats"]}, [{"categories": ["shoes"]}], False),
        ({"keywords": ["red shoes"]}, [{"keywords": ["shoes"]}], True),
        ({"keywords": ["shoes"]}, [{"keywords": ["red shoes"]}], False),
    ],
)
def test_ads_shut_a_banner_out_only_if_they_take_all_its_visitors(banner, ads, covered):
    assert is_covered_by_rivals(rules_of(banner, {}), [rules_of(ad, {}) for ad in ads]) is covered


def test_a_slot_that_no_ad_matches_goes_to_house_banners(api, slot):
    add(slot.admin, make_placement(slot.admin, slug=KEY), "House")
    slot.run(targeting={"categories": ["shoes"]})
    slots = [{"key": KEY, "context": {"categories": [each]}} for each in ("hats", "shoes")]
    decisions = answer(api.post("/decisions", json={"slots": slots}))["decisions"]
    assert [each["kind"] for each in decisions] == ["house", "paid"]


@pytest.mark.parametrize("setting", ["REDIS_URL", "DATABASE_URL"])
def test_targeting_adds_no_round_trip(system, api, slot, setting):
    slot.run(2, targeting=NARROW)
    slot.run(targeting={"countries": ["KE"]})
    with trips(system, setting, lambda: [got(api, **FITS) for _ in range(2)]) as sent:
        assert got(api, **FITS)
        assert len(sent) == 1
