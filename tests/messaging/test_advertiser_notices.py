import pytest

from tests.ads import builders as ads
from tests.banners.builders import ok
from tests.messaging.templating import NOTICES, TEMPLATES, Messenger, refusal
from tests.racing import together

APPROVED, REJECTED, ENDED = (f"ad-campaign-{end}" for end in ("approved", "rejected", "ended"))


class Site(Messenger):
    def __init__(self, system, signed_in):
        super().__init__(system, signed_in)
        self.person(name="Ada Lee", marketingOptOut=True)
        self.employer = signed_in("EMPLOYER", company_id="acme", sub="ada")
        self.price = ads.make_price(self.admin)

    def running(self, name):
        return ads.make_running(self.admin, self.employer, self.price, name=name)

    def mail(self):
        self._system.settle()
        return self.outbox()


@pytest.fixture
def site(system, signed_in, clock):
    clock.set("2027-03-01T04:00Z")
    return Site(system, signed_in)


def test_a_notice_is_sent_once_and_only_for_what_happens_while_it_is_on(site, system):
    assert [each["isOn"] for each in ok(site.admin.get(NOTICES))["data"]] == [False] * 3
    site.running("Before")
    site.switch(APPROVED)
    site.running("During")
    site.switch(APPROVED)

    together(*[lambda: system.run_job("feed_catch_up")] * 2)
    [mail] = site.mail()

    assert mail["subject"] == "Your campaign “During” is approved"
    assert "Hello Ada" in mail["text"]
    assert "2027-03-01" in mail["text"]
    site.switch(APPROVED, False)
    site.running("After")
    site.switch(APPROVED)
    assert site.mail() == [mail]


def test_each_rejection_has_its_own_reason_in_the_edited_text(site, clock):
    path = f"{TEMPLATES}/{site.switch(REJECTED)['templateId']}"
    ok(site.admin.patch(path, json={"title": "No: {{ data.reason }}"}))
    ads.grant(site.admin, "acme", 100)
    draft = ads.make_draft(site.employer, site.price)
    for reason in ("Blurred", "Still {{ blurred }}"):
        ads.submit(site.employer, draft)
        ok(site.admin.post(f"{ads.REVIEW}/{draft['id']}/reject", json={"notes": reason}))
        clock.advance(minutes=1)

    subjects = sorted(mail["subject"] for mail in site.mail())

    assert subjects == ["No: Blurred", "No: Still {{ blurred }}"]


def test_an_end_is_told_unless_the_advertiser_cancelled(site, system, clock):
    site.switch(ENDED)
    site.running("Whole")
    ok(site.admin.post(f"{ads.REVIEW}/{site.running('Pulled')['id']}/cancel"))
    ok(site.employer.post(f"{ads.CAMPAIGNS}/{site.running('Own')['id']}/cancel"))
    clock.advance(days=8)
    system.run_job("ad_lifecycle")

    pulled, whole = sorted(site.mail(), key=lambda mail: mail["subject"])

    assert "cancelled your campaign “Pulled”" in pulled["text"]
    assert "“Whole” has run its course" in whole["text"]


def test_the_template_of_a_notice_that_is_on_keeps_its_key_and_stays(site):
    path = f"{TEMPLATES}/{site.switch(ENDED)['templateId']}"
    assert [use["kind"] for use in ok(site.admin.get(f"{path}/usage"))["uses"]] == ["notice"]
    for refused in (site.admin.delete(path), site.admin.patch(path, json={"key": "other"})):
        assert refusal(refused) == (409, "MESSAGE_TEMPLATE_IN_USE")

    site.switch(ENDED, False)

    assert site.admin.delete(path).status_code == 204
