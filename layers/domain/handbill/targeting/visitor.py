"""What a request reveals about its visitor, for each rule type."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import lru_cache
from urllib.parse import urlsplit

from handbill.kit import host_names
from handbill.kit.errors import Invalid
from handbill.kit.http.request import Viewer
from handbill.targeting.devices import device_of
from handbill.targeting.page_context import NO_CONTEXT
from handbill.targeting.rules import Visitor

_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_LONGEST_HEADER = 512
_BEFORE_HOST = re.compile("([A-Za-z][A-Za-z0-9+.-]*:)?//")
# A language may have a retired code beside its own, and Norwegian has two written forms.
_LANGUAGE_ALIASES = [
    ("no", "nb"),
    ("no", "nn"),
    ("he", "iw"),
    ("id", "in"),
    ("yi", "ji"),
    ("jv", "jw"),
    ("ro", "mo"),
    ("fil", "tl"),
    ("zh", "cmn"),
]
# An Android app's name is its maker's domain backwards, which for these is not the app's site.
_APP_HOSTS = {
    "com.google.android.gm": "mail.google.com",
    "com.google.android.youtube": "youtube.com",
    "com.zhiliaoapp.musically": "tiktok.com",
}


def describe(
    headers: Mapping[str, str], query: Mapping[str, str], viewer: Viewer, local_now: datetime
) -> Visitor:
    header = headers.get
    referrer = query.get("referrer", header("referer"))
    return {
        **device_and_country(headers, query),
        "language": preferred_language(header("accept-language", "")[:_LONGEST_HEADER]),
        "login_state": ("logged_in" if viewer.user_id else "anonymous",),
        "user_segment": tuple(map(str.casefold, viewer.segments)),
        **time_values(local_now),
        "new_visitor": (_is_new(headers, query),),
        "referrer_domain": domains_of(referrer[:_LONGEST_HEADER]) if referrer else (),
        **NO_CONTEXT,
    }


def device_and_country(headers: Mapping[str, str], query: Mapping[str, str]) -> Visitor:
    """The part of `describe` that a paid ad can be targeted by."""
    device = device_of(
        headers.get("user-agent", "")[:_LONGEST_HEADER],
        stated=query.get("deviceType") or headers.get("x-device-type", ""),
        mobile_hint=headers.get("sec-ch-ua-mobile", ""),
    )
    country = country_of(headers)
    return {"device": (device,), "country": (country,) if country else ()}


def with_segments(visitor: Visitor, names: Iterable[str]) -> Visitor:
    """The same visitor, in these segments as well as those that their token claims."""
    return {**visitor, "user_segment": (*visitor["user_segment"], *map(str.casefold, names))}


def time_values(local_now: datetime) -> Visitor:
    return {"hour_of_day": (local_now.hour,), "day_of_week": (local_now.isoweekday() % 7,)}


def country_of(headers: Mapping[str, str]) -> str:
    """The country's code in lower case, or an empty string if no header has one."""
    header = headers.get
    code = header("x-country-code") or header("cf-ipcountry") or header("cloudfront-viewer-country")
    return (code or "").strip().lower()[:_LONGEST_HEADER]


@lru_cache(maxsize=1024)
def preferred_language(accept_language: str) -> tuple[str, ...]:
    """The primary subtag with the highest weight, the first among equals, and its aliases."""
    best, best_weight = "", 0.0
    for choice in "".join(accept_language.lower().split()).split(","):
        tag, _, weight_text = choice.partition(";q=")
        subtag = tag.replace("_", "-").partition("-")[0]
        try:
            weight = float(weight_text or 1)
        except ValueError:
            continue
        if subtag.isalpha() and best_weight < weight <= 1:
            best, best_weight = subtag, weight
    aliases = [code for pair in _LANGUAGE_ALIASES if best in pair for code in pair if code != best]
    return (best, *aliases) if best else ()


@lru_cache(maxsize=1024)
def domains_of(referrer: str) -> tuple[str, ...]:
    """The host of a URL or a bare host, and every domain above it. An app stands for its site."""
    referrer = referrer.strip()
    try:
        url = urlsplit(referrer if _BEFORE_HOST.match(referrer) else f"//{referrer}")
    except ValueError:
        return ()
    host = url.hostname or ""
    if url.scheme != "android-app":
        return _with_parents(host)
    site = _APP_HOSTS.get(host) or ".".join(reversed(host.split(".")))
    return _with_parents(site) + _with_parents(host)


def _with_parents(host: str) -> tuple[str, ...]:
    return host_names.with_parent_domains(host_names.canonical(host))


def _is_new(headers: Mapping[str, str], query: Mapping[str, str]) -> bool:
    stated = query.get("newVisitor") or query.get("new_visitor")
    if not stated:
        return not (headers.get("x-device-id") or headers.get("x-session-id"))
    if stated.lower() not in _FLAGS:
        raise Invalid({"newVisitor": "must be true or false"})
    return _FLAGS[stated.lower()]
