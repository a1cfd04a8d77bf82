"""Rows for every page of the console, and a walk over all that a person can reach."""

import json
import re
from urllib.parse import urlsplit

from handbill.console.pages.everything import PAGES
from handbill.experiments.attaching import LONGEST_ARM_KEY
from handbill.kit.http.function import pattern_of
from tests.ads import builders as ads
from tests.banners import builders as banners
from tests.host.connections.sending import Sender
from tests.journeys import planner
from tests.media.builders import upload
from tests.promotions.shop import Shop
from tests.segments import builders as segments
from tests.sponsored.sellers import Seller
from tests.webhooks.receiving import Hook

UNMATCHED = """
INSERT INTO payment_callbacks (provider, event_id, reference, state, received_at, attempts)
VALUES ('MPESA', gen_random_uuid(), :reference, 'PAID', now(), 0)
"""
ATTEMPTED = """
INSERT INTO webhook_deliveries
  (endpoint_id, position, event_id, event_type, status, attempts, queued_at)
VALUES (:id, :n + 1, gen_random_uuid(), 'user.updated', 'FAILED', jsonb_build_array(
  jsonb_build_object('at', now(), 'status_code', 500, 'error', NULL, 'milliseconds', 42)), now())
"""
WAITING = """
INSERT INTO journey_runs (journey_id, version_id, user_id, step, path, due_at, entered_at)
SELECT id, version_id, :user, 'rest', '{rest}', now() + interval '1 day', now()
FROM journeys WHERE id = :id
"""
CLICKED = """
INSERT INTO sponsored_daily_counts
  (campaign_id, day, product_id, free_reason, lane, impressions, clicks, billed_clicks, spend_milli)
VALUES (:id, :day, :product, '', 0, 40, 3, 3, 903), (:id, :day, :product, 'expired', 0, 0, 1, 0, 0)
"""
STORED_RESULT = """
INSERT INTO experiment_results (experiment_id, computed_at, arms)
VALUES (:id, now() - :hours_ago * interval '1 hour', :arms)
"""
_ROUTES = [
    (pattern_of(page.path), page) for page in sorted(PAGES, key=lambda page: page.path.count("<"))
]
REDIRECTS = {"/console/outreach/import", "/console/outreach/<id>/activate"}
SHOWN = {page.path for page in PAGES if page.method == "GET"} - REDIRECTS


def store_sums(sql, experiment_id, hours_ago=0, **people_and_buyers):
    """Results in which each buyer paid 50.00, after a discount of 1.00."""
    arms = [
        {"key": key, "users": users, "buyers": buyers, "discount": 100 * buyers}
        | {"revenue": 5000 * buyers, "revenue_squares": 5000**2 * buyers}
        for key, (users, buyers) in people_and_buyers.items()
    ]
    sql(STORED_RESULT, id=experiment_id, hours_ago=hours_ago, arms=json.dumps(arms))


class Stock:
    """One of everything, called `name` wherever a person may choose the text."""

    def __init__(self, system, signed_in, sql, name="Spring"):
        self.system, self.sql, self.name = system, sql, name
        self.admin = admin = signed_in("SUPER_ADMIN")
        self.employer = employer = signed_in("EMPLOYER", company_id="acme")
        self.shop, self.marketer = Shop(signed_in), planner.Planner(system, signed_in)
        self.named = named = {"name": name, "description": name}
        self.image = upload(admin, name)
        pictured = {"imageUrl": self.image["url"]}
        self.showing = banners.make_showing(
            admin,
            placement=named | {"slug": "hero"},
            campaign=named,
            banner=dict.fromkeys(("title", "subtitle", "altText", "ctaLabel"), name) | pictured,
        )
        banners.make_rule(admin, self.showing.campaign, "user_segment", "not_in", [name])
        self.shop.host.put("/host/companies/acme", json={"name": name}).raise_for_status()
        self.slot = ads.make_placement(admin, **named)
        self.price = ads.make_price(admin, self.slot, name=name)
        self.creative = self._creative()
        self.ad = {"headline": name, "description": name}
        booked = {"creative": self.creative, "booking": self.ad, "name": name}
        self.draft = ads.make_draft(employer, self.price, **booked)
        ads.make_running(admin, employer, self.price, **booked)
        ads.grant(admin, "acme", 1000)
        ads.submit(employer, ads.make_draft(employer, self.price, **booked))
        self.seller = Seller(admin, employer, "acme")
        self.sponsored = self._sponsored(0)
        self.coupon = self.shop.coupon(**named, endDate="2099-01-01", budget=100_000)
        self._automatic_promotion()
        self.marketer.plan("GOLD", 3900, name=name, features=[name])
        self.marketer.person(name=name)
        self.message = {"title": name, "message": name, "callToAction": name, **named}
        self.message["callToActionUrl"] = "/sale"
        self.marketer.campaign("EMAIL", "DRAFT", **self.message)
        self.marketer.campaign("EMAIL", **self.message)
        texts = {"name": name, "title": name, "message": name}
        self.template = self.marketer.template(**texts)
        # It is off, so that nothing is ever sent to it.
        self.hook = Hook(admin, f"https://shop.example/{''.join(name.split())}", isActive=False)
        self.segment = self._segment(f"{name} fans", segments.of_every_kind(name))
        self.journey = self._journey()
        self._experiment()
        self._rows_of_lists(0)
        self.marketer.dispatch()
        self.single_message = self.marketer.outcome(self.marketer.ask())

    def grow(self, count):
        """More in every list, and more under the first of each."""
        admin, first = self.admin, self.showing
        for n in range(1, count + 1):
            placement, banner = banners.make_placement(admin), banners.make_banner(admin)
            campaign = banners.make_campaign(admin)
            for pair in ((first.campaign, placement), (campaign, first.placement)):
                banners.attach(admin, *pair)
            banners.assign(admin, first.campaign, placement, first.banner)
            banners.assign(admin, campaign, first.placement, banner)
            upload(admin, f"Image {n}", ads.image((n, 1)))
            banners.make_banner(admin, imageUrl=self.image["url"])
            ads.make_price(admin, self.slot, days=7 + n)
            price, creative = ads.make_price(admin), self._creative()
            if n < 10:
                ads.answer(ads.book(self.employer, self.draft, price, creative), 201)
            ads.submit(self.employer, ads.make_draft(self.employer, price, creative=creative))
            ads.grant(admin, f"company-{n}", 1)
            self._sponsored(n)
            ads.answer(
                self.seller.edit(self.sponsored, productIds=[f"own-{i}" for i in range(n + 1)])
            )
            self.shop.coupon(f"SAVE{n}")
            self.marketer.plan(f"TIER{n}", 100)
            self.marketer.campaign("EMAIL", "DRAFT")
            self.marketer.template(key=f"template-{n}")
            self.marketer.draft()
            self.marketer.ask("buyer-0")
            Hook(admin, f"https://shop.example/{n}", isActive=False)
            self._experiment()
            self._rows_of_lists(n)

    def _rows_of_lists(self, n):
        banners.make_rule(self.admin, self.showing.campaign, "user_segment", "in", [self.name])
        self.shop.codes(self.coupon, 1)
        self.marketer.offer(f"OFFER{n}", termsAndConditions=self.name, **self.named)
        self.marketer.begin(f"OFFER{n}", f"user-{n}")
        self.marketer.hold("OFFER0", f"user-{n}", externalId=f"{n} {self.name}")
        for user in ("user-0", f"user-{n}"):
            self.marketer.top_up(5, user)
        Sender(self.system, self.name).batch({"type": "track", "userId": f"user-{n}"})
        self._order(n)
        self._segment(f"Segment {n}", {"segment": self.segment["name"]})
        self.sql(UNMATCHED, reference=self.name)
        self.sql(ATTEMPTED, id=self.hook.id, n=n)
        self.sql(WAITING, id=self.journey["id"], user=f"buyer-{n}")

    def _sponsored(self, n):
        product, name = f"own-{n}", self.name
        self.seller.stock(product, name=name, price=1250, imageUrl=self.image["url"])
        terms = {"keywords": [name[:100]], "dailyBudget": 2, "totalBudget": 10}
        campaign = self.seller.start(product, name=name, **terms)
        self.sql(CLICKED, id=campaign["id"], product=product, day=campaign["startedAt"][:10])
        return campaign

    def _journey(self):
        """It has a step of each kind, and nothing here triggers it."""
        name = self.name
        sides = {
            "then": [{"type": "label", "add": [name]}],
            "else": [{"type": "emit", "name": name}],
        }
        branch = {"type": "branch", "if": {"segment": self.segment["name"]}, **sides}
        awaiting = {"type": "wait_for", "event": name, "minutes": 90, "then": [branch]}
        steps = planner.wait(id="rest"), planner.message(name), awaiting
        start = {"trigger": {"event": "cart.abandoned"}, "exitOn": ["order.placed"]}
        return self.marketer.journey(*steps, name=name, **start)

    def _experiment(self):
        """A draft, and one that has an item and results. The item reaches nobody anyway."""
        treated = self.name[:LONGEST_ARM_KEY]
        arms = [{"key": key, "weight": 1} for key in ("Control", treated)]
        body = {"name": self.name, "arms": arms}
        self.admin.post("/api/admin/experiments", json=body).raise_for_status()
        id = self.admin.post("/api/admin/experiments", json=body).json()["id"]
        banners.make_campaign(self.admin, experiment={"id": id, "arms": [treated]})
        self.admin.post(f"/api/admin/experiments/{id}/start").raise_for_status()
        for hours_ago, people in ((2, 1000), (1, 5000)):
            sums = {"Control": (people, people // 10), treated: (people, people // 6)}
            store_sums(self.sql, id, hours_ago, **sums)

    def _automatic_promotion(self):
        """No cart here is large enough for it."""
        self.shop.stock("brands", "brand", name=self.name)
        tiers = [{"minSubtotal": 10**9, "discountType": "percentage", "discountValue": 5}]
        terms = {"discountType": "tiered", "discountValue": None, "tiers": tiers}
        self.shop.coupon(None, isAutomatic=True, brandIds=["brand"], **terms, **self.named)

    def _segment(self, name, rule):
        return segments.make(self.admin, name, rule, description=self.name)

    def _order(self, n):
        """A user, and an order of the first one that is partly refunded."""
        host, name = self.shop.host, self.name
        person = {"name": name, "attributes": {"note": name}, "segments": [name]}
        host.put(f"/host/users/buyer-{n}", json=person).raise_for_status()
        line = {"productId": name, "quantity": 2, "unitPrice": 1250, "discount": 100}
        order = {"customerId": "buyer-0", "shipping": 499, "lines": [line]}
        refund = {"refundId": name, "lines": [{"lineId": "1", "quantity": 1}]}
        host.put(f"/host/orders/order-{n}", json=order).raise_for_status()
        host.post(f"/host/orders/order-{n}/refunds", json=refund).raise_for_status()
        host.post("/host/users/buyer-0/events", json={"name": name, "properties": {name: name}})

    def _creative(self):
        body = {"name": self.name, "uploadId": ads.upload(self.employer, ads.image())}
        return ads.answer(self.employer.post(ads.CREATIVES, json=body), 201)


def page_at(address, method="GET"):
    path = urlsplit(address).path
    return next((p for form, p in _ROUTES if p.method == method and form.fullmatch(path)), None)


def crawl(first, *more):
    """The screen at each address that links lead to. Paging and filters are not followed."""
    screens, seen, waiting = {}, set(), [first.path, *more]
    while waiting:
        address = waiting.pop().partition("#")[0]
        if (path := address.partition("?")[0]) not in seen:
            seen.add(path)
            screens[address] = screen = first.open(address)
            waiting += [a["href"] for a in screen.soup("a", href=re.compile("^/console"))]
            waiting += [each["formaction"] for each in screen.soup.select("[formaction$='.csv']")]
    return screens


def crawl_both(console_as):
    """As an admin, and as the advertiser."""
    return crawl(console_as("SUPER_ADMIN")) | crawl(console_as("EMPLOYER", company_id="acme"))
