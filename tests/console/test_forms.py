"""What every form does: acts once, keeps what was refused, and changes only what was edited."""

from functools import partial
from uuid import uuid4

import pytest

from tests.banners import builders as banners
from tests.banners.builders import ok
from tests.conftest import NEVER
from tests.console.browsing import open_page
from tests.promotions.shop import Shop, path
from tests.racing import together


def grant_form(console, admin, company):
    admin.put(f"/host/companies/{company}", json={"name": company}).raise_for_status()
    screen = console.open("/console/ads/credits")
    return screen.form("Grant").fill({"Company": company, "Credits": 5})


def available(admin, company):
    return ok(admin.get(f"/team/credits/{company}"))["available"]


def test_a_double_submit_acts_once_and_a_fresh_form_acts_again(console, admin):
    form = grant_form(console, admin, "acme")
    assert [form.submit().notice for _ in range(2)] == ["Granted 5 credits."] * 2
    assert available(admin, "acme") == 5
    grant_form(console, admin, "acme").submit()
    assert available(admin, "acme") == 10


def test_submits_at_the_same_moment_act_once(live):
    client, company = live.client(), uuid4().hex
    token = live.token(role="ADMIN", exp=NEVER)
    console = open_page(client, "/console").press("Sign in", {"Token": token})
    form = grant_form(console, live.client("SUPER_ADMIN"), company)
    answers = together(*[partial(client.post, form.action, data=dict(form.values))] * 3)
    assert [answer.status_code for answer in answers] == [303] * 3
    assert len(console.open(answers[0].headers["location"]).rows) == 1


def test_a_notice_is_shown_once(console, admin):
    done = grant_form(console, admin, "acme").submit()
    assert (done.notice, done.open(done.response.url).notice) == ("Granted 5 credits.", "")


def test_a_refused_form_keeps_what_was_typed_with_every_message_in_place(console):
    form = console.open("/console/coupons/new/first-order").form("Create promotion")
    form.fill(
        {
            "Name": " <b>\"Spring' ",
            "Description": "\r\nOne\r\n</textarea>",
            "Discount": "Fixed",
            "Amount off": "1,5",
            "List it for customers": False,
            "Valid from": ["2027-03-01", "09:30"],
            "Uses in all": "-1",
        }
    )
    refused = form.submit()
    assert refused.status == 400
    assert set(refused.errors) == {"Code", "Amount off", "Uses in all"}
    assert refused.errors["Code"] == "This is required."
    assert refused.soup.select_one("[autofocus]")["name"] == "code"
    again = refused.form("Create promotion")
    kept = again.values | {"csrf": form.values["csrf"]}
    kept["description"] = [kept["description"][0].replace("\r\r", "\r")]
    assert kept == form.values
    done = again.fill({"Code": "A", "Amount off": "1.5", "Uses in all": 1}).submit()
    assert done.notice == "The promotion is created. Nobody can use it until its start date."


def test_a_conflict_is_beside_its_field_and_does_not_use_the_form_up(console, signed_in, admin):
    taken = Shop(signed_in).coupon("TAKEN")
    form = console.open("/console/coupons/new/percent-off").form("Create promotion")
    refused = form.fill({"Code": "TAKEN", "Percentage off": 5}).submit()
    assert (refused.status, list(refused.errors)) == (409, ["Code"])
    admin.delete(path(taken))
    assert form.submit().notice == "The promotion is created."


def test_an_edit_leaves_alone_what_it_did_not_change(console, signed_in, admin):
    shop = Shop(signed_in)
    exact = {"startDate": "2027-03-01T09:30:45Z", "description": "One\nTwo", "minCartValue": 5}
    coupon = shop.coupon(name="Old", usageLimit=3, **exact)
    form = console.open(f"/console/coupons/{coupon['id']}/edit").form("Save")
    theirs = ok(shop.change(coupon, discountValue=250, isPublic=not coupon["isPublic"]))
    refused = form.fill({"Name": "New", "Uses in all": "many"}).submit()
    refused.press("Save", {"Uses in all": ""})
    now = ok(admin.get(path(coupon)))
    assert now == theirs | {"name": "New", "usageLimit": None, "updatedAt": now["updatedAt"]}


def test_an_edit_of_one_member_of_a_group_keeps_the_others(console, admin):
    id = banners.make_campaign(admin, frequencyCap={"impressions": 2, "perHours": 24})["publicId"]
    form = console.open(f"/console/banners/campaigns/{id}/edit").form("Save")
    theirs = {"frequencyCap": {"impressions": 2, "perHours": 48}}
    ok(admin.patch(f"/admin/campaigns/{id}", json=theirs))
    form.fill({"frequencyCap.impressions": 3}).submit()
    now = ok(admin.get(f"/admin/campaigns/{id}"))
    assert now["frequencyCap"] == {"impressions": 3, "perHours": 48}


def test_blanking_a_whole_group_removes_it(console, admin):
    id = banners.make_campaign(admin, frequencyCap={"impressions": 2, "perHours": 24})["publicId"]
    blank = {"frequencyCap.impressions": "", "frequencyCap.perHours": ""}
    console.open(f"/console/banners/campaigns/{id}/edit").press("Save", blank)
    assert ok(admin.get(f"/admin/campaigns/{id}"))["frequencyCap"] is None


@pytest.mark.parametrize("reads", [[], ["Campaigns_READ"]])
def test_a_form_leads_only_to_a_page_that_its_sender_may_open(console_as, reads):
    staff = console_as("STAFF", permissions=["Campaigns_CREATE", *reads])
    form = staff.open("/console/banners/campaigns/new")
    done = form.press("Create campaign", {"Campaign name": "Spring"})
    assert (done.status, done.notice) == (200, "The campaign is created.")
    assert (done.path == form.path) == (not reads)
