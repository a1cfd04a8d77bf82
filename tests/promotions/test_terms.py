"""Creating and changing automatic promotions, and every kind and condition."""

from functools import partial
from uuid import UUID, uuid4

import pytest

from handbill.promotions import stored_terms
from handbill.promotions.admin import promotions
from handbill.promotions.admin.bodies import NewPromotion
from handbill.promotions.admin.drafts import draft_terms
from tests.banners.builders import ok, refusal
from tests.promotions.shop import COUPONS, path, reason, terms
from tests.racing import held_up
from tests.system.test_rows_read import work

__all__ = ["work"]

FULL = (409, "PROMOTION_AUTOMATIC_LIMIT")


def tier(least, value=10, kind="percentage"):
    return {"minSubtotal": least, "discountType": kind, "discountValue": value}


AUTOMATIC = {"isAutomatic": True, "name": "Sale", "code": None}
BUY_2_GET_1 = {"discountType": "buy_x_get_y", "buyQuantity": 2, "getQuantity": 1}
TIERED = {"discountType": "tiered", "discountValue": None, "tiers": [tier(5000)]}
CONDITIONS = {
    "stacking": "stackable",
    "priority": -3,
    "minQuantity": 2,
    "firstOrderOnly": True,
    "segments": ["VIP", "Élite"],
    "excludeSegments": ["Staff"],
    "budget": 2500,
    "brandIds": ["b"],
    "excludedProductIds": ["p"],
    "excludedCategoryIds": ["c"],
    "excludedTagIds": ["t"],
    "cartTypeEligibility": "physical",
    "paymentMethodEligibility": "any",
}
GET_SCOPE = {"productIds": ["p"], "categoryIds": ["c"], "tagIds": ["t"]}
KINDS = [
    AUTOMATIC | BUY_2_GET_1 | {"getScope": GET_SCOPE, "maxApplications": 3, "discountValue": 50},
    TIERED | {"tiers": [tier(0, 8.29), tier(10_000, 2**53 - 1, "fixed")]},
    {"discountType": "shipping", "discountValue": 75, "maxDiscountCap": 50},
]


def stock(shop):
    for kind in ("brands", "products", "categories", "tags"):
        shop.stock(kind, kind[0])


def faults(response):
    assert response.status_code == 400, response.text
    return [each["field"] for each in response.json()["details"]["fields"]]


def extend(shop, promotion, end):
    return shop.admin.post(path(promotion, "extend"), json={"endDate": end})


def listed(client, url, **query):
    return [each["code"] or each["name"] for each in ok(client.get(url, params=query))["data"]]


@pytest.mark.parametrize("kind", KINDS)
def test_every_term_is_kept_and_a_read_can_be_sent_back(shop, kind):
    stock(shop)
    made = shop.coupon(**kind, **CONDITIONS)
    assert made.items() >= (kind | CONDITIONS | {"budgetSpent": 0}).items()
    assert ok(shop.change(made, **made)) == made
    for _ in ("built", "cached"):
        assert ok(shop.admin.get(path(made))) == made
        assert ok(shop.admin.get(COUPONS))["data"] == [made]


@pytest.mark.parametrize("kind", KINDS)
def test_a_draft_has_the_terms_that_saving_would_give(shop, kind, work):
    stock(shop)
    stored = stored_terms.read(work, UUID(shop.coupon(**kind, **CONDITIONS)["id"]))
    draft = draft_terms(work, NewPromotion.model_validate(terms(**kind, **CONDITIONS)))
    assert draft.model_copy(update={"id": stored.id, "seq": stored.seq}) == stored
    assert (stored.segments, stored.excluded.tag_ids) == ({"vip", "élite"}, {"t"})


@pytest.mark.parametrize("kind", [BUY_2_GET_1, {"discountType": "shipping"}])
def test_a_reward_and_shipping_are_free_unless_a_percentage_is_given(shop, kind):
    made = ok(shop.admin.post(COUPONS, json={"code": "A", **kind}), 201)
    defaults = {"discountValue": 100, "stacking": "exclusive", "priority": 0, "budgetSpent": None}
    assert made.items() >= defaults.items()


def test_terms_that_cannot_work_are_refused_with_the_field(shop):
    made = shop.coupon()
    for fields, field in [
        (TIERED | {"tiers": []}, "tiers"),
        (TIERED | {"tiers": [tier(2), tier(1)]}, "tiers.1.minSubtotal"),
        (TIERED | {"tiers": [tier(2), tier(2)]}, "tiers.1.minSubtotal"),
        (TIERED | {"tiers": [tier(n) for n in range(21)]}, "tiers"),
        (TIERED | {"tiers": [tier(1, 101)]}, "tiers.0.discountValue"),
        (TIERED | {"tiers": [tier(1, 1.5, "fixed")]}, "tiers.0.discountValue"),
        (TIERED | {"tiers": [tier(1, 5, "shipping")]}, "tiers.0.discountType"),
        (TIERED | {"discountValue": 5}, "discountValue"),
        (BUY_2_GET_1 | {"getQuantity": 0}, "getQuantity"),
        (BUY_2_GET_1 | {"buyQuantity": None}, "buyQuantity"),
        (BUY_2_GET_1 | {"discountValue": 101}, "discountValue"),
        (BUY_2_GET_1 | {"discountValue": 1, "getScope": {"tagIds": ["x"]}}, "getScope.tagIds"),
        ({"tiers": [tier(1)]}, "tiers"),
        ({"maxApplications": 1}, "maxApplications"),
        ({"getScope": {"tagIds": ["x"]}}, "getScope"),
        (AUTOMATIC | {"code": "A"}, "code"),
        (AUTOMATIC | {"name": None}, "name"),
        (AUTOMATIC | {"codesOnly": True}, "codesOnly"),
        ({"brandIds": ["x"]}, "brandIds"),
        ({"excludedCategoryIds": ["x"]}, "excludedCategoryIds"),
        ({"segments": ["VIP"], "excludeSegments": ["vip"]}, "excludeSegments"),
        ({"budget": 0}, "budget"),
        ({"budget": 9, "budgetSpent": 5}, "budgetSpent"),
        ({"cartTypeEligibility": "liquid"}, "cartTypeEligibility"),
        ({"paymentMethodEligibility": "cod"}, "paymentMethodEligibility"),
    ]:
        assert faults(shop.admin.post(COUPONS, json=terms(**{"code": "B"} | fields))) == [field]
        assert faults(shop.change(made, **fields)) == [field]
    assert ok(shop.admin.get(COUPONS))["data"] == [made]


def test_a_change_of_kind_must_deal_with_the_old_kinds_fields(shop):
    made = shop.coupon(**BUY_2_GET_1)
    assert faults(shop.change(made, discountType="percentage")) == ["buyQuantity", "getQuantity"]
    change = {"discountType": "percentage", "buyQuantity": None, "getQuantity": None}
    assert faults(shop.change(made, **change)) == ["discountValue"]
    assert ok(shop.change(made, **change, discountValue=5))["discountValue"] == 5
    ok(shop.change(made, **TIERED))
    assert ok(shop.change(made, discountType="shipping", tiers=[]))["discountValue"] == 100


def test_an_unused_promotion_switches_between_a_code_and_automatic(shop):
    made = shop.coupon()
    ok(shop.change(made, **AUTOMATIC))
    assert refusal(shop.attempt("a")) == (404, "PROMOTION_NOT_FOUND")
    assert faults(shop.admin.post(path(made, "codes"), json={"count": 1})) == ["isAutomatic"]
    assert faults(shop.change(made, isAutomatic=False)) == ["code"]
    ok(shop.change(made, isAutomatic=False, code="NEW"))
    assert ok(shop.apply("a", "NEW"))["discount"] == 100
    assert refusal(shop.change(made, **AUTOMATIC)) == (400, "PROMOTION_USAGE_CONFLICT")
    with_codes = shop.coupon("BATCH")
    shop.codes(with_codes, 1)
    assert faults(shop.change(with_codes, **AUTOMATIC)) == ["isAutomatic"]


def test_extending_puts_off_the_end_of_a_used_promotion(shop, clock):
    made = shop.coupon(endDate="2027-03-05T00:00:00Z")
    shop.buy("a")
    clock.set("2027-03-10T00:00:00Z")
    for wrong in ("2027-03-04", "2027-03-06", "soon"):
        assert refusal(extend(shop, made, wrong)) == (400, "PROMOTION_INVALID_DATE_RANGE")
    assert faults(shop.admin.post(path(made, "extend"), json={})) == ["endDate"]
    for _ in range(2):
        assert ok(extend(shop, made, "2027-04-01T00:00:00Z"))["endDate"] == "2027-04-01T00:00:00Z"
    assert shop.hold("b")["discount"] == 100
    assert ok(extend(shop, made, None))["endDate"] is None
    assert faults(extend(shop, made, "2027-05-01")) == ["endDate"]


def test_no_route_passes_the_limit_of_running_automatic_promotions(shop, monkeypatch):
    monkeypatch.setattr(promotions, "MOST_AUTOMATIC", 1)
    running = shop.coupon(**AUTOMATIC, startDate="2027-04-01")
    disabled = shop.coupon(**AUTOMATIC, isActive=False)
    ended = shop.coupon(**AUTOMATIC, endDate="2027-02-01")
    for answer in (
        shop.admin.post(COUPONS, json=terms(**AUTOMATIC)),
        shop.admin.post(path(disabled, "enable")),
        extend(shop, ended, "2027-04-01"),
        shop.change(ended, endDate=None),
        shop.change(shop.coupon(), **AUTOMATIC),
    ):
        assert refusal(answer) == FULL
    ok(shop.change(running, name="Renamed"))
    ok(shop.admin.post(path(running, "disable")))
    ok(shop.admin.post(path(disabled, "enable")))


@pytest.mark.slow
def test_of_two_admins_one_gets_the_last_of_500_places(live):
    name = uuid4().hex
    body = terms(**AUTOMATIC | {"name": name}, startDate="2999-01-01")
    create = partial(live.client("ADMIN").post, COUPONS, json=body)
    with live.postgres.connect() as database:
        try:
            database.run(
                """INSERT INTO promotions (id, name, is_automatic, discount_type, discount_value,
                  is_active, is_public, cart_type_eligibility, payment_method_eligibility,
                  usage_count, created_by, created_at, updated_at)
                SELECT gen_random_uuid(), :name, true, 'fixed', 1, true, false, 'any', 'any',
                  0, 'test', now(), now()
                FROM generate_series(1, 499 - (
                  SELECT count(*) FROM promotions WHERE is_automatic AND is_active))""",
                name=name,
            )
            # Unless something keeps them apart, both have counted by the time they need this.
            answers = held_up(live.postgres, "LOCK snapshot_versions", create, create)
        finally:
            database.run("DELETE FROM promotions WHERE name = :name", name=name)
    assert sorted(each.status_code for each in answers) == [201, 409]


def test_a_new_budget_counts_earlier_uses_and_a_spent_one_is_not_offered(shop):
    made = shop.coupon()
    shop.buy("a")
    shop.buy("b")
    assert ok(shop.change(made, budget=200))["budgetSpent"] == 200
    assert (listed(shop.admin, COUPONS, state="budget_spent"), shop.offered()) == (["SAVE"], [])
    ok(shop.refund("a"))
    assert (ok(shop.admin.get(path(made)))["budgetSpent"], shop.offered()) == (100, ["SAVE"])
    assert ok(shop.change(made, budget=None))["budgetSpent"] is None


def test_automatic_promotions_are_listed_for_customers_only_on_request(shop):
    shop.coupon()
    shop.coupon(**AUTOMATIC)
    assert listed(shop.admin, COUPONS, isAutomatic=True) == ["Sale"]
    assert listed(shop.admin, COUPONS, isAutomatic=False) == shop.offered() == ["SAVE"]
    assert listed(shop.customer("a"), "/api/promotions", includeAutomatic=True) == ["Sale", "SAVE"]


def test_a_use_of_an_automatic_promotion_is_listed_on_request_and_fixes_it(shop):
    made = shop.coupon(**AUTOMATIC)
    shop.cart("a")
    ok(shop.order("a"))
    mine = partial(shop.customer("a").get, "/api/promotions/my-usage")
    assert ok(mine())["data"] == []
    (use,) = ok(mine(params={"includeAutomatic": True}))["data"]
    assert (use["promotionId"], use["code"], shop.counts(made)) == (made["id"], None, (1, 0))
    answer = shop.change(made, isAutomatic=False, code="A")
    assert refusal(answer) == (400, "PROMOTION_USAGE_CONFLICT")


def test_a_limit_that_is_set_later_counts_the_earlier_uses(shop):
    made = shop.coupon()
    shop.buy("a")
    assert ok(shop.change(made, usageLimit=1))["usageCount"] == 1
    assert reason(shop.attempt("b")) == "USAGE_LIMIT"


def test_a_customer_is_offered_only_what_their_segments_allow(shop):
    shop.coupon("FOR", segments=["vip"], budget=900)
    shop.coupon("NOT", excludeSegments=["VIP"])
    ok(shop.host.put("/host/users/ada", json={"segments": ["Vip"]}), 201)
    for _ in ("built", "cached"):
        (offer,) = ok(shop.customer("ada").get("/api/promotions"))["data"]
        assert (offer["code"], shop.offered()) == ("FOR", ["NOT"])
        assert not offer.keys() & {"segments", "excludeSegments", "budget", "budgetSpent"}
    ok(shop.host.put("/host/users/ada", json={"segments": []}))
    assert listed(shop.customer("ada"), "/api/promotions") == ["NOT"]


@pytest.mark.parametrize("field", ["segments", "excludeSegments"])
def test_a_segment_is_in_use_until_the_promotion_ends(shop, clock, field):
    rule = {"segment": "label"}
    made = ok(shop.admin.post("/api/admin/segments", json={"name": "VIP", "rule": rule}), 201)
    url = f"/api/admin/segments/{made['id']}"
    coupon = shop.coupon(**{field: ["vip"]}, isActive=False, endDate="2027-03-01T12:00:01Z")
    for answer in (shop.admin.delete(url), shop.admin.patch(url, json={"name": "Other"})):
        assert refusal(answer) == (409, "SEGMENT_IN_USE")
        use = {"kind": "promotion", "id": coupon["id"], "name": "SAVE"}
        assert answer.json()["details"]["uses"] == [use]
    clock.advance(seconds=1)
    ok(shop.admin.delete(url), 204)


def test_what_a_brand_scope_an_exclusion_or_a_reward_names_cannot_be_deleted(shop):
    stock(shop)
    made = shop.coupon(**BUY_2_GET_1, **CONDITIONS)

    def deletions():
        kinds = ("brands", "products", "categories", "tags")
        return [shop.host.delete(f"/host/catalog/{kind}/{kind[0]}").status_code for kind in kinds]

    assert deletions() == [409] * 4
    cleared = {name: [] for name in CONDITIONS if name.endswith("Ids")}
    ok(shop.change(made, **cleared, getScope=GET_SCOPE))
    assert deletions() == [204, 409, 409, 409]
    ok(shop.change(made, getScope=None))
    assert deletions() == [404, 204, 204, 204]


def test_the_history_has_every_changed_term(shop, sql):
    stock(shop)
    made = shop.coupon()
    ok(shop.change(made, **KINDS[0], **CONDITIONS))
    emptied = dict.fromkeys(("buyQuantity", "getQuantity", "getScope", "maxApplications"))
    ok(shop.change(made, **TIERED, **emptied))
    events = sql("SELECT changes FROM feed_events WHERE type = 'promotion.updated'")
    changed = {name.partition(".")[0] for (changes,) in events for name in changes}
    assert changed == {*KINDS[0], *CONDITIONS, "tiers"}
