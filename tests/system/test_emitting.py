"""Whatever changes something tells the feed, and tells it nothing personal."""

import json
from collections import defaultdict

import pytest

from handbill.feed.event_types import EVENT_TYPES
from handbill.kit.http.function import pattern_of
from handbill_tools import openapi
from tests.system import writes
from tests.system.callers import documented_path
from tests.templates import read

_OUTREACH = "/api/admin/subscription-plans/campaigns"
_TRACKED = ("impression", "click", "conversion")
SILENT = {
    "It only answers a question.": [
        "POST /admin/decisions/explain",
        "POST /api/admin/promotions/backtest",
        "POST /host/prices",
        "POST /v2/auctions",
        "POST /api/promotions/validate",
        "POST /api/mobile/promotions/validate",
        "POST /subscriptions/validate-promo",
        f"POST {_OUTREACH}/preview",
        "POST /api/admin/journeys/{id}/test",
        "POST /api/admin/message-previews",
        "POST /api/admin/segments/preview",
    ],
    "Impressions and clicks are too many for the feed, and leave by export.": [
        "POST /decisions",
        "POST /v2/events",
        "POST /banners/events/impression",
        "POST /banners/events/click",
        "POST /marketplace/ads/impressions/{impressionId}/viewed",
        "PATCH /marketplace/ads/impressions/{impressionId}/viewed",
        *(f"POST {_OUTREACH}/{{id}}/{kind}" for kind in _TRACKED),
        *(f"POST /subscriptions/campaigns/{{id}}/{kind}" for kind in _TRACKED),
    ],
    "Activity has a log of its own, and leaves by export.": ["POST /host/users/{id}/events"],
    "Entries are too many for the feed, and leave by export.": [
        "POST /host/experiments/{id}/exposures"
    ],
    "A cart matters once it is ordered.": [
        "PUT /host/carts/{id}",
        "DELETE /host/carts/{id}",
        "PUT /host/carts/{id}/coupon",
        "DELETE /host/carts/{id}/coupon",
        "POST /api/promotions/apply",
        "POST /api/promotions/remove",
        "POST /api/mobile/promotions/apply",
        "POST /api/mobile/promotions/remove",
    ],
    "It begins something, and the event comes with the outcome.": [
        "POST /employers/ads/creatives/uploads",
        "POST /host/messages",
        "POST /messages/resubscribe/{token}",
        "POST /subscriptions/subscribe",
        "POST /subscriptions/mpesa-subscribe",
    ],
    "The host's own hold on an offer matters once it is confirmed.": [
        "POST /host/offers/redemptions",
        "POST /host/offers/redemptions/{id}/release",
    ],
    "Activity is too much for the feed, and has a log of its own.": [
        f"POST /v1/{call}" for call in ("track", "page", "screen", "group")
    ],
    "A test changes nothing.": [
        f"POST {_OUTREACH}/{{id}}/test-send",
        "POST /api/admin/message-templates/{id}/test-send",
    ],
    "A device is known only by its token, which is a secret.": [
        "POST /notifications/device-token",
        "DELETE /notifications/device-token",
    ],
}
NUDGE_WITHOUT_EMITTING = {"feed_follow", "feed_catch_up", "outreach_event_writer"}
"""The first two run the readers, which may emit, and nudge again when there is more to read. The
writer stores clicks as activity, which readers follow too."""


class Watch:
    """Notes which functions, and which successful requests, wrote to the feed."""

    def __init__(self, system, routes, sql):
        self._invoke, self._sql = system.invoke, sql
        self._routes = sorted(routes, key=lambda each: each[1].path.count("<"))
        self.emitting_functions, self.emitted_by_route = set(), defaultdict(list)

    def invoke(self, function, event):
        before = self._count()
        answer = self._invoke(function, event)
        emitted = self._count() > before
        if emitted:
            self.emitting_functions.add(function)
        if "rawPath" in event and answer["statusCode"] < 400:
            self.emitted_by_route[self._route_of(function, event)].append(emitted)
        return answer

    def _count(self):
        return self._sql("SELECT count(*) AS events FROM feed_events")[0].events

    def _route_of(self, function, event):
        called = (function, event["requestContext"]["http"]["method"])
        for name, route in self._routes:
            if (name, route.method) == called and pattern_of(route.path).fullmatch(
                event["rawPath"]
            ):
                return label(route)
        return None


def label(route):
    return f"{route.method} {documented_path(route)}"


def fields_of_the_api():
    schemas = json.loads(openapi.FILE.read_text())["components"]["schemas"]
    return {name for schema in schemas.values() for name in schema.get("properties", ())}


def functions_that_may_nudge(system):
    declared = read("template.yaml")["Resources"]
    return {
        name
        for name, function in system.stack.functions.items()
        if "NudgesFeed" in str(declared[function.logical_id]["Properties"].get("Policies"))
    }


@pytest.mark.slow
def test_every_write_emits_may_nudge_and_names_nobody(
    system, routes, signed_in, sql, clock, monkeypatch
):
    watch = Watch(system, routes, sql)
    monkeypatch.setattr(system, "invoke", watch.invoke)
    writer = writes.Writes(system, signed_in, clock)
    writer.all()

    writing = {label(route) for _, route in routes if route.method != "GET"}
    silent = {each for listed in SILENT.values() for each in listed}
    assert silent - writing == set(), "These are listed, but are no routes."
    calls = watch.emitted_by_route
    untried = sorted(writing - silent - calls.keys())
    assert untried == [], "Call these in writes.py, or list them in SILENT with a reason."
    assert [each for each in sorted(writing - silent) if not all(calls[each])] == []

    emitted = {row.type for row in sql("SELECT type FROM feed_events")}
    resources = (".created", ".updated", ".deleted")
    assert {name for name in EVENT_TYPES if not name.endswith(resources)} - emitted == set()

    changed = {row.key for row in sql("SELECT jsonb_object_keys(changes) AS key FROM feed_events")}
    assert changed - fields_of_the_api() == set(), "Bookkeeping belongs in History.internal."

    assert watch.emitting_functions | NUDGE_WITHOUT_EMITTING == functions_that_may_nudge(system)

    everything = str(sql("SELECT CAST(event AS text) FROM feed_events AS event")).lower()
    planted = (*writes.NAME.lower().split(), writes.ADDRESS.partition("@")[2], writes.PHONE[-9:])
    assert [each for each in (*planted, *writer.secrets) if each.lower() in everything] == []
