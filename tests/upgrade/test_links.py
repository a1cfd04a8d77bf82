"""Links and tokens that the release signed, and that are used after the upgrade."""

from base64 import b64decode

from tests.ads.builders import DESTINATION, REVIEW
from tests.ads.traffic import counts
from tests.banners.builders import ok, track
from tests.conftest import NEVER
from tests.console.browsing import Screen
from tests.promotions.shop import COUPONS
from tests.upgrade import recorded
from tests.upgrade.recorded import MADE


def test_a_tracking_token_counts_once_and_a_spent_id_never_again(upgraded, api, admin):
    def counted():
        upgraded.drain()
        stats = ok(admin.get(f"/admin/banners/{MADE['hero']['bannerPublicId']}/stats"))
        return stats["impressions"], stats["clicks"]

    impressions, clicks = counted()
    [banner] = MADE["served_banners"]["banners"]
    for kind in ("impression", "click", "impression", "click"):
        track(api, kind, trackingToken=banner["trackingToken"])
    # Retention has deleted the first of these events, and the second is still stored.
    for id in ("long-ago", "yesterday"):
        track(api, "impression", correlationId=id, **MADE["hero"])
    assert counted() == (impressions + 1, clicks + 1)


def test_a_served_ad_shows_its_image_and_counts_its_view_and_click(upgraded, files, api, admin):
    def counted():
        upgraded.drain()
        return counts(ok(admin.get(f"{REVIEW}/{MADE['ads']['running']}/analytics")))

    impressions, views, clicks, unique_clicks = counted()
    ad = MADE["served_ad"]
    image = api.get(ad["imageUrl"])
    assert image.content == b64decode(recorded.STORES["files"][image.url.path[1:]]["base64"])
    assert api.post(ad["viewUrl"]).is_success
    click = api.get(ad["clickUrl"])
    assert (click.status_code, click.headers["location"]) == (302, DESTINATION)
    assert counted() == (impressions, views + 1, clicks + 1, unique_clicks + 1)


def test_an_emails_link_redirects_and_counts_each_persons_first_click(marketer, api):
    campaign = {"id": MADE["outreach"]["sent"]}
    for name, clicks in (("followed", 1), ("unused", 2)):
        click = api.get(MADE["email_click_links"][name])
        assert (click.status_code, click.headers["location"]) == (302, "https://example.com/sale")
        assert marketer.counts(campaign)[1] == clicks


def test_a_console_form_that_was_open_can_be_sent(upgraded, api, admin):
    api.post("/console/session", data={"token": upgraded.token(role="SUPER_ADMIN", exp=NEVER)})
    form = MADE["console_form"]
    asked = Screen(api, api.post(form["action"], data=form["values"]))
    assert asked.press(asked.buttons[0]).notice == "The promotion is disabled."
    assert ok(admin.get(f"{COUPONS}/{MADE['coupons']['SAVE']}"))["isActive"] is False


def test_ids_that_went_together_before_the_upgrade_count(upgraded, api, admin):
    stats = f"/admin/banners/{MADE['hero']['bannerPublicId']}/stats"
    before = ok(admin.get(stats))["clicks"]
    track(api, "click", correlationId="after-the-upgrade", **MADE["hero"])
    upgraded.drain()
    assert ok(admin.get(stats))["clicks"] == before + 1
