"""The tag in Chromium, on a page whose origin is not Handbill's."""

import gzip
import json
import threading

import pytest

from handbill_tools.local.gateway import Response
from handbill_tools.local.http_server import HttpServer
from tests.ads.builders import DESTINATION
from tests.banners.agents import MAC
from tests.banners.builders import make_rule, make_showing
from tests.decisions.tag.visitor import HEIGHT, OWN, Visitor, slot

MARKUP = '<img src=x onerror="window.ran=1"><b>Bold</b> &amp;'
UNSEEN, SEEN = (0, 0), (1, 0)


def asked(received):
    return [json.loads(each.body) for each in received if each.path == "/decisions"]


def test_the_tag_is_at_most_4_kb_gzipped(live):
    assert len(gzip.compress(live.client().get("/tag.js").raise_for_status().content)) <= 4000


def test_a_slot_has_the_context_of_the_nearest_element_that_gives_one(visitor, team, received):
    keys = []
    for rule in (("category", "shoes"), ("category", "shoes"), ("keyword", "red hat")):
        showing = make_showing(team, banner={"imageUrl": "/300x250.png"})
        make_rule(team, showing.campaign, rule[0], "equals", rule[1])
        keys.append(showing.slug)
    search = "A Red\nhat " + "longer " * 40
    told = visitor.open(
        slot(keys[0]),
        f'<aside data-handbill-categories="">{slot(keys[1])}</aside>',
        f'<div data-handbill-slot="{keys[2]}" data-handbill-keywords="{search}"></div>',
        **{"handbill-categories": "sale, shoes,"},
    )
    assert [state for state, *_ in told] == ["filled", "empty", "filled"]
    visitor.page.evaluate("document.body.dataset.handbillCategories = 'hats'")
    visitor.add(slot(keys[0]))
    assert visitor.events(4)[-1] == ["empty", keys[0], None]
    contexts = [body["context"] for body in asked(received)]
    assert contexts == [{"categories": ["sale", "shoes"]}, {"categories": ["hats"]}]


def test_one_request_gives_a_paid_ad_a_banner_and_the_pages_own_content(
    visitor, paid, house, received
):
    ad, banner = paid(), house(altText="Books")
    received.clear()
    assert visitor.open(slot(ad.key), slot(banner.key), slot("unsold"), slot("")) == [
        ["empty", "", None],
        ["filled", ad.key, "paid"],
        ["filled", banner.key, "house"],
        ["empty", "unsold", None],
    ]
    calls = [(each.method, each.path) for each in received if each.method != "GET"]
    assert calls == [("POST", "/decisions")]
    slots = visitor.page.locator("[data-handbill-slot]")
    assert [text.split("\n") for text in slots.all_inner_texts()] == [
        ["Ad", "We are hiring"],
        ["Sale"],
        [OWN],
        [OWN],
    ]
    link = visitor.page.get_by_role("link", name="Ad We are hiring")
    assert "sponsored" in link.get_attribute("rel")
    assert visitor.page.get_by_role("link", name="Books Sale").get_attribute("rel") is None

    visitor.stay(1000)
    assert (ad.counts(), banner.counts()) == (SEEN, SEEN)
    assert "OPTIONS" not in [each.method for each in received]


def test_markup_stays_text(visitor, paid, house):
    ad = paid(headline=MARKUP, description=MARKUP)
    banner = house(title=MARKUP, subtitle=MARKUP, ctaLabel=MARKUP, altText=MARKUP)
    visitor.open(slot(ad.key), slot(banner.key), label="Anzeige")
    texts = visitor.page.locator(".handbill-item span").all_inner_texts()
    assert texts == ["Anzeige", *[MARKUP] * 5]
    assert visitor.page.locator("b, [onerror]").count() == 0


def test_below_the_fold_only_an_unbroken_second_counts_and_only_once(visitor, house, received):
    banner = house()
    visitor.open(slot(banner.key, top=2000))
    visitor.stay(5000)
    for top in (2000, 0, 2000):
        visitor.scroll(top)
        visitor.stay(999)
    assert banner.counts() == UNSEEN
    visitor.stay(1)
    assert banner.counts() == SEEN
    for top in (0, 2000):
        visitor.scroll(top)
        visitor.stay(2000)
    assert [each.path for each in received].count("/banners/events/impression") == 1


@pytest.mark.parametrize(("size", "share"), [((969, 250), 0.5), ((970, 250), 0.3)])
def test_half_must_show_or_30_percent_from_242500_pixels(visitor, paid, size, share):
    ad = paid(size)
    visitor.open(slot(ad.key, top=HEIGHT))
    needed = round(size[1] * share)
    visitor.scroll(needed - 1)
    visitor.stay(2000)
    assert ad.counts() == UNSEEN
    visitor.scroll(needed)
    visitor.stay(1000)
    assert ad.counts() == SEEN


def test_a_hidden_tab_breaks_the_second_and_a_broken_image_is_never_seen(visitor, house):
    banner, broken = house(), house(imageUrl="/gone.png")
    visitor.open(slot(banner.key), slot(broken.key))
    for hidden, milliseconds in ((False, 999), (True, 5000), (False, 999)):
        visitor.set_hidden(hidden)
        visitor.stay(milliseconds)
    assert banner.counts() == UNSEEN
    visitor.stay(1)
    assert (banner.counts(), broken.counts()) == (SEEN, UNSEEN)


def test_a_click_on_each_kind_leads_on_and_is_counted(visitor, paid, house, live, monkeypatch):
    ad, banner = paid(), house()
    # The page is gone before its report is answered, so only the gateway can say when it was.
    reported, forward = threading.Event(), live.forward

    def answer(request):
        response = forward(request)
        if request.path == "/banners/events/click":
            reported.set()
        return response

    monkeypatch.setattr(live, "forward", answer)
    visitor.open(slot(banner.key))
    visitor.page.get_by_role("link").click()
    visitor.page.wait_for_url(f"{visitor.site.url}/sale")
    assert reported.wait(60)

    visitor.open(slot(ad.key))
    # This browser resolves no names, so the way to the advertiser ends in a failed request.
    with visitor.page.expect_event("requestfailed", lambda each: each.url.startswith(DESTINATION)):
        visitor.page.get_by_role("link").click()
    assert (ad.counts()[1], banner.counts()[1]) == (1, 1)


def test_a_phone_gets_the_mobile_image(visitor, new_page, house):
    banner = house(imageUrl="/900x300.png", mobileImageUrl="/320x100.png")
    phone = new_page(viewport={"width": 390, "height": HEIGHT}, is_mobile=True)
    for each, width in ((visitor, 900), (Visitor(phone, visitor.site, visitor.live), 320)):
        each.open(slot(banner.key))
        assert each.page.locator("img").evaluate("image => image.naturalWidth") == width


def test_slots_added_later_are_asked_for_once_and_20_at_a_time(visitor, house, received):
    banner = house()
    visitor.open(slot("first"))
    visitor.add(f"<section>{slot(banner.key)}{slot('unsold') * 20}</section>")
    assert ["filled", banner.key, "house"] in visitor.events(22)
    visitor.stay(1000)
    assert sorted(len(body["slots"]) for body in asked(received)) == [1, 1, 20]
    assert banner.counts() == SEEN


@pytest.mark.parametrize("fault", ["refused", "503", "nonsense", "hanging"])
def test_a_failed_call_fires_the_empty_event_and_leaves_the_content(visitor, live, fault):
    over = threading.Event()

    def answer(request):
        if request.path == "/tag.js":
            return live.forward(request)
        if fault == "hanging":
            over.wait()
        status = 503 if fault == "503" else 200
        return Response(status, [("access-control-allow-origin", "*")], b"{}")

    with HttpServer(0) as api, api.serving(answer):
        visitor.load(origin=api.url, timeout=100 if fault == "hanging" else 60_000)
        if fault != "refused":
            visitor.add(slot("hero"))
            visitor.page.clock.run_for(100)
            visitor.events(1)
            over.set()
    if fault == "refused":
        visitor.add(slot("hero"))
    assert visitor.events(1) == [["empty", "hero", "error"]]
    assert visitor.page.inner_text("[data-handbill-state=empty]") == OWN


def test_a_device_id_is_kept_only_with_consent(visitor, house, received):
    capped = house(campaign={"frequencyCap": {"impressions": 1, "perHours": 24}})

    def visit(**settings):
        return visitor.open(slot(capped.key), **settings)[0][0]

    assert (visit(), visit(consent="false"), visitor.stored()) == ("empty", "empty", [])
    assert (visit(consent="true"), visit(consent="true")) == ("filled", "empty")
    [device] = visitor.stored()

    visitor.page.evaluate("handbill.consent(false)")
    visitor.add(slot("later"))
    visitor.events(2)
    assert visitor.stored() == []

    visitor.page.evaluate("handbill.consent(true)")
    visitor.add(slot("later"))
    visitor.events(3)
    [another] = visitor.stored()
    assert another != device
    assert [(body.get("deviceId"), body.get("newVisitor")) for body in asked(received)] == [
        (None, None),
        (None, None),
        (device, True),
        (device, False),
        (None, None),
        (another, True),
    ]


@pytest.mark.parametrize(("touch_points", "device"), [(5, "tablet"), (0, None)])
def test_an_ipad_that_poses_as_a_mac_says_that_it_is_a_tablet(
    live, site, new_page, received, touch_points, device
):
    page = new_page(user_agent=MAC)
    page.add_init_script(
        f"Object.defineProperty(navigator, 'maxTouchPoints', {{value: {touch_points}}})"
    )
    assert Visitor(page, site, live).open(slot("unsold")) == [["empty", "unsold", None]]
    assert [body.get("deviceType") for body in asked(received)] == [device]
    assert "OPTIONS" not in {each.method for each in received}
