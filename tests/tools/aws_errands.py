"""Uses the product in each way that makes a function call AWS.

An errand takes the system, and a function that makes a client for a role.
"""

import json
from contextlib import closing
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import boto3
import httpx
import time_machine

from handbill_tools.local.parameters import secret_arn
from handbill_tools.providers import faults
from tests.ads.builders import image, make_price, make_running
from tests.ads.traffic import Slot
from tests.banners.builders import make_showing, ok, serve, track
from tests.console.browsing import Screen
from tests.decisions.pages import kinds
from tests.experiments import trials
from tests.media.builders import MEDIA, path_of, upload
from tests.messaging.templating import Messenger
from tests.outreach.marketer import DEVICES, Marketer, at, link
from tests.outreach.sending.office import BROADCAST
from tests.sponsored import traffic
from tests.sponsored.sellers import Seller
from tests.subscriptions.providers.shop import Buyer, Shop
from tests.webhooks.receiving import Hook, Receiver

OWNER_SECRET = "DatabaseOwnerSecret"
PHONE = "+254712345678"
OUTREACH = "/console/outreach"


def migrate_as_the_owner(system, _signed_in):
    url = urlsplit(system.postgres.url)
    owner = {"username": url.username, "password": url.password}
    secrets = boto3.Session().client("secretsmanager")
    secrets.create_secret(Name=OWNER_SECRET, SecretString=json.dumps(owner))
    system.configure(DATABASE_OWNER_SECRET_ARN=secret_arn(OWNER_SECRET))
    system.invoke("migrate", {})


def count_a_banners_impression(system, signed_in):
    showing = make_showing(signed_in("SUPER_ADMIN"))
    track(system.client, "impression", correlationId="first", **showing.ids)
    system.drain()


def enter_an_experiment(system, signed_in):
    tested = {"experiment": trials.running().reaching("control", "treated")}
    slug = make_showing(signed_in("SUPER_ADMIN"), campaign=tested).slug
    assert serve(signed_in("USER", sub="ada"), slug)
    assert kinds(signed_in("USER", sub="bo"), slug) == ["house"]
    system.drain()


def show_an_ad(system, signed_in):
    slot, visitor = Slot(signed_in), system.client
    slot.run()
    ad = slot.served(visitor)
    assert visitor.get(ad["imageUrl"]).content == image()
    ok(visitor.post(ad["viewUrl"]), 202)
    assert kinds(visitor, slot.key) == ["paid"]

    # Impressions go to the queue only while the database is down.
    system.postgres.stop()
    slot.served(visitor)
    assert kinds(visitor, slot.key) == ["paid"]
    system.postgres.start()
    system.drain()


def click_a_sponsored_product(system, signed_in):
    seller = Seller(signed_in("SUPER_ADMIN"), signed_in("EMPLOYER", company_id="acme"), "acme")
    campaign = seller.start("boot")
    traffic.report(signed_in("SERVICE"), clicks=[traffic.event(traffic.won(campaign))])
    system.drain()
    assert traffic.billed(seller, campaign) == (1, 0.301, {})


def upload_a_creative_in_the_console(system, _signed_in):
    console = _console(system, role="EMPLOYER", company_id="acme")
    page = console.open("/console/advertiser/creatives")
    assert page.press("Upload", {"Image": image(), "Creative name": "Teal"}).status == 200


def upload_and_delete_library_images(system, signed_in):
    admin = signed_in("ADMIN")
    picture = upload(admin)
    assert system.client.get(path_of(picture)).content == image()
    ok(admin.delete(f"{MEDIA}/{picture['id']}"), 204)
    page = _console(system, role="ADMIN").open("/console/images")
    page = page.press("Upload", {"Image": image(), "Name": "Teal"}).follow("Teal")
    assert "is deleted" in page.press("Delete").press("Yes, delete it").notice


def pay_through_each_provider(system, signed_in):
    shop = Shop(system, signed_in)
    for provider in ("stripe", "mpesa"):
        payment = Buyer(shop).check_out(provider, promoCode=None)
        shop.reconcile()
        shop.settle(payment)


def send_email_and_pushes(system, signed_in):
    marketer, console = _marketer(system, signed_in), _console(system, role="SUPER_ADMIN")
    for kind in ("EMAIL", "IN_APP_NOTIFICATION"):
        campaign = marketer.campaign(kind, "DRAFT")
        ok(marketer.admin.post(at(campaign, "/test-send"), json={"userId": "ada"}))
        page = console.open(f"{OUTREACH}/{campaign['id']}")
        page.press("Send test", {"Send it to": "ada"})
        page.press("Activate").press("Yes, send it")
    assert len(marketer.dispatch()) == 6


def send_texts_from_the_sandbox(system, signed_in):
    marketer, console = _marketer(system, signed_in), _console(system, role="SUPER_ADMIN")
    sns = boto3.Session().client("sns")
    sns.set_sms_attributes(attributes={"LocalSandbox": PHONE})
    try:
        body = {"channel": "SMS", "message": "Closed today", "all": True}
        text = marketer.admin.post(BROADCAST, json=body).raise_for_status().json()
        ok(marketer.admin.post(at(text, "/test-send"), json={"userId": "ada"}))
        console.open(f"{OUTREACH}/{text['id']}").press("Send test", {"Send it to": "ada"})
        assert len(marketer.dispatch()) == 3
    finally:
        sns.set_sms_attributes(attributes={"LocalSandbox": ""})


def send_to_a_busy_provider(system, signed_in):
    marketer = _marketer(system, signed_in)
    marketer.campaign("EMAIL")
    system.providers.sendgrid.inject(faults.answer(system.providers.sendgrid.busy))
    assert marketer.dispatch() == []


def tell_an_advertiser_of_two_approvals(system, signed_in):
    messenger = Messenger(system, signed_in)
    messenger.person()
    messenger.switch("ad-campaign-approved")
    admin, employer = messenger.admin, signed_in("EMPLOYER", company_id="acme", sub="ada")
    make_running(admin, employer, make_price(admin))
    system.drain()
    make_running(admin, employer, make_price(admin))
    system.run_job("feed_catch_up")
    system.drain()
    assert len(messenger.outbox()) == 2


def answer_an_email(system, signed_in):
    marketer, reader = _marketer(system, signed_in), system.client
    marketer.campaign("EMAIL", callToAction="Shop", callToActionUrl="https://example.com/shop")
    [mail] = marketer.dispatch()
    assert reader.get(link(mail, "click")).status_code == 302
    page = link(mail, "unsubscribe")
    reader.post(page).raise_for_status()
    reader.post(page.replace("/unsubscribe/", "/resubscribe/")).raise_for_status()
    assert system.providers.sendgrid.report("spamreport", mail["to"]).status == 200
    system.drain()


def count_an_in_app_message(system, signed_in):
    marketer = _marketer(system, signed_in)
    campaign = marketer.campaign("BANNER")
    marketer.track(campaign, "impression")
    ok(marketer.admin.post(at(campaign, "/click"), json={"userId": "ada"}), 202)
    system.drain()


def export_a_day_and_download_it(system, signed_in):
    admin = signed_in("SUPER_ADMIN")
    with time_machine.travel(datetime.now(UTC) - timedelta(days=2)):
        make_showing(admin)
    system.run_job("data_export")
    [url] = ok(admin.get("/host/exports?dataset=events"))["data"][0]["urls"]
    page = _console(system, role="SUPER_ADMIN").open("/console/exports")
    for signed in (url, page.soup.select_one("a[download]")["href"]):
        httpx.get(signed, trust_env=False).raise_for_status()


def retry_a_webhook_until_it_is_gone(system, signed_in):
    with closing(Receiver(500)) as receiver:
        hook = Hook(signed_in("SERVICE"), receiver.url)
        hook.do("test")
        system.drain()
        receiver.answer = 410
        with time_machine.travel(datetime.now(UTC) + timedelta(minutes=1)):
            system.run_job("feed_catch_up")
            system.drain()
        assert hook.read()["offReason"] == "GONE"


def _marketer(system, signed_in):
    """Its one user, ada, can be reached on every channel."""
    marketer = Marketer(system, signed_in)
    marketer.person(phone=PHONE)
    marketer.user().post(DEVICES, json={"token": "phone"}).raise_for_status()
    return marketer


def _console(system, **claims):
    client, form = system.new_client(), {"token": system.token(**claims)}
    return Screen(client, client.post("/console/session", data=form, follow_redirects=True))


ERRANDS = (
    migrate_as_the_owner,
    count_a_banners_impression,
    enter_an_experiment,
    show_an_ad,
    click_a_sponsored_product,
    upload_a_creative_in_the_console,
    upload_and_delete_library_images,
    pay_through_each_provider,
    send_email_and_pushes,
    send_texts_from_the_sandbox,
    send_to_a_busy_provider,
    tell_an_advertiser_of_two_approvals,
    answer_an_email,
    retry_a_webhook_until_it_is_gone,
    count_an_in_app_message,
    export_a_day_and_download_it,
)
