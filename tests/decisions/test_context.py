"""Rules on what a page is about: its categories and its keywords."""

import orjson
import pytest

from handbill.banners.snapshot import SNAPSHOTS
from handbill.kit import cache, process
from tests.banners.builders import faulty_fields, make_placement, make_rule, ok, rule_body, titles
from tests.decisions.pages import add, ask, explain, shown, trips

ON_SHOES = {"categories": ["Shoes"]}


def place(admin, category, parent=None):
    body = {"name": category, "parentId": parent}
    assert admin.put(f"/host/catalog/categories/{category}", json=body).is_success


@pytest.fixture
def target(admin):
    """Adds a banner with one rule to the placement `top`."""
    for category, parent in (("Shoes", None), ("boots", "Shoes"), ("7", "boots"), ("hats", None)):
        place(admin, category, parent)
    top = make_placement(admin, slug="top", maxBanners=9, allowPartialRender=True)
    return lambda title, *rule: make_rule(admin, add(admin, top, title), *rule)


def seen(api, **query):
    return "".join(titles(api, "top", **query))


def test_a_category_covers_its_descendants_under_every_operator(target, api):
    target("A", "category", "equals", "Shoes")
    target("B", "category", "not_equals", "boots")
    target("C", "category", "in", [7, "hats", "unlisted"])
    target("D", "category", "not_in", ["Shoes", "hats"])
    expected = {"Shoes": "AB", "boots": "A", "7": "AC", "hats": "BC", "unlisted": "BCD"}
    expected |= {"shoes": "BD", "": "BD", "boots, hats": "AC"}
    assert {category: seen(api, category=category) for category in expected} == expected
    assert seen(api, category=["hats", "boots"]) == "AC"


def test_a_keyword_matches_whole_words_under_every_operator(target, api):
    target("A", "keyword", "equals", "shoes")
    target("B", "keyword", "not_equals", "Red  SHOES")
    target("C", "keyword", "in", ["hat", "जुत्ता"])
    target("D", "keyword", "not_in", ["hat", "shoes"])
    expected = {"red Shoes": "A", "horseshoes": "BD", "red,shoes": "AB", "रातो जुत्ता": "BCD"}
    assert {keyword: seen(api, keyword=keyword) for keyword in expected} == expected
    assert (seen(api), seen(api, keyword=["hat", "shoes"])) == ("BD", "ABC")


def test_a_slot_replaces_the_lists_that_it_gives_and_keeps_the_others(target, api):
    target("A", "category", "equals", "Shoes")
    target("B", "category", "equals", "hats")
    target("C", "keyword", "equals", "sale")
    page = ON_SHOES | {"keywords": ["On sale!"]}
    assert shown(api, "top", context=page) == ["AC"]
    own = [{"categories": ["hats"]}, None]
    slots = [{"key": "unknown"}, *({"key": "top", "context": each} for each in own)]
    assert shown(api, slots=slots, context=page) == ["", "BC", "A"]
    assert shown(api, slots=[{"key": "top", "context": {"keywords": []}}], context=page) == ["A"]


def test_a_change_of_the_tree_is_served_once_the_feed_is_read(target, admin, api, system, clock):
    clock.advance(seconds=0)
    target("A", "category", "equals", "Shoes")
    assert seen(api, category="7") == "A"
    place(admin, "boots", "hats")
    system.run_job("feed_catch_up")
    assert seen(api, category="7") == ""
    place(admin, "clogs", "Shoes")
    system.run_job("feed_catch_up")
    assert seen(api, category="clogs") == "A"


@pytest.mark.parametrize(("store", "count"), [("DATABASE_URL", 0), ("REDIS_URL", 2)])
def test_context_costs_no_round_trip(target, api, system, store, count):
    target("A", "category", "equals", "Shoes")
    with trips(system, store, lambda: (seen(api), shown(api, "top"))) as sent:
        assert (seen(api, category="7"), shown(api, "top", context=ON_SHOES)) == ("A", ["A"])
    assert len(sent) == count


def test_a_snapshot_without_descendants_is_served(target, api):
    target("A", "category", "equals", "Shoes")
    key = SNAPSHOTS.key("top")
    released = orjson.loads(cache.run(("HGET", key, "body"))[0])
    del released["descendants"]
    cache.run(("HSET", key, "body", orjson.dumps(released)))
    process.reset()
    assert [seen(api, category=each) for each in ("Shoes", "boots")] == ["A", ""]


def test_the_explainer_names_the_rule_as_it_was_written(target, admin):
    target("A", "category", "equals", "Shoes")
    target("B", "keyword", "not_in", ["Red"])
    first, second = explain(admin, "top", categories=["7"], keywords=["RED boots"])["candidates"]
    assert (first["served"], second["reasons"]) == (True, ["RULE_KEYWORD"])
    first, second = explain(admin, "top", categories=["hats"])["candidates"]
    assert (first["reasons"], second["served"]) == (["RULE_CATEGORY"], True)
    assert first["failedRules"][0]["values"] == ["Shoes"]


def test_bad_context_is_refused_by_its_field(api, admin):
    for context, field in (
        (["shoes"], "context"),
        ({"category": []}, "context.category"),
        ({"categories": "shoes"}, "context.categories"),
        ({"categories": [""]}, "context.categories"),
        ({"categories": ["a" * 129]}, "context.categories"),
        ({"keywords": [None]}, "context.keywords"),
        ({"keywords": ["a"] * 51}, "context.keywords"),
        ({"keywords": ["a" * 201]}, "context.keywords"),
    ):
        assert faulty_fields(ask(api, "top", context=context)) == [field]
        slots = [{"key": "top", "context": context}]
        assert faulty_fields(ask(api, slots=slots)) == [f"slots.0.{field}"]
    ok(ask(api, "top", context={"categories": ["a" * 128] * 50, "keywords": ["a" * 200]}))
    for name, text in (("category", "a," * 51), ("keyword", "a" * 201)):
        assert faulty_fields(api.get("/banners/serve/top", params={name: text})) == [name]
    campaign = add(admin, make_placement(admin), "A")
    for kind, value in (
        ("keyword", "!?"),
        ("keyword", "a " * 9),
        ("category", ""),
        ("category", {}),
    ):
        body = rule_body(campaign, kind, "equals", value)
        assert faulty_fields(admin.post("/admin/targeting-rules", json=body)) == ["value"]
