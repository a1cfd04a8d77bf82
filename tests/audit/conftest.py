import pytest

from tests.ads import builders as ads
from tests.ads.traffic import Slot
from tests.banners import builders as banners
from tests.banners.agents import GOOGLEBOT
from tests.outreach.marketer import Marketer, link
from tests.promotions.shop import Shop
from tests.segments import builders as segments
from tests.sponsored import traffic
from tests.sponsored.sellers import Seller
from tests.subscriptions.seller import CREDIT, TRIAL


class Business:
    """A little of everything that the audit looks at."""

    def __init__(self, system, signed_in, clock):
        self.system, self.clock, self.api = system, clock, system.client
        self.shop, self.marketer = Shop(signed_in), Marketer(system, signed_in)
        self.slot = Slot(signed_in)
        self.showing = banners.make_showing(self.slot.admin)
        self.slot.run()
        waiting = ads.make_draft(self.slot.employer, self.slot.price)
        ads.grant(self.slot.admin, waiting["companyId"], 20)
        ads.submit(self.slot.employer, waiting)
        self.seller = Seller(self.slot.admin, signed_in("EMPLOYER", company_id="shoes"), "shoes")
        self.sponsored = self.seller.start("boot", dailyBudget=2)
        shown = [traffic.event(traffic.won(self.sponsored, 600)) for _ in range(4)]
        traffic.report(self.slot.admin, impressions=shown, clicks=shown)
        self.coupon = self.shop.coupon(usageLimit=5, usageLimitPerCustomer=2)
        self.welcome = self.shop.coupon("WELCOME", firstOrderOnly=True, budget=200)
        self.marketer.plan("GOLD", 3900)
        self.offer = self.marketer.offer(maxUses=5, maxUsesPerUser=2)
        self.marketer.offer("GIFT", **CREDIT)
        self.marketer.offer("TRY", **TRIAL)
        self.marketer.person()
        self.marketer.campaign("EMAIL", promotionalItemId=self.offer["id"], callToActionUrl="/a")
        self.in_app = self.marketer.campaign()
        clock.advance(minutes=1)
        self._trade()
        self.see_and_click("first")
        segments.make(self.slot.admin, "Everyone", segments.field("tier", "exists"))
        system.run_job("ad_credit_consume")
        system.run_job("outreach_dispatch")

    def _trade(self):
        shop, marketer = self.shop, self.marketer
        for cart in ("a", "b", "c"):
            shop.buy(cart, customerId="ada" if cart != "c" else "bo")
        shop.refund("c")
        shop.hold("open")
        line = {"productId": "tea", "quantity": 3, "unitPrice": 100, "discount": 100}
        for cart in ("first", "second"):
            shop.buy(cart, "WELCOME", lines=[{"productId": "cup", "quantity": 2, "unitPrice": 500}])
        cup = {"refundId": "r", "lines": [{"productId": "cup", "quantity": 1}]}
        shop.host.post("/host/orders/first/refunds", json=cup).raise_for_status()
        order = {"customerId": "hal", "shipping": 50, "lines": [line]}
        refund = {"refundId": "r", "lines": [{"lineId": "1", "quantity": 1}], "shipping": True}
        shop.host.put("/host/orders/tea", json=order).raise_for_status()
        shop.host.post("/host/orders/tea/refunds", json=refund).raise_for_status()
        [mail] = marketer.dispatch()
        for _ in range(2):
            self.api.get(link(mail, "click"))
            self.clock.advance(minutes=1)
        self.system.drain()
        marketer.top_up(10_000)
        marketer.begin("SAVE", by="WALLET")
        marketer.buy("SAVE")
        marketer.buy("GIFT", "bo")
        marketer.buy("TRY", "cy")
        marketer.begin("SAVE", "di")
        marketer.begin(None, "di")
        marketer.settle(marketer.hold("SAVE", "ed")).raise_for_status()
        marketer.settle(marketer.hold("SAVE", "ed"), "release").raise_for_status()
        marketer.hold("TRY", "ed")
        marketer.buy(None, "gus")
        marketer.cancel("gus").raise_for_status()

    def see_and_click(self, name):
        for kind in ("impression", "click"):
            banners.track(self.api, kind, correlationId=name, **self.showing.ids)
            self.marketer.track(self.in_app, kind, correlationId=name)
        crawler = {"user-agent": GOOGLEBOT}
        banners.track(self.api, "impression", crawler, correlationId=name, **self.showing.ids)
        ad = self.slot.served(self.api)
        self.api.post(ad["viewUrl"])
        self.api.post(self.slot.served(self.api, headers=crawler)["viewUrl"])
        for _ in range(2):
            self.api.get(ad["clickUrl"])
        self.system.drain()
        return ad

    def audit(self):
        return {(each["check"], each["figure"]) for each in self.system.run_job("audit")["listed"]}


@pytest.fixture
def business(system, signed_in, clock):
    clock.set("2027-04-01T12:00:00")
    return Business(system, signed_in, clock)
