"""Topsort's own client against Handbill, and each shape of request that its types allow."""

import json
import shutil
import subprocess
from datetime import UTC, datetime

import pytest

from handbill_tools.local.http_server import HttpServer
from handbill_tools.tour import shoes, sponsored
from handbill_tools.tour.promotions import CLOTHING
from tests.clients import node
from tests.tools.guides import InlineGuide

STRIDES, SUMMITS = {shoes.ROAD, shoes.CANVAS}, {shoes.TRAIL, shoes.BOOTS}


@pytest.fixture
def figures(system):
    """Starts the demo's two campaigns, and gives a reader of the higher bidder's analytics."""
    campaign = sponsored.set_up(InlineGuide(system))[shoes.STRIDE]
    token = system.token(sub="owner", role="EMPLOYER", company_id=shoes.STRIDE)
    seller = system.new_client({"authorization": f"Bearer {token}"})

    def read(*names):
        system.drain()
        report = seller.get(f"{sponsored.CAMPAIGNS}/{campaign}/analytics").json()
        return [report[name] for name in names]

    return read


@pytest.fixture
def host(system):
    return system.new_client({"authorization": f"Bearer {system.token(role='SERVICE')}"})


def listings(**fields):
    return {"auctions": [{"type": "listings", "slots": 4, **fields}]}


def event(**fields):
    now = datetime.now(UTC).isoformat()
    return {"id": "one", "occurredAt": now, "opaqueUserId": "shopper-1", **fields}


@pytest.mark.slow
def test_the_sdk_runs_an_auction_and_reports_events_with_only_its_host_changed(
    system, figures, tmp_path
):
    environ = node.environment()
    shutil.copy(node.PROJECT / "marketplace.mts", tmp_path)
    (tmp_path / "node_modules").symlink_to(node.INSTALLED / "node_modules")

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environ, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("tsc", "--strict", "--module", "nodenext", "--target", "es2022", "marketplace.mts")
    with HttpServer(0) as server, server.serving(system.forward):
        environ |= {"HANDBILL_URL": server.url, "HANDBILL_TOKEN": system.token(role="SERVICE")}
        got = json.loads(run("node", "marketplace.mjs"))

    assert got["called"] == ["/v2/auctions", "/v2/events"]
    filled, empty = got["results"]
    assert [(each["rank"], each["type"], each["id"]) for each in filled["winners"]] == [
        (1, "product", shoes.ROAD),
        (2, "product", shoes.TRAIL),
    ]
    assert empty == {"resultType": "listings", "winners": [], "error": False}
    assert got["reported"] == [{"ok": True, "retry": False}] * 2
    counted = figures("impressions", "clicks", "billedClicks", "spend", "orders", "revenue")
    assert counted == [1, 1, 1, 1.201, 1, 2 * 7895]
    for name, status, says in (
        ("noSlots", 400, "slots"),
        ("badTime", 400, "occurredAt"),
        ("badKey", 401, "errorCode"),
    ):
        assert (got[name]["status"], got[name]["retry"]) == (status, False)
        assert says in json.dumps(got[name]["body"])


def test_each_way_of_choosing_products_finds_its_winners(figures, host):
    for fields, expected in (
        ({"products": {"ids": [shoes.TRAIL, "unknown"]}}, {shoes.TRAIL}),
        ({"products": {"ids": [shoes.TRAIL, shoes.ROAD], "qualityScores": [0, 1]}}, {shoes.ROAD}),
        ({"category": {"id": CLOTHING}}, STRIDES | SUMMITS),
        ({"category": {"ids": [CLOTHING, shoes.CATEGORY]}}, STRIDES | SUMMITS),
        ({"category": {"ids": [shoes.CATEGORY, "garden"]}}, set()),
        ({"category": {"disjunctions": [[shoes.CATEGORY, "garden"]]}}, STRIDES | SUMMITS),
        ({"category": {"disjunctions": [[shoes.CATEGORY], ["garden"]]}}, set()),
        ({"searchQuery": "Hiking gear", "geoTargeting": {"location": "Kenya"}}, SUMMITS),
    ):
        answer = host.post("/v2/auctions", json=listings(**fields))
        assert answer.status_code == 201, (fields, answer.text)
        [result] = answer.json()["results"]
        assert {winner["id"] for winner in result["winners"]} == expected, fields


def test_a_request_that_cannot_be_served_is_refused_by_the_name_of_its_field(host):
    item = {"productId": shoes.ROAD, "quantity": 1, "unitPrice": 79}
    for path, body, field in (
        ("auctions", {"auctions": []}, "auctions"),
        ("auctions", {"auctions": listings(searchQuery="a")["auctions"] * 6}, "auctions"),
        ("auctions", listings(type="banners", slotId="top", searchQuery="a"), "type"),
        ("auctions", listings(), "searchQuery"),
        ("auctions", listings(searchQuery="a", slots=1.5), "slots"),
        ("auctions", listings(products={"ids": ["a"], "qualityScores": [1, 1]}), "qualityScores"),
        ("auctions", listings(products={"ids": ["a"], "qualityScores": [1.1]}), "qualityScores"),
        ("events", {"clicks": [event(resolvedBidId="a")] * 51}, "clicks"),
        ("events", {"purchases": [event(items=[item | {"quantity": 0}])]}, "quantity"),
        ("events", {"purchases": [event(items=[item | {"unitPrice": -1}])]}, "unitPrice"),
    ):
        answer = host.post(f"/v2/{path}", json=body)
        assert (answer.status_code, field in answer.text) == (400, True), (body, answer.text)


def test_events_that_handbill_has_no_use_for_are_accepted_and_cost_nothing(figures, host):
    organic = event(entity={"type": "product", "id": shoes.ROAD}, placement={"path": "/"})
    for body in (
        {},
        {"impressions": [], "clicks": [], "purchases": []},
        {"impressions": [organic], "clicks": [organic]},
        {"clicks": [event(resolvedBidId="from-another-ad-server")]},
        {"pageviews": [event(page={"type": "home", "pageId": "home", "value": "/"})]},
    ):
        answer = host.post("/v2/events", json=body)
        assert (answer.status_code, answer.content) == (204, b""), body
    assert figures("impressions", "clicks", "spend") == [0, 0, 0]
