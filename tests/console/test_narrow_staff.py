"""Staff who hold the permissions of one product. test_every_page.py has those of the banners."""

import pytest

from handbill.console.pages.everything import PAGES
from handbill.kit.auth.access import Actor
from tests.console.browsing import words
from tests.console.stock import SHOWN, Stock, crawl, page_at
from tests.console.test_every_page import PERMISSIONS as OF_BANNERS
from tests.outreach.marketer import Marketer

OTHERS = {name for page in PAGES for need in page.needs for name in need.access.permissions} - {
    *OF_BANNERS
}
UNSTOCKED = {"brands", "categories", "products", "segments", "seo", "tags"}


def menu(screen):
    return {words(a): a["href"] for a in screen.soup.select("header nav a")[1:]}


@pytest.mark.slow
def test_one_permission_leads_to_its_pages_and_to_nothing_closed(
    system, signed_in, sql, console_as
):
    Stock(system, signed_in, sql)
    faults = set()
    for name in sorted(OTHERS):
        actor = Actor("ada", frozenset({"STAFF"}), frozenset({name}))
        screens = crawl(console_as("STAFF", permissions=[name]))
        for address, screen in screens.items():
            here = page_at(address).path
            if screen.status != 200:
                faults.add((name, here, screen.status))
            for form in screen.soup.select("main form[method=post]"):
                if not ((action := page_at(form["action"], "POST")) and action.allows(actor)):
                    faults.add((name, here, form["action"]))
            for picker in screen.soup.select(".picker"):
                if "There are none yet" in picker.text and picker["data-picker"] not in UNSTOCKED:
                    faults.add((name, here, picker["data-picker"]))
        allowed = {path for path in SHOWN if "<" not in path and page_at(path).allows(actor)}
        faults |= {(name, path, "no link") for path in allowed - {page_at(a).path for a in screens}}
    assert sorted(faults, key=str) == []


@pytest.mark.parametrize(
    ("permission", "areas", "live", "charts"),
    [
        ("Promotions_READ", {"Promotions": "/console/coupons"}, ["Promotions"], 1),
        ("Offers_READ", {"Subscription offers": "/console/offers"}, ["Offers"], 1),
        (
            "Ads_READ",
            {
                "Ad campaigns": "/console/ads",
                "Sponsored products": "/console/ads/sponsored",
                "Ad earnings": "/console/ads/earnings",
            },
            ["Ad campaigns"],
            2,
        ),
        (
            "Outreach_READ",
            {"Outreach campaigns": "/console/outreach", "Journeys": "/console/journeys"},
            ["Outreach"],
            0,
        ),
        ("Credits_READ", {"Ad campaigns": "/console/ads/credits"}, [], 0),
        ("Orders_READ", {"Orders": "/console/customers/orders"}, [], 0),
        ("Users_UPDATE", {"Import": "/console/customers/import"}, [], 0),
    ],
)
def test_the_overview_and_the_menu_show_that_product_alone(
    console_as, permission, areas, live, charts
):
    screen = console_as("STAFF", permissions=[permission])
    assert menu(screen) == areas
    assert all(group.a for group in screen.soup.select("header [role=group]"))
    assert [words(a.span) for a in screen.soup.select(".live a")] == live
    assert len(screen.soup("figure")) == charts


def test_people_are_named_only_to_those_who_may_read_users(system, signed_in, console_as):
    marketer = Marketer(system, signed_in)
    marketer.person("u-1", name="Ada Obi")
    address = f"/console/outreach/{marketer.campaign('EMAIL')['id']}"
    marketer.dispatch()
    held = ["Outreach_READ", "Outreach_UPDATE"]
    screen = console_as("STAFF", permissions=held).open(address)
    assert "Ada Obi" not in screen.text
    assert "You need permission to see these. Type an id instead." in screen.text
    assert screen.press("Send test", {"Send it to": "u-1"}).notice == "The test is sent."
    assert "Ada Obi" in console_as("STAFF", permissions=[*held, "Users_READ"]).open(address).text
