"""Signing in and out, who may open what, and whose forms are taken."""

import re

import pytest

from handbill.console.pages.everything import PAGES
from tests.banners.builders import UNKNOWN_ID, ok
from tests.conftest import NEVER
from tests.console.browsing import Screen, open_page

SESSION = "/console/session"
ELSEWHERE = {"origin": "https://other.example", "sec-fetch-site": "cross-site"}


def address(page):
    return re.sub("<.*?>", UNKNOWN_ID, page.path)


def stamp(screen):
    return screen.soup.find(attrs={"name": "csrf"})["value"]


@pytest.fixture
def token(system):
    return system.token(role="SUPER_ADMIN", exp=NEVER)


@pytest.mark.parametrize(("url", "more"), [("http", set()), ("https", {"Secure"})])
def test_the_cookie_is_for_the_console_alone(api, token, configure, url, more):
    configure(PUBLIC_URL=f"{url}://localhost")
    answer = api.post(SESSION, data={"token": token})
    assert (answer.status_code, answer.headers["location"]) == (303, "/console")
    value, *flags = answer.headers.get_list("set-cookie")[0].split("; ")
    assert value == f"handbill_session={token}"
    assert set(flags) == {"Path=/console", "HttpOnly", "SameSite=Lax", *more}
    assert api.get("/admin/banners", headers={"cookie": value}).status_code == 401


def test_a_pasted_token_leads_back_to_the_page_that_was_wanted(api, token):
    form = open_page(api, "/console/coupons?search=a%20b&isActive=true")
    assert form.path == SESSION
    page = form.press("Sign in", {"Token": f" Bearer {token[:40]}\r\n{token[40:]}\n"})
    assert page.status == 200
    assert page.response.url.raw_path == b"/console/coupons?search=a%20b&isActive=true"


def test_an_advertiser_lands_on_their_own_page(console_as):
    assert console_as("EMPLOYER", company_id="acme").path == "/console/advertiser"


def test_a_bad_token_is_refused_beside_its_field(system, api, token):
    expired = system.token(role="ADMIN", exp=1)
    too_long = system.token(role="ADMIN", exp=NEVER, padding="x" * 6000)
    for bad in ("", "a.b.c", "é\0", token[:-9], expired, too_long, f"{token};;;;", f"{token}\0"):
        screen = open_page(api, SESSION).press("Sign in", {"Token": bad})
        assert (screen.status, list(screen.errors)) == (401, ["Token"]), bad
        assert "set-cookie" not in screen.response.headers


def test_a_token_longer_than_one_cookie_works_and_can_be_replaced(system, api, token):
    for each in (system.token(role="ADMIN", exp=NEVER, padding="x" * 4000), token):
        answer = api.post(SESSION, data={"token": each})
        assert max(map(len, answer.headers.get_list("set-cookie"))) <= 4096
        assert api.get("/console").status_code == 200


def test_the_session_ends_with_its_token(system, api, clock):
    clock.set("2027-01-01")
    api.post(SESSION, data={"token": system.token(role="ADMIN", exp=clock.now().timestamp() + 60)})
    assert api.get("/console").status_code == 200
    clock.advance(hours=1)
    screen = open_page(api, "/console")
    assert (screen.path, screen.notice) == (SESSION, "Your session has ended.")


def test_next_never_leaves_the_console(api, token):
    for target in (
        *("//other.example", "https://other.example/console", "/console/../admin", "/consoles"),
        *("/console//other.example", "/console\\other", "/console/%2e%2e/a", "/console\n"),
        *("/console?a\r\nset-cookie: a=b", "javascript:1", "/console@other.example"),
    ):
        answer = api.post(SESSION, data={"token": token, "next": target})
        assert answer.headers["location"] == "/console"


def test_the_host_hands_a_user_over_at_once(api, token, configure):
    configure(APP_BASE_URL="https://shop.example/app", ALLOWED_ORIGINS="https://admin.example")
    for origin in ("https://shop.example", "https://admin.example"):
        answer = api.post(SESSION, data={"token": token}, headers=ELSEWHERE | {"origin": origin})
        assert answer.status_code == 303


@pytest.mark.parametrize(
    "headers",
    [ELSEWHERE, {"origin": "null"}, {"origin": "https://example.com.other.example"}],
)
def test_another_sites_hand_over_must_be_confirmed(api, token, headers):
    asked = Screen(api, api.post(SESSION, data={"token": token}, headers=headers))
    assert "set-cookie" not in asked.response.headers
    assert "Another site sent you here" in asked.text
    assert asked.press("Sign in").path == "/console"


def test_signing_out_drops_the_cookie(console):
    assert console.press("Sign out").path == SESSION
    assert not console.client.cookies
    assert console.open("/console").path == SESSION


def test_everything_needs_a_session(api):
    for page in PAGES:
        answer = api.request(page.method, address(page))
        assert answer.status_code == 303, page.path
        assert answer.headers["location"].startswith(SESSION)


@pytest.mark.parametrize(
    ("role", "claims", "own"),
    [
        ("USER", {"company_id": "acme"}, "$^"),
        ("EMPLOYER", {}, "/console$"),
        ("EMPLOYER", {"company_id": "acme"}, "/console(/advertiser|$)"),
        ("STAFF", {}, "/console$"),
        ("SUPER_ADMIN", {"company_id": "acme"}, "(?!/console/advertiser)"),
    ],
)
def test_the_wrong_role_gets_403_everywhere(console_as, role, claims, own):
    screen = console_as(role, **claims)
    for page in PAGES:
        if not re.match(own, page.path):
            answer = screen.client.request(page.method, address(page), data={"csrf": stamp(screen)})
            assert answer.status_code == 403, page.path
            assert re.search("This is only for|You need permission|your company", answer.text)


def test_every_action_needs_its_own_users_stamp_from_the_console_itself(console_as):
    both = {"role": ["SUPER_ADMIN", "EMPLOYER"], "company_id": "acme"}
    own, other = (console_as(sub=sub, **both) for sub in ("ada", "bob"))
    tries = [("", {}), (stamp(other), {}), (stamp(own), ELSEWHERE)]
    for action in ["/console/sign-out", *(address(p) for p in PAGES if p.method == "POST")]:
        for csrf, headers in tries:
            answer = own.client.post(action, data={"csrf": csrf}, headers=headers)
            assert answer.status_code == 403, action
            assert "did not come from your console" in answer.text, action


def test_a_form_outlasts_signing_in_again(system, console_as, admin):
    form = (
        console_as("ADMIN", sub="ada")
        .open("/console/coupons/new/percent-off")
        .form("Create promotion")
    )
    again = system.token(role="ADMIN", sub="ada", exp=NEVER - 1)
    form.screen.client.post(SESSION, data={"token": again})
    form.fill({"Code": "LATE", "Percentage off": 5}).submit()
    assert [each["code"] for each in ok(admin.get("/api/admin/promotions"))["data"]] == ["LATE"]


def test_an_advertiser_who_starts_at_the_front_page_lands_on_their_own(system):
    token = system.token(role="EMPLOYER", company_id="acme")
    landed = open_page(system.new_client(), "/console").press("Sign in", {"Token": token})
    assert (landed.status, landed.path) == (200, "/console/advertiser")
    assert landed.open("/console").path == "/console/advertiser"


def test_a_junk_token_is_refused_in_plain_words(api):
    for junk in ("junk", "a.b.c", "é"):
        screen = open_page(api, SESSION).press("Sign in", {"Token": junk})
        assert screen.errors["Token"].startswith("This is not a sign-in token for this console.")
