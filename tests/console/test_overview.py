"""The overview's figures, and Explain."""

from tests.ads import builders as ads
from tests.banners import builders as banners
from tests.console.browsing import words
from tests.console.stock import UNMATCHED
from tests.journeys.planner import Planner, wait
from tests.outreach.marketer import Marketer
from tests.promotions.shop import Shop
from tests.sponsored.sellers import Seller


def live_now(screen):
    return {words(a.span): int(a.strong.text) for a in screen.soup.select(".live a")}


def bars(screen, label):
    chart = next(each for each in screen.soup("figure") if words(each).startswith(label))
    return [words(title) for title in chart("title")]


def test_live_counts_only_what_can_be_seen_or_used_now(console, system, signed_in, admin, clock):
    clock.set("2027-03-01T12:00")
    shop, marketer = Shop(signed_in), Marketer(system, signed_in)
    ending = "2027-03-01"
    banners.make_campaign(admin, "activate")
    banners.make_campaign(admin, "activate", endsAt=ending)
    banners.make_campaign(admin, "activate", "pause")
    banners.make_campaign(admin)
    ads.make_running(admin, signed_in("EMPLOYER", company_id="a"), ads.make_price(admin, days=2))
    shop.coupon("OPEN")
    shop.coupon("ENDING", endDate=ending)
    shop.coupon("OFF", isActive=False)
    shop.coupon("ONCE", usageLimit=1)
    shop.buy("cart", "ONCE")
    marketer.offer("OPEN")
    marketer.offer("ENDING", validUntil=ending)
    marketer.offer("PAUSED", status="PAUSED")
    marketer.delete(marketer.offer("GONE"))
    marketer.campaign()
    marketer.campaign(scheduledUntil=ending)
    marketer.campaign(status="DRAFT")
    lasting = dict.fromkeys(("Banner campaigns", "Promotions", "Offers", "Outreach"), 1)
    assert live_now(console.open("/console")) == dict.fromkeys(lasting, 2) | {"Ad campaigns": 1}
    clock.set("2027-03-02T00:00")
    assert live_now(console.open("/console")) == lasting | {"Ad campaigns": 1}
    for tile in console.open("/console").soup.select(".live a"):
        assert len(console.open(tile["href"]).rows) == 1, tile["href"]
    clock.advance(days=3)
    assert live_now(console.open("/console"))["Ad campaigns"] == 0


def test_it_lists_what_waits_and_what_failed(console, system, signed_in, admin, sql):
    employer, marketer = signed_in("EMPLOYER", company_id="acme"), Marketer(system, signed_in)
    ads.grant(admin, "acme", 5)
    ads.submit(employer, ads.make_draft(employer, ads.make_price(admin)))
    ads.make_draft(employer)
    marketer.plan("GOLD", 100)
    for user in "abcd":
        marketer.begin(user=user)
    sql("UPDATE subscription_payments SET status = 'FAILED' WHERE user_id IN ('a', 'b')")
    sql("UPDATE subscription_payments SET created_at = '2020-01-01' WHERE user_id = 'a'")
    sql(UNMATCHED, reference="x")
    marketer.person()
    marketer.campaign("EMAIL")
    marketer.dispatch()
    sql("UPDATE outreach_deliveries SET status = 'FAILED'")
    assert [words(each) for each in console.open("/console").soup.select(".attention li")] == [
        "1 Ad campaigns to review",
        "2 Bank transfers to confirm",
        "1 Payments",
        "1 Payment callbacks that match nothing, of any age",
        "1 Deliveries of Spring",
    ]


def test_the_charts_have_the_last_30_local_days(console, system, signed_in, admin, api, clock):
    clock.set("2027-02-01")
    shop, marketer = Shop(signed_in), Marketer(system, signed_in)
    showing = banners.make_showing(admin)
    price = ads.make_price(admin, ads.make_placement(admin, key="paid"), days=90)
    ads.make_running(admin, signed_in("EMPLOYER", company_id="acme"), price)
    shop.coupon()
    marketer.plan("GOLD", 39)
    browser = {"user-agent": "Mozilla/5.0 (X11; Linux x86_64) Firefox/130.0"}
    for n, moment in enumerate(("03-01T23:59", "03-02T00:00", "03-31T00:01", "03-31T23:59")):
        clock.set(f"2027-{moment}")
        banners.track(api, "impression", browser, correlationId=f"c{n}", **showing.ids)
        api.get(ads.answer(ads.serve(api, "paid", headers=browser))["clickUrl"], headers=browser)
        shop.buy(f"cart{n}")
        marketer.buy(user=f"user{n}")
        system.drain()
    shop.buy("returned")
    shop.refund("returned")
    marketer.begin(user="unpaid")
    screen = console.open("/console")
    for label, (one, two) in {
        "Banner impressions": (1, 2),
        "Ad clicks": (1, 2),
        "Orders with a promotion": ("KES 9.00", "KES 18.00"),
        "Subscriptions paid": ("KES 39.00", "KES 78.00"),
    }.items():
        assert bars(screen, label) == [f"2 Mar 2027: {one}", f"31 Mar 2027: {two}"], label
    assert bars(screen, "Banner clicks") == []


def test_staff_see_only_the_figures_that_they_may_read(console_as):
    screen = console_as("STAFF", permissions=["Campaigns_READ"])
    assert live_now(screen) == {"Banner campaigns": 0}
    assert len(screen.soup("figure")) == 2


def test_explain_says_why_for_this_visitor_at_this_local_time(console, admin):
    showing = banners.make_showing(admin, campaign={"endsAt": "2040-01-01T12:00"})
    banners.make_rule(admin, showing.campaign, "country", "in", ["KE"])

    def verdict(country, time):
        asked = {"Country": country, "At": ["2040-01-01", time]}
        screen = console.open("/console/explain").press("Explain", asked)
        assert screen.form("Explain").held("Country") == country
        return words(screen.soup.select_one(".verdicts li")).removeprefix("Sale Banner ")

    assert verdict("KE", "11:59") == "Shows"
    assert verdict("KE", "12:00") == "Its campaign is over. Hidden"
    assert verdict("UG", "11:59") == "The visitor fails its rule “Countries: Kenya”. Hidden"


def test_explain_puts_a_fault_beside_its_field(console, admin):
    banners.make_showing(admin)
    screen = console.open("/console/explain").press("Explain", {"At": ["", "10:00"]})
    assert (screen.status, screen.errors) == (400, {"At": "This needs a date as well as a time."})


def test_explain_shows_a_paid_ad_winning(console, admin, signed_in):
    showing = banners.make_showing(admin)
    price = ads.make_price(admin, ads.make_placement(admin, key=showing.slug))
    ads.make_running(admin, signed_in("EMPLOYER", company_id="acme"), price)
    screen = console.open("/console/explain").press("Explain")
    assert "A paid ad shows" in screen.text
    assert "A paid ad has the slot. Hidden" in screen.text


def first_steps(screen):
    return {words(li.a): bool(li.select(".badge")) for li in screen.soup.select(".first-steps li")}


def test_first_steps_follow_the_data_and_the_persons_permissions(console_as, signed_in):
    empty = console_as("SUPER_ADMIN")
    assert list(first_steps(empty).values()) == [False] * 7
    assert not empty.soup.select("figure, .live, #revenue")
    Shop(signed_in).coupon()
    staff = console_as("STAFF", permissions=["Promotions_CREATE", "Segments_CREATE"])
    assert first_steps(staff) == {"Make a segment": False, "Create a promotion": True}
    assert not first_steps(console_as("STAFF", permissions=["Promotions_CREATE"]))
    assert live_now(console_as("ADMIN"))["Promotions"] == 1


def test_journeys_and_sponsored_campaigns_count_as_live(console_as, system, signed_in, admin):
    planner = Planner(system, signed_in)
    planner.journey(wait())
    planner.draft(wait())
    Seller(admin, signed_in("EMPLOYER", company_id="acme"), "acme").start("boot")
    screen = console_as("ADMIN")
    live = {name: count for name, count in live_now(screen).items() if count}
    assert live == {"Journeys": 1, "Sponsored campaigns": 1}
    assert sum(len(screen.open(tile["href"]).rows) for tile in screen.soup.select(".live a")) == 2
