"""The console: staff and an advertiser sign in, and each has pages of their own."""

import re

from handbill_tools.tour import ads
from handbill_tools.tour.artwork import advert
from handbill_tools.tour.guide import Guide

STAFF_HOME, ADVERTISER_HOME = "/console", "/console/advertiser"


def walk(guide: Guide) -> None:
    guide.say("The host hands users over by posting their token to POST /console/session.")
    _sign_in(guide, "admin", STAFF_HOME)
    advertiser = _sign_in(guide, "advertiser", ADVERTISER_HOME)
    listed = ads.BAKERY.name in advertiser.call("GET", ADVERTISER_HOME)
    guide.check(f"{ads.BAKERY.name} finds its campaign there", listed, True)
    refusal = advertiser.send("GET", f"{STAFF_HOME}/coupons", status=(200, 403))
    guide.check("it cannot open the staff's pages", refusal.status_code, 403)
    _upload(guide, advertiser)


def _upload(guide: Guide, advertiser: Guide) -> None:
    guide.say(f"{ads.BAKERY.name} uploads an image through the console's form.")
    page, name = f"{ADVERTISER_HOME}/creatives", "Spring hiring"
    stamps = re.findall(r'name="csrf" value="([^"]+)"', advertiser.call("GET", page))
    guide.check("the form is stamped against forgery", bool(stamps), True)
    image = {"file": ("spring.png", advert(ads.BAKERY.name, "#166534"), "image/png")}
    advertiser.send("POST", page, status=303, data={"csrf": stamps[-1], "name": name}, files=image)
    creatives = guide.acting_as(ads.BAKERY.sign_in(guide)).listed(ads.CREATIVES)
    guide.check("the API lists the creative", name in [each["name"] for each in creatives], True)


def open_session(guide: Guide, user: str) -> tuple[Guide, str]:
    """Gives a guide that has this user's cookies, and the page that the console sent them to."""
    answer = guide.acting_as({}).send("GET", f"/_local/console/{user}", status=303)
    cookies = "; ".join(each.partition(";")[0] for each in answer.headers.get_list("set-cookie"))
    return guide.acting_as({"cookie": cookies}), answer.headers["location"]


def _sign_in(guide: Guide, user: str, home: str) -> Guide:
    browser, landed_on = open_session(guide, user)
    browser.call("GET", home)
    guide.check(f"the {user} lands on {home}", landed_on, home)
    return browser
