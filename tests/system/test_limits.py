"""Past each limit in docs/limits.md the refusal names it, in a process whose memory is capped."""

import re
import struct
import zlib

import pytest

from handbill_tools import openapi
from handbill_tools.local.application import find_application
from tests.ads import builders as ads
from tests.banners.builders import UNKNOWN_ID, refusal
from tests.outreach.marketer import CAMPAIGNS, IN_APP, draft
from tests.promotions.shop import COUPONS, line, terms
from tests.system.callers import ROLES, any_path, credentials
from tests.system.capped import capped_client

KIB, MIB = 1024, 1024 * 1024
# The first that fits a route's path. Any other body may have 1 MiB.
LARGEST_BODIES = {
    r"/banners/events/|/decisions$|.*/(impression|click|conversion)$": 16 * KIB,
    r"/webhooks/sendgrid": 2 * MIB,
    r"/webhooks/": 512 * KIB,
    r"/host/(users|orders|catalog/products)/import": 4 * MIB,
    r"/v1/": 5 * MIB,
    r"/v2/auctions": 4 * MIB,
    r"/api/admin/media": 2 * MIB,
}
RATED = {
    "BANNER_SERVE_RATE_LIMIT": ("GET", "/banners/serve/hero"),
    "BANNER_EVENT_RATE_LIMIT": ("POST", "/banners/events/click"),
    "AD_SERVE_RATE_LIMIT": ("GET", "/marketplace/ads/campaign_placements/hero"),
    "AD_EVENT_RATE_LIMIT": ("POST", f"/marketplace/ads/impressions/{UNKNOWN_ID}/viewed"),
    "DECISION_SLOT_RATE_LIMIT": ("POST", "/decisions"),
    "PROMOTION_ADMIN_RATE_LIMIT": ("GET", COUPONS),
    "PROMOTION_CUSTOMER_OPERATION_RATE_LIMIT": ("GET", "/api/promotions"),
    "PROMO_VALIDATE_RATE_LIMIT": ("POST", "/subscriptions/validate-promo"),
    "CHECKOUT_RATE_LIMIT": ("POST", "/subscriptions/subscribe"),
    "OUTREACH_EVENT_RATE_LIMIT": ("POST", f"{IN_APP}/{UNKNOWN_ID}/click"),
}
DOUBLING = "{% assign a = 'aa' %}{% for i in (1..99) %}{% assign a = a | append: a %}{% endfor %}"
LOOPS = "{% for a in (1..999) %}" * 4 + "{% endfor %}" * 4


def everyone(system):
    return credentials(system, sorted(ROLES))


def refused(client, what, answer, status, *words):
    print(f"\nrefused in {client.cpu_ms:.1f} ms: {what}")
    assert answer.status_code == status, (what, answer.text[:500])
    assert all(word in answer.text for word in words), (what, answer.text[-1500:])
    assert len(answer.content) < 32 * KIB, what


def png_that_claims(width, height):
    small = ads.image()
    header = b"IHDR" + struct.pack(">II", width, height) + small[24:29]
    return small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:]


def bodies(client, routes):
    for _, route in routes:
        if not route.body and not route.path.startswith("/webhooks/"):
            continue
        most = next((n for at, n in LARGEST_BODIES.items() if re.match(at, route.path)), MIB)
        # Unless it is text, a body of 5 MiB is over Lambda's own limit once it is in base64.
        as_text = {"content-type": "application/json"} if most > 4 * MIB else {}
        answer = client.request(
            route.method, any_path(route), content=b" " * (most + 1), headers=as_text
        )
        refused(client, f"size, {route.path}", answer, 413, f"{most:,}")
        word = "slots" if route.path == "/decisions" else "16 deep"  # It has no place to nest.
        for depth in (17, 500) if route.body and most <= MIB else ():
            nested = '{"slots":' + "[" * (depth - 1) + "]" * (depth - 1) + "}"
            answer = client.request(route.method, any_path(route), content=nested)
            refused(client, f"nesting, {route.path}", answer, 400, word)


def fields(client):
    tag, cart = "/host/catalog/tags/a", "/host/carts/a"
    for method, path, body, word in (
        ("PUT", tag, {"name": "a" * 256}, "255"),
        ("PUT", tag, {"name": 10**31}, "range"),
        ("PUT", tag, {f"f{n}": None for n in range(60_000)}, "not a known field"),
        ("PUT", tag + "a" * 128, {"name": "a"}, "128"),
        ("GET", "/admin/banners?limit=101", None, "100"),
        ("GET", "/admin/banners?page=1000001", None, "1,000,000"),
        ("POST", "/admin/banners", {"subtitle": "a" * 501}, "500"),
        ("POST", "/admin/campaigns", {"description": "a" * 5001}, "5,000"),
        ("POST", "/admin/campaigns", {"startsAt": "9000-01-01"}, "8999"),
        ("POST", CAMPAIGNS, draft(callToActionUrl="/" + "a" * 2048), "2,048"),
        ("PUT", cart, {"customerId": "a", "lines": [line()] * 501}, "500"),
        ("PUT", cart, {"customerId": "a", "lines": [{}] * 340_000}, "500"),
        ("POST", "/host/prices", {"codes": ["A"] * 6}, "5"),
        ("POST", f"{COUPONS}/backtest", {"promotion": terms(), "from": "2000-01-01"}, "366"),
        ("PUT", "/host/users/a", {"segments": ["a"] * 101}, "100"),
        ("PUT", "/host/catalog/products/a", {"name": "a", "tagIds": ["a"] * 1001}, "1,000"),
        ("POST", "/api/admin/notifications/send", {"userIds": ["a"] * 10_001}, "10,000"),
        ("POST", f"/host/experiments/{UNKNOWN_ID}/exposures", {"userIds": [1] * 10_001}, "10,000"),
        ("POST", f"{COUPONS}/{UNKNOWN_ID}/codes", {"count": 100_001}, "100,000"),
        ("POST", "/decisions", {"slots": [{"key": f"k{n}"} for n in range(21)]}, "20"),
        ("POST", CAMPAIGNS, draft(message="{{ (1..999999999) | join }}"), "1000"),
        ("POST", CAMPAIGNS, draft(message=LOOPS), "loop"),
        ("POST", CAMPAIGNS, draft(message=DOUBLING), "message"),
        (
            "POST",
            CAMPAIGNS,
            draft(message=f"{{% for a in (1..999) %}}{'a' * 21}{{% endfor %}}"),
            "output",
        ),
    ):
        answer = client.request(method, path, json=body)
        refused(client, f"{word}, {path[:40]}", answer, 400, word)
    answer = client.post(ads.CAMPAIGNS, json={"name": "a"}, headers={"idempotency-key": "k" * 256})
    refused(client, "idempotency key", answer, 400, "255")
    answer = client.get(COUPONS, headers={"authorization": "Bearer " + "a" * 16_385})
    refused(client, "token", answer, 401, "16,384")


def files(client):
    for what, text, status, word in (
        ("rows of CSV", "id\n" + "a\n" * 2_000_000, 413, "250,000"),
        ("rows of JSON", "[" + "{}," * 1_300_000 + "{}]", 413, "250,000"),
        ("columns", "id" + "," * 4_000_000 + "\na\n", 400, "16,384"),
        ("nested import", "[" * 4_000_000, 400, "16 deep"),
    ):
        refused(client, what, client.post("/host/users/import", content=text), status, word)
    for size, word in (((60_000, 60_000), "12,500,000"), ((16_384, 1), "16,383")):
        body = {"name": "a", "uploadId": ads.upload(client, png_that_claims(*size))}
        refused(client, f"image of {size}", client.post(ads.CREATIVES, json=body), 400, word)
        answer = client.post("/api/admin/media", content=png_that_claims(*size))
        refused(client, f"library image of {size}", answer, 400, word)


def forms(client):
    page = "/console/advertiser/creatives"
    token = client.headers["authorization"].removeprefix("Bearer ")
    client.post("/console/session", data={"token": token})
    stamp = {"csrf": re.findall(r'name="csrf" value="([^"]+)"', client.get(page).text)[-1]}
    many = {f"f{n}": "a" for n in range(3501)}
    for what, sent, status, word in (
        ("form", {"content": b"a" * (MIB + 1)}, 413, f"{MIB:,}"),
        ("form's fields", {"content": b"a=&" * 340_000}, 400, "3,500"),
        ("upload's fields", {"data": many, "files": {"file": b"a"}}, 400, "3,500"),
        ("upload", {"files": {"file": b"a" * 4_500_001}}, 413, "4,500,000"),
        (
            "image's bytes",
            {"data": stamp | {"name": "a"}, "files": {"file": b"a" * (2 * MIB + 1)}},
            400,
            "2 MB",
        ),
    ):
        refused(client, what, client.post(page, **sent), status, word)


def rates(client, system, configure):
    configure(**dict.fromkeys(RATED, 1))
    system.valkey.empty()
    client.headers.update(credentials(system, "ADMIN"))
    for name, (method, path) in RATED.items():
        body = {"slots": [{"key": "hero"}]}
        first, second = (client.request(method, path, json=body) for _ in range(2))
        assert first.status_code != 429, name
        refused(client, name, second, 429)
        assert refusal(second)[1] == "RATE_LIMIT_EXCEEDED"
        assert 0 < int(second.headers["retry-after"]) <= 60


@pytest.mark.slow
def test_past_each_limit_the_refusal_is_clear_and_nothing_is_kept(system, routes, configure, sql):
    configure(**dict.fromkeys(RATED, 10**9))
    with capped_client(system, everyone(system)) as client:
        bodies(client, routes)
        fields(client)
        files(client)
        forms(client)
        rates(client, system, configure)
    for table in ("users", "carts", "outreach_campaigns", "ad_creatives"):
        assert sql(f"SELECT count(*) FROM {table}")[0][0] == 0


def test_the_table_has_every_rate_and_every_length_in_the_openapi_file(system):
    table = (find_application() / "docs" / "limits.md").read_text()
    rates = {name for name in system.stack.settings if name.endswith("_RATE_LIMIT")}
    assert rates == RATED.keys() == set(re.findall(r"\w+_RATE_LIMIT", table))
    lengths = re.findall(r'"max(?:Items|Length)": ([1-9]\d*)', openapi.FILE.read_text())
    stated = set(re.findall(r"\d+(?:,\d{3})*", table))
    assert {f"{int(length):,}" for length in lengths} - stated == set()


def test_a_relayed_user_id_that_no_user_could_have_is_a_visitor_with_none(system, admin, sql):
    slot, employer = ads.make_placement(admin), system.new_client(credentials(system, "EMPLOYER"))
    ads.make_running(admin, employer, ads.make_price(admin, slot))
    host = system.new_client(credentials(system, "SERVICE"))
    for length in (128, 129):
        assert ads.serve(host, slot["key"], headers={"x-user-id": "u" * length}).status_code == 200
    assert {id for (id,) in sql("SELECT viewer_id FROM ad_impressions")} == {"u" * 128, None}
