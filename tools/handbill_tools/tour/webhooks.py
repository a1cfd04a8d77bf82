"""Webhooks: the runner's receiver hears of a change, fails for a while, and gets a replay."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from standardwebhooks import Webhook

from handbill_tools.local import receiver
from handbill_tools.local.loopback import LOOPBACK_HOST
from handbill_tools.tour.guide import Guide

WEBHOOKS = "/host/webhooks"


def set_up(guide: Guide) -> dict[str, str]:
    guide.say("The host adds a webhook for every event, and asks for a test.")
    url = guide.url + receiver.PATH
    hook = next((each for each in guide.listed(WEBHOOKS) if each["url"] == url), None)
    if not hook:
        answer = guide.send("POST", WEBHOOKS, status=(201, 400), json={"url": url})
        if answer.status_code == 400:  # The user's WEBHOOK_ALLOWED_HOSTS leaves the runner out.
            return {}
        hook = answer.json()
    at = f"{WEBHOOKS}/{hook['id']}"
    tests = guide.call("GET", "/host/events?types=webhook.test")["data"]
    if not any(event["subject"]["id"] == hook["id"] for event in tests):
        guide.call("POST", f"{at}/test")
    return {"webhook": hook["id"]}


def point_at(guide: Guide, url: str) -> None:
    """Endpoints that are aimed at the receiver follow it to a new port."""
    for hook in list(guide.listed(WEBHOOKS)):
        parts = urlsplit(hook["url"])
        moved = parts._replace(netloc=urlsplit(url).netloc).geturl()
        if LOOPBACK_HOST.fullmatch(parts.netloc) and parts.path == receiver.PATH:
            guide.send("PATCH", f"{WEBHOOKS}/{hook['id']}", status=(200, 400), json={"url": moved})


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    at, url = f"{WEBHOOKS}/{ids['webhook']}", guide.url + receiver.PATH
    guide.check("the test arrives", _latest(guide)["event"]["type"], "webhook.test")

    guide.say("It gets a new secret, and a tag is added to the catalogue.")
    guide.call("PATCH", at, {"types": ["tag.*"]})
    secret = guide.call("POST", f"{at}/rotate-secret")["secret"]
    guide.save("/host/catalog/tags/demo-fleeting", {"name": "Fleeting"})
    got = _latest(guide)
    event = Webhook(secret).verify(got["body"], got["headers"])
    guide.check("the signed event names the tag", event["subject"]["id"], "demo-fleeting")

    guide.say("The endpoint answers 410 when the tag is deleted.")
    guide.call("PATCH", at, {"url": f"{url}?status=410"})
    guide.call("DELETE", "/host/catalog/tags/demo-fleeting", status=204)
    refused = _latest(guide)
    off = guide.call("GET", at)
    guide.check("it is switched off", (off["isActive"], off["offReason"]), (False, "GONE"))

    guide.say("The host mends it, and asks for what it missed.")
    guide.call("PATCH", at, {"url": url, "isActive": True})
    guide.call("POST", f"{at}/replay", {"after": off["missedAfter"]})
    guide.check("the same event comes again", _latest(guide)["event"], refused["event"])
    attempts = guide.call("GET", f"{at}/deliveries")["data"][0]["attempts"]
    guide.check("both attempts are listed", [each["statusCode"] for each in attempts], [410, 200])


def _latest(guide: Guide) -> Any:
    guide.run_job("feed_catch_up")
    guide.drain()
    return guide.call("GET", receiver.PATH)["data"][-1]


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"See what the demo's webhook was sent:\n\n  curl {url}{receiver.PATH}\n"
