"""Takes every route that writes to a success that changes something, and runs the jobs that do."""

import json
from contextlib import closing

from handbill.subscriptions.gateways import mpesa
from handbill_tools.providers.mail_reports import Outcome, ses_event
from handbill_tools.providers.outbox import Receipt
from handbill_tools.providers.stand_in import Callback
from tests.ads import builders as ads
from tests.banners import builders as banners
from tests.banners.builders import ok
from tests.console.browsing import open_page
from tests.journeys import planner
from tests.media.builders import MEDIA, upload
from tests.messaging import templating
from tests.outreach.marketer import Marketer, at, link
from tests.promotions import shop as coupons
from tests.sponsored import sellers, traffic
from tests.webhooks.receiving import Receiver

NAME, ADDRESS, PHONE = "Zuleika Quarrington", "zuleika.q@planted.example", "+254711987654"
CONTACT = f"{NAME}, {ADDRESS}, {PHONE}"
"""For the notes in which staff might well write of a person."""


def call(client, method, path, **body):
    answer = client.request(method, path, json=body or None)
    assert answer.is_success, answer.text
    return answer.json() if answer.content else None


class Writes:
    def __init__(self, system, signed_in, clock):
        self.system, self.clock, self.secrets = system, clock, []
        claims = {"name": NAME, "email": ADDRESS, "phone_number": PHONE}

        def person(role, **more):
            return signed_in(role, **claims, **more)

        self.admin, self.host = person("SUPER_ADMIN"), person("SERVICE")
        self.employer = person("EMPLOYER", company_id="acme")
        self.shop, self.marketer = coupons.Shop(person), Marketer(system, person)

    def all(self):
        self.clock.set("2027-03-01T12:00Z")
        self.users()
        self.catalogue()
        self.segments()
        self.banners()
        self.ads()
        self.sponsored()
        self.coupons()
        self.orders()
        self.subscriptions()
        self.outreach()
        self.single_messages()
        self.journeys()
        self.experiments()
        self.connections()
        self.webhooks()
        self.console()
        self.jobs()
        call(self.host, "DELETE", "/host/users/ada")

    def users(self):
        self.marketer.person()
        self.marketer.person(email=ADDRESS, name=NAME, phone=PHONE)
        rows = [{"email": f"other.{ADDRESS}", "name": NAME, "phone": PHONE}, {"email": NAME}]
        ok(self.host.post("/host/users/import", json=rows))
        call(self.host, "PUT", "/host/users/ada", firstName=NAME, attributes={"note": CONTACT})
        call(self.host, "POST", "/host/segments/regulars/members", add=["ada"])
        call(self.host, "POST", "/host/users/newcomer/events", name=NAME, properties={"to": PHONE})
        self.system.drain()
        self.system.providers.sendgrid.report("bounce", f"other.{ADDRESS}", type="bounce")
        receipt = Receipt("ses", "id", {})
        bounce = ses_event(Outcome.BOUNCE, f"third.{ADDRESS}", receipt, self.clock.now())
        call(self.host, "PUT", "/host/users/third", email=f"third.{ADDRESS}")
        self.system.aws.publish_mail_event(json.dumps(bounce))
        self.system.drain()

    def catalogue(self):
        kinds = ("categories", "tags", "brands", "seo", "products")
        for path in ("/host/companies/x", *(f"/host/catalog/{kind}/x" for kind in kinds)):
            for name in ("Made", "Changed"):
                call(self.host, "PUT", path, name=name)
            call(self.host, "DELETE", path)
        ok(self.host.post("/host/catalog/products/import", json=[{"id": "p0", "name": "Tea"}]))
        past = "id,customerId,productId,quantity,unitPrice\npast,ada,p0,1,100"
        ok(self.host.post("/host/orders/import", content=past))

    def segments(self):
        made = call(self.admin, "POST", "/api/admin/segments", name="Made", rule={"segment": "vip"})
        path = f"/api/admin/segments/{made['id']}"
        call(self.admin, "PUT", path, rule={"segment": "new"})
        for change in ("add", "remove"):
            call(self.host, "POST", "/host/segments/new/members", **{change: ["ada"]})
            self.system.settle()
        call(self.admin, "PATCH", path, name="Changed")
        call(self.admin, "DELETE", path)

    def banners(self):
        admin, showing = self.admin, banners.make_showing(self.admin)
        path = showing.path
        call(admin, "DELETE", f"{MEDIA}/{upload(admin)['id']}")
        rule = banners.make_rule(admin, showing.campaign, "user_segment", "in", ["vip"])
        call(admin, "PATCH", f"/admin/targeting-rules/{rule['publicId']}", value=["new"])
        call(admin, "DELETE", f"/admin/targeting-rules/{rule['publicId']}")
        call(admin, "PATCH", path("banner"), title="Changed")
        call(admin, "PATCH", path("placement"), name="Changed")
        call(admin, "PATCH", path("campaign"), name="Changed")
        call(admin, "PATCH", path("assignment"), weight=7)
        for part in ("banner", "placement", "link", "assignment"):
            for move in ("deactivate", "activate"):
                call(admin, "PATCH", f"{path(part)}/{move}")
        for part in ("assignment", "link"):
            call(admin, "DELETE", path(part))
        for part in ("banner", "placement", "campaign"):
            call(admin, "DELETE", path(part))
            call(admin, "POST", f"{path(part)}/restore")
        soon = "2027-03-02T00:00Z"
        schedule = {"scheduleStatus": "scheduled", "publishAt": soon}
        call(admin, "PATCH", f"{path('banner')}/schedule", **schedule)
        call(admin, "PATCH", f"{path('campaign')}/schedule", startsAt=soon)
        banners.make_campaign(admin, "activate", "pause", "end")
        banners.make_campaign(admin, "cancel")
        priced = banners.make_showing(admin, campaign={"cpcPaisa": 5, "budgetTotalPaisa": 5})
        [served] = banners.serve(admin, priced.slug)
        banners.track(admin, "click", trackingToken=served["trackingToken"])
        self.system.drain()

    def ads(self):
        admin, employer = self.admin, self.employer
        slot = ads.make_placement(admin)
        price, creative = ads.make_price(admin, slot), ads.make_creative(employer)
        call(admin, "POST", "/team/credits/acme/grants", credits=100, note=CONTACT)
        call(admin, "POST", "/team/credits/acme/adjustments", credits=-1, note=CONTACT)
        draft = ads.make_draft(employer, price, price, creative=creative)
        own, reviewed = f"{ads.CAMPAIGNS}/{draft['id']}", f"{ads.REVIEW}/{draft['id']}"
        booking = call(employer, "GET", f"{own}/placements")["data"][0]
        call(employer, "PATCH", f"{own}/placements/{booking['id']}", headline="Changed")
        call(employer, "DELETE", f"{own}/placements/{booking['id']}")
        call(employer, "PATCH", own, name="Changed")
        ads.submit(employer, draft)
        call(admin, "POST", f"{reviewed}/reject", notes=CONTACT)
        ads.approve(admin, ads.submit(employer, draft), notes=CONTACT)
        for action in ("pause", "resume", "cancel"):
            call(admin, "POST", f"{reviewed}/{action}")
        call(employer, "DELETE", own)
        call(employer, "POST", f"{ads.CAMPAIGNS}/{ads.make_draft(employer)['id']}/cancel")
        slot_path = f"/team/ads/placements/{slot['id']}"
        for client, path in (
            (employer, f"{ads.CREATIVES}/{creative['id']}"),
            (admin, f"{slot_path}/prices/{price['id']}"),
            (admin, slot_path),
        ):
            call(client, "PATCH", path, name="Changed")
            call(client, "DELETE", path)
        ads.make_running(admin, employer, ads.make_price(admin))

    def sponsored(self):
        seller = sellers.Seller(self.admin, self.employer, "acme")
        campaign = seller.start("boot")
        ok(seller.edit(campaign, bid=2, dailyBudget=5, totalBudget=50))
        bid = traffic.won(campaign)
        bought = traffic.purchase("sponsored", "ada", ("boot", 1, 5))
        traffic.report(self.host, clicks=[traffic.event(bid, "ada")], purchases=[bought])
        self.system.drain()
        ok(seller.act(campaign, "pause"))
        ok(seller.act(campaign, "end"))
        call(self.employer, "DELETE", f"{sellers.CAMPAIGNS}/{campaign['id']}")
        call(
            self.admin, "POST", f"{sellers.TEAM}/{seller.start('boot')['id']}/stop", reason=CONTACT
        )

    def coupons(self):
        shop, unused = self.shop, self.shop.coupon("UNUSED", endDate="2099-01-01")
        ok(shop.change(unused, discountValue=5))
        for move in ("disable", "enable"):
            call(self.admin, "POST", coupons.path(unused, move))
        call(self.admin, "POST", coupons.path(unused, "extend"), endDate=None)
        call(self.admin, "DELETE", coupons.path(unused))
        shop.codes(shop.coupon(budget=100), 2)
        call(self.host, "PUT", "/host/orders/cart", customerId="ada", lines=[coupons.line()])
        shop.buy("cart", customerId="ada")
        ok(shop.refund("cart"))

    def orders(self):
        for id in ("returned", "unpaid"):
            call(self.host, "PUT", f"/host/orders/{id}", customerId="ada", lines=[coupons.line()])
        lines = [{"lineId": "1", "quantity": 1}]
        call(self.host, "POST", "/host/orders/returned/refunds", refundId="r1", lines=lines)
        call(self.host, "POST", "/host/orders/unpaid/cancel")

    def subscriptions(self):
        seller, providers = self.marketer, self.system.providers
        seller.plan("GOLD", 3900)
        unused = seller.offer("UNUSED")
        ok(seller.change(unused, name="Changed"))
        seller.delete(unused).raise_for_status()
        seller.offer()
        seller.top_up(4000)
        seller.begin("SAVE", by="WALLET")
        ok(seller.confirm(seller.begin(user="by-bank")))
        providers.settle(seller.begin(user="by-card", by="STRIPE")["id"], "paid")
        held = providers.mpesa.hold_callbacks()
        for user in ("by-phone", "by-old-address"):
            asked = {"planId": "GOLD", "phoneNumber": PHONE}
            payment = call(seller.user(user), "POST", "/subscriptions/mpesa-subscribe", **asked)
            providers.settle(payment["id"], "paid")
            address, document = held.pop()
            if user == "by-old-address":
                address = f"/webhooks/mpesa/{mpesa.secret_from_hex(address.rpartition('/')[2])}"
            assert providers.mpesa.send(Callback(address, document)).status == 200
        providers.stripe.hold_callbacks()  # Its word of the expiry would repeat the job's.
        seller.begin(user="never-pays", by="STRIPE")
        call(self.host, "POST", "/host/users/by-bank/subscription/cancel")
        sale = {"externalId": "sale", "userId": "by-host", "promoCode": "SAVE", "amount": 100}
        redemption = call(self.host, "POST", "/host/offers/redemptions", **sale, planId="GOLD")
        call(self.host, "POST", f"/host/offers/redemptions/{redemption['id']}/confirm")

    def outreach(self):
        marketer, anyone = self.marketer, self.system.client
        for name in ("Made", "Changed"):
            call(self.admin, "PUT", "/api/admin/brand", name=name)
        campaign = marketer.campaign("EMAIL", "DRAFT", message="Hello {{ user.name }}")
        call(self.admin, "PUT", at(campaign), title="Changed")
        ok(marketer.move(campaign, "ACTIVE"))
        page = link(marketer.dispatch()[-1], "unsubscribe")
        anyone.post(page).raise_for_status()
        anyone.post(page.replace("/unsubscribe/", "/resubscribe/")).raise_for_status()
        anyone.post(link(marketer.outbox()[-1], "confirm")).raise_for_status()
        call(self.admin, "POST", at(campaign, "/redispatch"), everyone=True)
        call(self.admin, "DELETE", at(campaign))
        call(self.admin, "PUT", "/api/admin/sending-rules", maxPerDay=50)
        text = {"channel": "SMS", "message": "Hello", "userIds": ["ada"]}
        call(self.admin, "POST", "/api/admin/notifications/send", **text)
        self.system.drain()

    def single_messages(self):
        made = call(self.admin, "POST", templating.TEMPLATES, **templating.receipt())
        call(self.admin, "PATCH", templating.at(made), name="Changed")
        for _ in range(2):
            self.system.drain()
            sent = {"template": "receipt", "userId": "ada", "data": {"order": CONTACT}}
            call(self.host, "POST", templating.MESSAGES, **sent)
        call(self.admin, "DELETE", templating.at(made))  # The second message is skipped.
        self.system.drain()
        for is_on in (True, False):
            call(self.admin, "PUT", f"{templating.NOTICES}/ad-campaign-ended", isOn=is_on)

    def journeys(self):
        made = call(self.admin, "POST", planner.JOURNEYS, **planner.welcome())
        fork = {"type": "branch", "if": {"field": "country", "op": "eq", "value": "SG"}}
        steps = [{"type": "emit", "name": "greeted"}, fork | {"then": [planner.wait()]}]
        call(self.admin, "PATCH", planner.at(made), reentryDays=3, steps=steps)
        call(self.admin, "POST", planner.at(made, "/activate"))
        for country in ("MY", "SG"):  # One run completes, and the other waits until it is ended.
            call(self.host, "PUT", f"/host/users/new-in-{country}", country=country)
        for action in ("pause", "archive"):
            self.system.run_job("feed_catch_up")
            call(self.admin, "POST", planner.at(made, f"/{action}"))
        self.system.run_job("feed_catch_up")
        call(self.admin, "DELETE", planner.at(made))

    def experiments(self):
        arms = [{"key": "control"}, {"key": "offer"}]
        made = call(self.admin, "POST", "/api/admin/experiments", name="Made", arms=arms)
        path = f"/api/admin/experiments/{made['id']}"
        call(self.admin, "PATCH", path, windowDays=7)
        call(self.admin, "POST", f"{path}/start")
        call(self.host, "POST", f"/host/experiments/{made['id']}/exposures", userIds=["ada"])
        call(self.admin, "POST", f"{path}/stop")
        call(self.admin, "DELETE", path)
        for percent in (5, 0):
            call(self.admin, "PUT", "/api/admin/holdout", percent=percent)

    def connections(self):
        made = call(self.host, "POST", "/host/write-keys", name="Shop")
        self.secrets.append(made["key"])
        sent = {"writeKey": made["key"], "userId": "sent", "traits": {"email": ADDRESS}}
        call(self.host, "POST", "/v1/identify", **sent)
        sale = {"event": "Order Completed", "properties": {"order_id": "sent", "total": 5}}
        guest = {"type": "track", "anonymousId": "sender's device"}
        call(self.host, "POST", "/v1/batch", **sent, batch=[guest | sale])
        newcomer = {"type": "identify", "userId": "imported by Ruby"}
        call(self.host, "POST", "/v1/import", **sent, batch=[newcomer])
        call(self.host, "POST", "/v1/alias", **sent, previousId="sender's device")
        call(self.host, "DELETE", f"/host/write-keys/{made['id']}")

    def webhooks(self):
        """The endpoint answers 410, so that the sender switches it off."""
        with closing(Receiver(410)) as receiver:
            made = call(self.host, "POST", "/host/webhooks", url=f"{receiver.url}?to={ADDRESS}")
            path = f"/host/webhooks/{made['id']}"
            call(self.host, "PATCH", path, url=f"{receiver.url}?for={ADDRESS}", types=["user.*"])
            rotated = call(self.host, "POST", f"{path}/rotate-secret")
            self.secrets += [made["secret"], rotated["secret"]]
            for action in ("replay", "test"):
                call(self.host, "POST", f"{path}/{action}")
            self.system.run_job("feed_catch_up")
            self.system.drain()
            call(self.host, "DELETE", path)

    def console(self):
        """Its pages call the API's own operations, so one change stands for them all."""
        client, coupon = self.system.new_client(), self.shop.coupon("CONSOLE")
        client.post("/console/session", data={"token": self.system.token(role="SUPER_ADMIN")})
        open_page(client, f"/console/coupons/{coupon['id']}").press("Disable").press(
            "Yes, disable it"
        )

    def jobs(self):
        self.shop.cart("left-behind")
        self.clock.advance(hours=1)
        self.system.run_job("feed_catch_up")
        # The second stop is within three days of the end of the plans that were bought.
        for days in (3, 26, 14):
            self.clock.advance(days=days)
            for job in self.system.stack.jobs:
                self.system.run_job(job)
            self.system.drain()
