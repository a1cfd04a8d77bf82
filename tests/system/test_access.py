"""Who may call what. Each request has a broken body and query, which must not be what is named."""

from pathlib import Path

import jwt

from tests.kit.calling import bearer, call
from tests.media.builders import upload
from tests.system.callers import ROLES, admitted, any_path, credentials

PUBLIC = (
    "/openapi.json",
    "/banners/serve/",
    "/banners/events/",
    "/decisions",
    "/tag.js",
    "/marketplace/",
    "/messages/",
    "/public/",
    "/v1/",  # A write key is checked in place of a token.
    "/webhooks/",
)
HOLDERS = {"STAFF", "ADMIN", "SERVICE"}
CREDITS = "/team/credits/"
ROLES_BY_PREFIX = {
    "/admin/": {"SUPER_ADMIN"},
    "/employers/": {"EMPLOYER"},
    "/team/ads/": {"ADMIN", "SUPER_ADMIN"},
    "/team/sponsored/": {"ADMIN", "SUPER_ADMIN"},
    "/api/admin/": {"ADMIN", "SUPER_ADMIN"},
    "/host/": {"SERVICE", "SUPER_ADMIN"},
    "/v2/": {"SERVICE", "SUPER_ADMIN"},
    "/subscriptions/": set(),  # Anyone who is signed in.
    "/api/promotions": set(),
    "/api/mobile/promotions": set(),
    "/notifications/": set(),
}
PLANS = "/api/admin/subscription-plans/"
PRODUCTS = {  # The first that fits. tests/banners/test_resources.py has the banners' own.
    "/host/offers": "Offers",
    "/api/admin/promotions": "Promotions",
    f"{PLANS}campaigns": "Outreach",
    "/api/admin/notifications/": "Outreach",
    "/api/admin/message-templates": "Outreach",
    "/api/admin/journeys": "Outreach",
    "/api/admin/message-notices": "Outreach",
    "/api/admin/brand": "Outreach",
    "/api/admin/sending-rules": "Outreach",
    PLANS: "Offers",
    "/team/ads/": "Ads",
    "/team/sponsored/": "Ads",
    CREDITS: "Credits",
    "/api/admin/media": "Media",
    "/api/admin/segments": "Segments",
    "/api/admin/experiments": "Experiments",
    "/api/admin/holdout": "Experiments",
    "/host/experiments/": "Experiments",
    "/api/admin/history": "Events",
    "/host/events": "Events",
    "/host/exports": "Exports",
    "/host/webhooks": "Webhooks",
    "/host/write-keys": "Connections",
    "/host/skipped-items": "Connections",
    "/host/users": "Users",
    "/host/segments/": "Users",
    "/host/catalog/": "Catalog",
    "/host/companies": "Catalog",
    "/host/carts/": "Orders",
    "/host/orders": "Orders",
}
VERBS = {"GET": "READ", "PUT": "UPDATE", "PATCH": "UPDATE", "DELETE": "DELETE"}
IMAGE_USERS = {"Banners_CREATE", "Banners_UPDATE", "Outreach_CREATE", "Outreach_UPDATE"}
EXCEPTIONS = {
    "GET /host/status": set(),
    "POST /host/messages": set(),
    "GET /host/messages/<id>": set(),
    "DELETE /host/carts/<id>/coupon": {"Orders_UPDATE"},
    "POST /api/admin/promotions/backtest": {"Promotions_READ"},
    "POST /host/prices": {"Orders_READ", "Promotions_READ"},
    "POST /host/carts/<id>/order": {"Orders_CREATE"},
    "PUT /host/orders/<id>": {"Orders_CREATE"},  # It never changes an order.
    "POST /host/orders/import": {"Orders_CREATE"},  # Nor does this.
    "POST /host/users/<id>/subscription/cancel": {"Credits_UPDATE"},  # These three move money.
    f"POST {PLANS}payments/<id>/confirm": {"Credits_UPDATE"},
    f"POST {PLANS}wallets/<user_id>/top-ups": {"Credits_UPDATE"},
    f"POST {PLANS}campaigns/preview": {"Outreach_READ", "Outreach_CREATE", "Outreach_UPDATE"},
    "POST /api/admin/message-previews": {"Outreach_READ", "Outreach_CREATE", "Outreach_UPDATE"},
    "POST /api/admin/journeys/<id>/test": {"Outreach_READ", "Outreach_UPDATE"},
    "POST /api/admin/segments/preview": {"Segments_READ", "Segments_CREATE", "Segments_UPDATE"},
    "POST /api/admin/media": {"Media_CREATE", *IMAGE_USERS},
    "GET /api/admin/media": {"Media_READ", *IMAGE_USERS},
    "GET /api/admin/media/<id>": {"Media_READ", *IMAGE_USERS},
}


def expected_permissions(route, routes):
    """A POST creates if it adds to a list whose items can be deleted, and otherwise updates."""
    if (name := f"{route.method} {route.path}") in EXCEPTIONS:
        return EXCEPTIONS[name]
    if not route.path.startswith(("/team/", "/api/admin/", "/host/")):
        return set()
    product = next((p for prefix, p in PRODUCTS.items() if route.path.startswith(prefix)), "?")
    lists = {each.path.rpartition("/<")[0] for _, each in routes if each.method == "DELETE"}
    return {f"{product}_{VERBS.get(route.method, 'CREATE' if route.path in lists else 'UPDATE')}"}


def status(system, function, route, headers):
    target = f"{any_path(route)}?noSuchParameter=1"
    return call(system.handler(function), route.method, target, headers, b"{").status_code


def test_only_the_listed_routes_are_public(routes):
    for _, route in routes:
        assert (route.access is None) == route.path.startswith(PUBLIC), route.path


def test_every_route_is_public_or_under_a_listed_prefix(routes):
    listed = (*PUBLIC, *ROLES_BY_PREFIX, CREDITS)
    assert [route.path for _, route in routes if not route.path.startswith(listed)] == []


def test_a_prefix_has_the_same_roles_throughout(routes):
    for prefix, roles in ROLES_BY_PREFIX.items():
        below = [route for _, route in routes if route.path.startswith(prefix)]
        assert {frozenset(route.access.roles) for route in below} == {frozenset(roles)}


def test_each_route_has_its_products_permission(routes):
    wrong = {
        f"{route.method} {route.path}": route.access.permissions
        for _, route in routes
        if route.access
        and not route.path.startswith("/admin/")
        and set(route.access.permissions) != expected_permissions(route, routes)
    }
    assert wrong == {}
    assert all(route.access.permissions for _, route in routes if route.path.startswith("/admin/"))


def test_the_docs_table_has_a_cell_for_each_permission_and_no_other(routes):
    section = Path("docs/sign-in.md").read_text().split("## Permissions")[1].split("\n## ")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `")]
    documented = {
        f"{prefix.strip(' `')}_{verb}"
        for prefixes, _, *cells in rows
        for prefix in prefixes.split(",")
        for verb, cell in zip(("READ", "CREATE", "UPDATE", "DELETE"), cells, strict=True)
        if cell.strip()
    }
    assert documented == {name for _, r in routes if r.access for name in r.access.permissions}


def test_outreach_create_makes_a_draft_and_cannot_send(system, signed_in, admin):
    admin.put("/host/users/ada", json={"email": "ada@example.com"})
    mail = {"name": "News", "type": "EMAIL", "title": "News", "message": "Hello"}
    mail["scheduledFrom"] = "2020-01-01T00:00:00Z"
    writer = signed_in("STAFF", permissions=["Outreach_CREATE"])
    for state in ("ACTIVE", "SCHEDULED", "PAUSED"):
        refused = writer.post(f"{PLANS}campaigns", json=mail | {"status": state})
        assert refused.json()["message"] == "This needs the permission Outreach_UPDATE."
    draft = writer.post(f"{PLANS}campaigns", json=mail).json()
    system.settle()
    assert system.providers.outbox() == []
    sender = signed_in("SERVICE", permissions=["Outreach_UPDATE"])
    sender.put(f"{PLANS}campaigns/{draft['id']}/status", json={"status": "ACTIVE"})
    system.settle()
    assert len(system.providers.outbox()) == 1


def test_an_image_is_uploaded_and_deleted_without_leave_to_read_it(signed_in):
    image = upload(signed_in("STAFF", permissions=["Media_CREATE"]), "Logo")
    remover = signed_in("STAFF", permissions=["Media_DELETE"])
    assert remover.delete(f"/api/admin/media/{image['id']}").status_code == 204


def test_of_a_companys_credits_the_host_may_only_grant(routes):
    for _, route in routes:
        if route.path.startswith(CREDITS):
            host = {"SERVICE"} if route.path.endswith("/grants") else set()
            assert set(route.access.roles) == {"ADMIN", "SUPER_ADMIN", *host}, route.path


def test_a_route_checks_the_token_the_role_and_the_permission_first(system, routes):
    guarded = [(function, route) for function, route in routes if route.access]
    permissions = {name for _, route in guarded for name in route.access.permissions}
    for function, route in guarded:
        roles, opening = set(route.access.roles or ROLES), set(route.access.permissions)
        callers = [(401, {}), (401, bearer("a.b.c")), (400, admitted(system, route))]
        callers += [(400, credentials(system, role)) for role in route.access.roles]
        for role in HOLDERS - roles:
            callers += [(400, credentials(system, role, [each])) for each in opening]
            callers.append((403, credentials(system, role, permissions - opening)))
        for role in ROLES - HOLDERS - roles:
            callers.append((403, credentials(system, role, permissions)))
        answers = [status(system, function, route, headers) for _, headers in callers]
        assert answers == [expected for expected, _ in callers], (route.method, route.path)


def false_tokens(system):
    """Each claims every role, so only its own fault can be why it is refused."""
    everything = {"role": sorted(ROLES), "company_id": "company"}
    good = system.token(**everything)
    claims = jwt.decode(good, options={"verify_signature": False})
    header, payload, _ = good.split(".")
    return good, {
        "expired": system.token(**everything, exp=1),
        "endless": system.token(**everything, exp=None),
        "not yet valid": system.token(**everything, nbf=claims["exp"] - 1),
        "of nobody": system.token(**everything, sub=None),
        "another key": jwt.encode(claims, "k" * 64, "HS256"),
        "alg none": jwt.encode(claims, None, "none"),
        "signature cut off": f"{header}.{payload}.",
        "claims changed": f"{header}.{payload}.{system.token(role='USER').rpartition('.')[2]}",
    }


def test_every_route_and_the_console_refuse_a_false_token(system, routes):
    good, false = false_tokens(system)
    for function, route in routes:
        if route.access:
            assert status(system, function, route, bearer(good)) == 400
            for fault, token in false.items():
                assert status(system, function, route, bearer(token)) == 401, (route.path, fault)
    for fault, token in {"": good, **false}.items():
        browser = system.new_client()
        browser.post("/console/session", data={"token": token})
        assert (browser.get("/console").status_code == 200) == (not fault), fault


def test_an_employer_needs_a_company(system, routes):
    headers = bearer(system.token(role="EMPLOYER"))
    owned = [each for each in routes if each[1].path.startswith("/employers/")]
    assert {status(system, function, route, headers) for function, route in owned} == {403}
