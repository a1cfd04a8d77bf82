"""Stores with one of everything, and the real values that a request can name in them."""

import json
import re
from collections import defaultdict
from contextlib import suppress

from handbill.audience import resubscribing, suppressions
from handbill.audience.tables import User
from handbill.kit.db import records
from handbill.kit.db.work import transaction
from handbill.messaging import links
from tests.ads import builders as ads
from tests.banners.builders import ok
from tests.console.stock import Stock
from tests.journeys import planner
from tests.outreach.marketer import link
from tests.sponsored.sellers import Seller

COMPANY, USER = "acme", "user-0"
EXPERIMENTS = "/api/admin/experiments"
CATALOG = ("categories", "tags", "brands", "seo", "products")
PLACE = re.compile(r"\{(\w+)\}")


def _confirmation_token():
    """Of an address of its own, so that the stocked user can still be mailed."""
    address = "left@example.com"
    hashed = suppressions.address_hash(address)
    with transaction() as work:
        records.upsert(work, User, "left", email=address)
        suppressions.add(work, {hashed: suppressions.UNSUBSCRIBE})
        resubscribing.start_confirmation(work, hashed)
    return links.confirmation_url(hashed, work.now).rpartition("/")[2]


class Stocked:
    """`USER` and `COMPANY` own what can be owned."""

    def __init__(self, system, signed_in, sql):
        self.values = defaultdict(list)
        """By field, what the set-up sent and was answered."""

        def watched(role, **claims):
            client = signed_in(role, **claims)
            client.event_hooks["response"].append(self._note)
            return client

        self.stock = stock = Stock(system, watched, sql)
        self.admin, self.owner = stock.admin, watched("EMPLOYER", company_id=COMPANY, sub=USER)
        shop, marketer = stock.shop, stock.marketer
        for kind in CATALOG:
            shop.stock(kind, "p0")
        Seller(self.admin, self.owner, COMPANY, credits=0).draft("boot")
        marketer.person(USER)
        marketer.campaign("BANNER")
        ok(self.admin.post(planner.JOURNEYS, json=planner.welcome()), 201)
        arms = [{"key": "control"}, {"key": "offer"}]
        trial = ok(self.admin.post(EXPERIMENTS, json={"name": "Trial", "arms": arms}), 201)
        ok(self.admin.post(f"{EXPERIMENTS}/{trial['id']}/start"))
        shop.buy("ordered")
        shop.hold("held", customerId=USER)
        self.values["productIds"] = [["boot"]]
        self.values["cartId"] = ["held"]
        self.values["uploadId"] = [ads.upload(self.owner, ads.image())]
        self.values["priceId"] = [stock.price["id"]]
        self.values["creativeId"] = [stock.creative["id"]]
        self.values["userIds"] = [[USER]]
        self.values["token"], self.values["platform"] = ["device"], ["android"]
        self.values["phoneNumber"] = ["0712345678"]
        self.values["slots"] = [[{"key": "hero"}, {"key": stock.slot["key"]}]]
        served = ok(ads.serve(system.client, stock.slot["key"]))
        mail = marketer.outbox()[0]
        payments = [each["id"] for each in ok(self.owner.get("/subscriptions/payments"))["data"]]
        company, _, file = stock.creative["assetUrl"].split("/")[-3:]
        self._unlisted = {
            **{f"/host/catalog/{kind}": ["p0"] for kind in CATALOG},
            "/host/companies": [COMPANY],
            "/host/carts": ["held", "ordered"],
            "/host/orders": ["ordered"],
            "/host/users": [USER],
            "/host/experiments": [trial["id"]],
            "/host/messages": [stock.single_message["id"]],
            "/host/segments": ["vip"],
            "/banners/serve": ["hero"],
            "/team/credits": [COMPANY],
            "/public/media": [stock.image["url"].rpartition("/")[2]],
            "/public/org/companies": [company],
            f"/public/org/companies/{company}/ads-creatives": [file],
            "/marketplace/ads/campaign_placements": [stock.slot["key"]],
            "/marketplace/ads/impressions": [served["impressionId"]],
            "/marketplace/ads/clicks": [served["impressionId"]],
            "/api/admin/subscription-plans/wallets": [USER],
            "/subscriptions/mpesa-payment-status": payments,
            "/subscriptions/campaigns": [each["id"] for each in marketer.shown(USER)],
            "/messages/click": [link(mail, "click").rpartition("/")[2]],
            "/messages/open": [links.open_url(1).rpartition("/")[2]],
            "/messages/unsubscribe": [link(mail, "unsubscribe").rpartition("/")[2]],
            "/messages/resubscribe": [link(mail, "unsubscribe").rpartition("/")[2]],
            "/messages/confirm": [_confirmation_token()],
            "/webhooks/mpesa": ["unsigned"],
            "/webhooks/mobile-money": ["unsigned"],
        }
        self._listed = {}

    def paths(self, template):
        """The parameters of each real resource at this path."""
        found = [{}]
        for place in PLACE.finditer(template):
            found = [
                outer | {place[1]: id}
                for outer in found
                for id in self._ids(template[: place.start() - 1].format(**outer), place[1])
            ]
        assert found, f"Nothing is stocked for {template}."
        return found

    def _ids(self, collection, name):
        if collection in self._unlisted:
            return self._unlisted[collection]
        if collection not in self._listed:
            is_owned = collection.startswith(("/employers/", "/subscriptions/"))
            self._listed[collection] = ok((self.owner if is_owned else self.admin).get(collection))
        rows, noun = self._listed[collection]["data"], name.removesuffix("PublicId")
        return [row.get(name) or row.get(noun, {}).get("publicId") or row["id"] for row in rows]

    def _note(self, response):
        if response.is_success:
            for content in (response.request.content, response.read()):
                with suppress(ValueError):
                    for name, value in json.loads(content).items():
                        if value is not None and value not in self.values[name]:
                            self.values[name].append(value)
