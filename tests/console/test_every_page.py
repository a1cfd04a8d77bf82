"""What holds for all pages, found by following their links."""

import json
import subprocess
import sys

import pytest
from bs4 import BeautifulSoup

from handbill.console.pages.everything import PAGES
from handbill.kit.auth.access import Actor
from handbill_tools.local.child import base_environment
from handbill_tools.local.events import http_event
from tests.banners import builders as banners
from tests.console.stock import SHOWN, Stock, crawl, crawl_both, page_at
from tests.statements import recorded_statements

MARKUP = "<script>x</script><xmp>\"' onx=1 &lt;"
PERMISSIONS = [
    f"{resource}_{action}"
    for resource in ("Banners", "Campaigns", "Placements", "Assignments", "TargetingRules")
    for action in ("READ", "CREATE", "UPDATE", "DELETE")
]
WITHOUT_IDS = sorted(path for path in SHOWN if "<" not in path)


def test_what_people_type_is_only_text_and_no_page_has_inline_code(
    system, signed_in, sql, console_as
):
    Stock(system, signed_in, sql, MARKUP)
    screens = crawl_both(console_as)
    assert {page_at(address).path for address in screens} == SHOWN
    assert sum(MARKUP in screen.soup.text for screen in screens.values()) > 25
    for address, screen in screens.items():
        assert screen.status == 200, address
        if ".csv" in address:
            continue
        policy = screen.response.headers["content-security-policy"]
        assert {"default-src 'none'", "script-src 'self'", "style-src 'self'"} <= {
            *policy.split("; ")
        }
        assert screen.response.headers["cache-control"] == "no-store"
        assert not screen.soup.select("xmp, style, [style], script:not([src^='/console/'])")
        assert not screen.soup.select("link:not([href^='/console/']), [href^='javascript:']")
        assert not [name for tag in screen.soup(True) for name in tag.attrs if name[:2] == "on"]
        assert "&amp;lt;script" not in screen.response.text, address
        ids = [tag["id"] for tag in screen.soup(id=True)]
        assert len(ids) == len(set(ids)), address


def test_staff_are_offered_only_what_they_may_do(console_as, admin):
    showing = banners.make_showing(admin)
    banners.make_rule(admin, showing.campaign, "user_segment", "in", ["vip"])
    reads = [each for each in PERMISSIONS if each.endswith("READ")]
    for held in [[], *([each] for each in PERMISSIONS), reads]:
        actor = Actor("ada", frozenset({"STAFF"}), frozenset(held))
        direct = [path for path in WITHOUT_IDS if page_at(path).allows(actor)]
        for address, screen in crawl(console_as("STAFF", permissions=held), *direct).items():
            assert screen.status == 200, (held, address)
            for form in screen.soup.select("main form[method=post]"):
                assert page_at(form["action"], "POST").allows(actor), (held, form["action"])


def test_an_empty_page_says_what_to_do_first(console_as):
    lists = {
        address: screen
        for address, screen in crawl_both(console_as).items()
        if not address.endswith(("/new", "/launch", "/import", "/import/orders"))
        and "/new/" not in address
    }
    assert len(lists) >= 20
    assert "Nothing is live yet" in lists.pop("/console").text
    for address, screen in lists.items():
        assert screen.status == 200
        assert screen.soup.select(".empty p"), address
        assert "Nothing matches" not in screen.text, address


@pytest.mark.slow
def test_a_page_runs_as_many_statements_with_many_rows_as_with_one(
    system, signed_in, sql, console_as
):
    stock = Stock(system, signed_in, sql)
    screens = crawl_both(console_as)

    def counts():
        system.valkey.empty()  # A cached answer would hide its statements.
        found = {}
        for address, screen in screens.items():
            with recorded_statements() as statements:
                assert screen.client.get(address).status_code == 200
            found[address] = len(statements)
        return found

    few = counts()
    stock.grow(25)
    assert counts() == few
    assert 0 < max(few.values()) <= 25


ONE_PROCESS = """
import json, sys, app
statuses = {app.handler(json.loads(line), None)["statusCode"] for line in sys.stdin}
from handbill_tools.bench.worker import peak_megabytes
print(json.dumps([list(statuses), peak_megabytes()]))
"""


@pytest.mark.slow
def test_the_function_stays_under_256_mb(system, signed_in, sql, console_as):
    stock = Stock(system, signed_in, sql)
    screens = crawl_both(console_as)
    sql(
        "INSERT INTO promotion_codes (code, promotion_id, batch_id) SELECT 'VIP-' || n, :id, :id "
        "FROM generate_series(100000000001, 100000099998) n",
        id=stock.coupon["id"],
    )
    client = (importing := screens["/console/customers/import"]).client
    rows = "".join(f"u{n},{'u' * 50}{n}@example.com,{'A' * 200}\n" for n in range(15_000))
    assert len(rows) > 4_000_000
    checking = client.build_request(
        "POST",
        importing.path,
        data={"csrf": importing.soup.find(attrs={"name": "csrf"})["value"]},
        files={"data": ("users.csv", f"id,email,name\n{rows}".encode())},
    )
    checking.read()
    dry_run = BeautifulSoup(client.send(checking).text, "html.parser")
    form = dry_run.find(attrs={"name": "packed"}).find_parent("form")
    confirmed = {each["name"]: each["value"] for each in form.select("input[type=hidden]")}
    confirmed |= {each["name"]: each.find(selected=True)["value"] for each in form.select("select")}
    requests = [screen.client.build_request("GET", address) for address, screen in screens.items()]
    requests += [
        checking,
        client.build_request("POST", importing.path, data=confirmed | {"step": "import"}),
        client.build_request("GET", f"/console/coupons/{stock.coupon['id']}/codes.csv"),
    ]
    events = (http_event(r.method, str(r.url), r.headers, r.read()) for r in requests)
    output = subprocess.check_output(
        [sys.executable, "-c", ONE_PROCESS],
        input="\n".join(map(json.dumps, events)).encode(),
        cwd=system.stack.functions["console"].folder,
        env=base_environment() | system.environment("console"),
    )
    statuses, megabytes = json.loads(output.splitlines()[-1])
    assert statuses == [200]
    assert sql("SELECT count(*) FROM users")[0][0] > 15_000
    assert megabytes < 256


def test_every_page_names_what_it_needs():
    assert [page.path for page in PAGES if not page.needs] == []
