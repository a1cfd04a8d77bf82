"""A client from openapi-python-client, at its default options, against the functions."""

import json
import os
import subprocess
import sys
from importlib import import_module
from io import BytesIO
from pathlib import Path

import pytest
from pydantic.alias_generators import to_snake

from handbill_tools.openapi import FILE
from tests.ads.builders import image

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """What the generator printed. Meanwhile `handbill_client` can be imported."""
    folder = tmp_path_factory.mktemp("client")
    programs = Path(sys.executable).parent  # The generator looks for ruff on the PATH.
    done = subprocess.run(
        [programs / "openapi-python-client", "generate", "--path", FILE],
        cwd=folder,
        env=os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "handbill-client")
        yield done.stdout + done.stderr
    for name in [name for name in sys.modules if name.partition(".")[0] == "handbill_client"]:
        del sys.modules[name]


@pytest.fixture
def models(generated):
    return import_module("handbill_client.models")


@pytest.fixture
def function(generated, operations):
    def find(name):
        (tag,) = operations[name]["tags"]
        return import_module(f"handbill_client.api.{tag}.{to_snake(name)}")

    return find


class Caller:
    """`caller.getUser("ada")` calls the generated function, and gives its parsed answer."""

    def __init__(self, function, http):
        self._function = function
        self._client = import_module("handbill_client").Client(base_url=str(http.base_url))
        self._client.set_httpx_client(http)
        http.event_hooks["request"].append(lambda request: setattr(self, "request", request))

    def __getattr__(self, name):
        def call(*path, **options):
            self.answer = self._function(name).sync_detailed(*path, client=self._client, **options)
            return self.answer.parsed

        return call


@pytest.fixture
def caller(function, signed_in):
    return lambda role, **claims: Caller(function, signed_in(role, **claims))


def test_the_generator_warns_of_nothing_and_skips_nothing(generated, operations, function):
    assert [line for line in generated.splitlines() if not line.startswith("Generating")] == []
    for name in operations:
        assert callable(function(name).sync_detailed)


def test_a_model_sends_only_the_fields_that_it_was_given(document, models):
    for name, schema in document["components"]["schemas"].items():
        if "properties" in schema and "required" not in schema:
            assert getattr(models, name)().to_dict() == {}, name


def test_a_patch_of_one_field_sends_and_changes_only_that(caller, models):
    admin = caller("SUPER_ADMIN")
    new = models.NewPlacement("cart", "Cart", models.LayoutType.STRIP, max_banners=3)
    before = admin.createPlacement(body=new)
    assert json.loads(admin.request.content).keys() == {"slug", "name", "layoutType", "maxBanners"}

    after = admin.updatePlacement(before.public_id, body=models.PlacementChanges(name="Basket"))

    assert json.loads(admin.request.content) == {"name": "Basket"}
    assert (after.name, after.max_banners) == ("Basket", 3)
    assert [each.name for each in admin.listPlacements().data] == ["Basket"]


def test_a_cart_is_priced_and_ordered_in_minor_units(caller, models):
    admin, shop = caller("ADMIN"), caller("SERVICE")
    coupon = models.NewPromotion(models.DiscountType.FIXED, code="OFF", discount_value=300)
    assert admin.createCoupon(body=coupon).code == "OFF"
    shop.putCart("cart", body=models.CartBody("ada", [models.CartLine("atlas", 2, 2000)]))
    shop.applyCartCoupon("cart", body=models.CouponBody("off"))

    order = shop.placeOrder("cart", body=models.OrderBody("order"))

    assert (order.subtotal, order.discount, order.total) == (4000, 300, 3700)


def test_a_nested_rule_is_built_from_classes_and_comes_back_as_them(caller, models):
    spent = {"orders": {"withinDays": 90}, "measure": "total", "op": "gt", "value": 10000}
    either = models.AnyRule([models.MembershipRule("vip"), models.OrdersRule.from_dict(spent)])
    rule = models.AllRule([models.NotRule(either)])

    made = caller("ADMIN").createSegment(body=models.NewSegment("Others", rule))

    assert made.rule == rule
    assert made.rule.to_dict() == {"all": [{"not": {"any": [{"segment": "vip"}, spent]}}]}


def test_a_refusal_is_parsed(caller):
    assert caller("SERVICE").getUser("nobody").error_code == "USER_NOT_FOUND"


def test_an_idempotency_key_makes_a_repeat_harmless(caller, models):
    shop = caller("SERVICE")
    for _ in range(2):
        shop.grantCredits("acme", body=models.CreditGrant(50), idempotency_key="sale-1")
    assert shop.answer.headers["idempotent-replayed"] == "true"
    assert caller("ADMIN").getCredits("acme").available == 50


def test_a_decision_follows_the_visitors_headers_and_has_the_class_of_its_kind(caller, models):
    admin, shop = caller("SUPER_ADMIN"), caller("SERVICE")
    place = admin.createPlacement(body=models.NewPlacement("top", "Top", models.LayoutType.HERO))
    banner = admin.createBanner(body=models.NewBanner("Sale", "/sale.png", "/sale"))
    campaign = admin.createBannerCampaign(body=models.NewBannerCampaign("Sale")).public_id
    admin.attachPlacement(campaign, body=models.NewCampaignPlacement(place.public_id))
    admin.createAssignment(campaign, place.public_id, body=models.NewAssignment(banner.public_id))
    rule = models.NewRule(models.RuleType.USER_SEGMENT, models.RuleOperator.EQUALS, "vip", campaign)
    admin.createTargetingRule(body=rule)
    admin.activateBannerCampaign(campaign)
    page = models.PageBody([models.PageSlot("top")])

    (for_vip,) = shop.decide(body=page, x_user_id="ada", x_user_segments="vip").decisions
    (for_others,) = shop.decide(body=page, x_user_id="bob").decisions

    assert isinstance(for_vip, models.HouseDecision)
    assert [each.link_url for each in for_vip.items] == ["/sale"]
    assert isinstance(for_others, models.EmptyDecision)


def test_users_are_imported_as_rows_that_change_only_their_own_fields(caller, models):
    shop = caller("SERVICE")
    assert shop.importUsers(body=[models.UserRow(id="ada", tier="GOLD")]).created == 1
    assert shop.importUsers(body=[models.UserRow(id="ada", name="Ada")]).updated == 1
    ada = shop.getUser("ada")
    assert (ada.name, ada.tier) == ("Ada", "GOLD")


def test_an_image_goes_up_and_comes_back(caller):
    admin, picture = caller("ADMIN"), image()
    file = import_module("handbill_client.types").File(BytesIO(picture))
    stored = admin.uploadImage(body=file, name="Sale")
    assert admin.getImageFile(stored.url.rpartition("/")[2]).payload.read() == picture


def test_an_event_of_the_feed_fits_the_class_of_its_type(caller, models):
    admin = caller("SUPER_ADMIN")
    banner = admin.createBanner(body=models.NewBanner("Sale", "/sale.png", "/sale"))
    admin.updateBanner(banner.public_id, body=models.BannerChanges(title="Big sale"))

    (event,) = admin.listEvents(types="banner.updated").data

    updated = models.BannerUpdatedEvent.from_dict(event.to_dict())
    assert updated.changes.to_dict() == {"title": {"from": "Sale", "to": "Big sale"}}
    with pytest.raises(ValueError, match="type"):
        models.BannerCreatedEvent.from_dict(event.to_dict())
