"""A user or a company reaches only what is its own. A new route is tried without being listed."""

import re

from pydantic.alias_generators import to_camel

from tests.ads import builders as ads
from tests.banners.builders import UNKNOWN_ID, ok, refusal
from tests.outreach.marketer import DEVICES
from tests.sponsored.sellers import Seller
from tests.system.callers import documented_path
from tests.system.stocked import COMPANY, USER, Stocked

# What is there for every caller, and so has no owner.
SHARED_PATHS = ("/employers/ads/placements", "/subscriptions/campaigns/")
SHARED_FIELDS = {"priceId", "planId", "correlationId"}
UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"


def for_owners(routes):
    return [
        route
        for _, route in routes
        if route.access
        and (route.access.for_company or not route.access.roles)
        and not route.path.startswith(SHARED_PATHS)
    ]


def fields_of(model):
    return {to_camel(name): field for name, field in getattr(model, "model_fields", {}).items()}


def least_body(route, stocked):
    required = (name for name, field in fields_of(route.body).items() if field.is_required())
    return {name: stocked.values[name][0] for name in required}


def contents(sql):
    digest = "SELECT md5(string_agg(t::text, '' ORDER BY t::text)) FROM {} t"
    return {name: sql(digest.format(name)) for (name,) in sql(TABLES)}


def attempts(route, stocked, own):
    """Pairs of requests: with one thing of the owner's, and with one that does not exist."""
    template, body = documented_path(route), least_body(route, stocked)
    body |= {name: own[name] for name in body.keys() & own.keys()}
    for theirs in stocked.paths(template) if route.parameters else ():
        yield [
            (template.format(**ids), body) for ids in (theirs, dict.fromkeys(theirs, UNKNOWN_ID))
        ]
        if len(theirs) > 1:  # Their booking, by way of one's own campaign.
            last = list(theirs)[-1]
            yield [(template.format(**own | {last: id}), body) for id in (theirs[last], UNKNOWN_ID)]
    named = {name for name in fields_of(route.body) if name.endswith(("Id", "Ids"))}
    for name in named - SHARED_FIELDS:
        ids = (stocked.values[name][0], [UNKNOWN_ID] if name.endswith("Ids") else UNKNOWN_ID)
        yield [(template.format(**own), body | {name: id}) for id in ids]


def test_anothers_id_is_refused_as_one_that_does_not_exist(system, routes, signed_in, sql):
    stocked = Stocked(system, signed_in, sql)
    stranger = signed_in("EMPLOYER", company_id="rival", sub="stranger")
    creative = ads.make_creative(stranger)
    draft = ads.make_draft(stranger, stocked.stock.price, creative=creative)
    (booking,) = ok(stranger.get(f"{ads.CAMPAIGNS}/{draft['id']}/placements"))["data"]
    own = {"id": draft["id"], "bookingId": booking["id"], "creativeId": creative["id"]}
    own_sponsored = Seller(stocked.admin, stranger, "rival", credits=0).draft("clog")
    before, tried = contents(sql), set()
    for route in for_owners(routes):
        ids_in_query = [name for name in fields_of(route.query) if name.endswith("Id")]
        # tests/sponsored/test_explaining.py tries that route with another's ids.
        assert not ids_in_query or route.path.endswith("/<id>/explain"), route.path
        is_sponsored = route.path.startswith("/employers/sponsored/")
        for pair in attempts(route, stocked, {"id": own_sponsored["id"]} if is_sponsored else own):
            query = {"productId": "clog"} if ids_in_query else None
            theirs, unknown = (
                stranger.request(
                    route.method, path, params=query, json=body if route.body else None
                )
                for path, body in pair
            )
            said = (route.method, pair[0], theirs.text)
            assert theirs.status_code in (400, 404), said
            assert refusal(theirs) == refusal(unknown), said
            # A body that was refused for its form would prove nothing.
            is_foreign_product = "your company's own" in theirs.text
            assert is_foreign_product or re.search("NOT_FOUND|UPLOAD", refusal(theirs)[1]), said
            tried.add(route.path.split("/")[1])
    assert contents(sql) == before
    assert tried == {"employers", "api", "subscriptions"}


def test_a_stranger_is_shown_nothing_of_anothers(system, routes, signed_in, sql):
    stocked = Stocked(system, signed_in, sql)
    shop, seller = stocked.stock.shop, stocked.stock.marketer
    ok(shop.order("held"))
    balance = str(seller.top_up(7654, USER)["balance"])
    device = {"token": "owners-device", "platform": "android"}
    stocked.owner.post(DEVICES, json=device).raise_for_status()
    stranger = signed_in("EMPLOYER", company_id="rival", sub="stranger")
    stranger.request("DELETE", DEVICES, json=device)
    catalogues = ("/promotions", "/subscriptions/plans")
    shown = ""
    for route in for_owners(routes):
        if route.method == "GET" and not route.parameters and not route.path.endswith(catalogues):
            shown += stocked.owner.get(route.path).text
            answer = stranger.get(route.path)
            assert not ok(answer).get("data"), route.path
            assert not re.search(f"{UUID.pattern}|{USER}|{COMPANY}|{balance}|owners-", answer.text)
    assert all(mark in shown for mark in (balance, "owners-device", stocked.stock.draft["id"]))
