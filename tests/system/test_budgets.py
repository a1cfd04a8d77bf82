"""What a hot function may import, hold and ask of the stores."""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass

import pytest

from handbill_tools.local.account import aws_variables
from handbill_tools.local.child import base_environment
from handbill_tools.local.events import http_event
from tests.ads.builders import answer, make_placement, make_price, make_running, serve
from tests.banners.builders import make_showing
from tests.kit.network import Relay
from tests.sponsored.sellers import Seller


@dataclass(frozen=True)
class Budget:
    request: Callable
    """Makes what the request needs with `signed_in`, and gives the event."""
    never_imports: set[str]
    sql_round_trips: int
    redis_round_trips: int
    megabytes: int


def serve_banner(signed_in):
    showing = make_showing(signed_in("SUPER_ADMIN"))
    return http_event("GET", f"/banners/serve/{showing.slug}")


def track_banner(signed_in):
    showing = make_showing(signed_in("SUPER_ADMIN"))
    body = json.dumps({"correlationId": "a", **showing.ids}).encode()
    return http_event("POST", "/banners/events/click", body=body)


def running_ad(signed_in):
    admin = signed_in("SUPER_ADMIN")
    price = make_price(admin, make_placement(admin, key="hero"))
    make_running(admin, signed_in("EMPLOYER", company_id="acme"), price)
    return answer(serve(admin, "hero"))


def serve_ad(signed_in):
    running_ad(signed_in)
    return http_event("GET", "/marketplace/ads/campaign_placements/hero")


def click_ad(signed_in):
    return http_event("GET", running_ad(signed_in)["clickUrl"])


def decide_house(signed_in):
    slots = [{"key": make_showing(signed_in("SUPER_ADMIN")).slug} for _ in range(3)]
    body = json.dumps({"slots": [*slots, {"key": "unknown"}]}).encode()
    return http_event("POST", "/decisions", body=body)


def run_auction(signed_in):
    host = signed_in("SERVICE")
    Seller(signed_in("SUPER_ADMIN"), signed_in("EMPLOYER", company_id="acme"), "acme").start("shoe")
    auctions = [{"type": "listings", "slots": 1, "products": {"ids": ["shoe"]}}]
    headers = {"authorization": host.headers["authorization"]}
    return http_event("POST", "/v2/auctions", headers, json.dumps({"auctions": auctions}).encode())


def apply_coupon(signed_in):
    admin = signed_in("SUPER_ADMIN")
    terms = {
        "discountType": "fixed",
        "discountValue": 1,
        "usageLimit": 5,
        "usageLimitPerCustomer": 1,
    }
    admin.post("/api/admin/promotions", json={"code": "ONE", **terms})
    lines = [{"productId": "book", "quantity": 1, "unitPrice": 100}]
    admin.put("/host/carts/cart", json={"customerId": "ann", "lines": lines})
    headers = {"authorization": signed_in("USER", sub="ann").headers["authorization"]}
    return http_event("POST", "/api/promotions/apply", headers, b'{"code":"ONE","cartId":"cart"}')


HEAVY = {"sqlalchemy", "boto3", "pydantic", "jwt", "aws_lambda_powertools"}
HEAVY |= {"email_validator", "dns", "nameparser", "is_bot"}
PROVIDERS_SDKS = {"google", "stripe"}
BUDGETS = {
    "decision_serve": Budget(decide_house, HEAVY, 0, 1, 100),
    "banner_serve": Budget(serve_banner, HEAVY | {"pg8000"}, 0, 1, 100),
    "banner_track": Budget(track_banner, {"sqlalchemy", "pg8000", "jwt", "is_bot"}, 0, 1, 150),
    "ad_serve": Budget(serve_ad, HEAVY, 1, 1, 100),
    "ad_track": Budget(click_ad, {"sqlalchemy", "pydantic", "pg8000", "jwt", "is_bot"}, 0, 1, 150),
    "auction_serve": Budget(run_auction, HEAVY - {"jwt"}, 0, 1, 100),
    "promotion_customer": Budget(apply_coupon, {"boto3"}, 2, 1, 150),
}

COLD_START = """
import json, sys, app
event = json.load(sys.stdin)
statuses = {app.handler(event, None)["statusCode"] for _ in range(10)}
packages = {name.partition(".")[0] for name in sys.modules}
from handbill_tools.bench.worker import peak_megabytes
print(json.dumps([max(statuses), list(packages), peak_megabytes()]))
"""


@pytest.mark.parametrize("function", BUDGETS)
def test_a_fresh_process_stays_small(system, signed_in, function):
    budget = BUDGETS[function]
    as_deployed = system.stack.functions[function].variables | aws_variables(system.aws.url)
    output = subprocess.check_output(
        [sys.executable, "-c", COLD_START],
        input=json.dumps(budget.request(signed_in)).encode(),
        cwd=system.stack.functions[function].folder,
        env=base_environment() | as_deployed,
    )
    status, packages, megabytes = json.loads(output.splitlines()[-1])
    assert status < 400
    assert (budget.never_imports | PROVIDERS_SDKS) & set(packages) == set()
    assert megabytes < budget.megabytes


@pytest.mark.parametrize("function", BUDGETS)
def test_a_warm_request_asks_little_of_the_stores(system, signed_in, configure, function):
    budget = BUDGETS[function]
    event = budget.request(signed_in)
    with Relay(system.postgres.url) as postgres, Relay(system.valkey.url) as redis:
        configure(DATABASE_URL=postgres.url, REDIS_URL=redis.url)
        system.invoke(function, event)
        postgres.sent.clear()
        redis.sent.clear()
        assert system.invoke(function, event)["statusCode"] < 400
    # A prepared statement is one round trip, and any other with parameters is three.
    assert len(postgres.sent) == budget.sql_round_trips
    assert len(redis.sent) == budget.redis_round_trips
