"""Recognises crawlers, link previews, scanners and prefetches by their method and headers.

The list of agents here is short, since serving functions load it. `crawlers` has the long one.
"""

import re
from collections.abc import Mapping
from enum import StrEnum
from functools import lru_cache

from handbill.kit import process


class InvalidTraffic(StrEnum):
    CRAWLER = "crawler"
    LINK_PREVIEW = "link_preview"
    SCANNER = "scanner"
    HEAD_REQUEST = "head_request"
    PREFETCH = "prefetch"
    RATE_LIMITED = "rate_limited"
    UNSIGNED = "unsigned"
    NOT_SERVED = "not_served"


# HTTP libraries are absent on purpose: apps and servers report real people through them.
_AGENTS = {
    InvalidTraffic.LINK_PREVIEW: (
        r"facebookexternalhit|facebot|twitterbot|slackbot|slack-imgproxy|linkedinbot|discordbot"
        r"|telegrambot|^whatsapp/|pinterestbot|redditbot|skypeuripreview|bingpreview|embedly"
        r"|iframely|microsoftpreview|web preview|link ?preview|url preview|vkshare|cardyb"
    ),
    InvalidTraffic.SCANNER: (
        r"(?<![a-z])scanner|urlscan|censys|masscan|zgrab|nmap|nessus|nikto|nuclei|sqlmap|qualys"
        r"|expanse|proofpoint|mimecast|barracuda|safelinks|virustotal|google-safety|pingdom"
        r"|uptimerobot|statuscake|site24x7|datadogsynthetics|lighthouse|gtmetrix"
    ),
    InvalidTraffic.CRAWLER: (
        r"(?<!cu)bot(?:[/;)+-]|$| \(|\s\d)|crawl|spider|slurp|scrapy|ia_archiver|\+https?://"
        r"|mediapartners-google|googleother|google-inspectiontool|google-read-aloud"
        r"|feedfetcher|apis-google|meta-external|chatgpt-user|perplexity-user|claude-user"
        r"|headlesschrome"
    ),
}
# A phone's model is its maker's choice, and may well end in "bot".
_ANDROID_MODEL = r"android [\d.]+; (?!compatible)(?:[a-z]{2}[-_][a-z]{2}; )?[^;)]*"
_PURPOSE_HEADERS = ("sec-purpose", "purpose", "x-purpose", "x-moz")
_LONGEST_AGENT = 512


def why_invalid(method: str, headers: Mapping[str, str]) -> InvalidTraffic | None:
    if method == "HEAD":
        return InvalidTraffic.HEAD_REQUEST
    for header in _PURPOSE_HEADERS:
        purpose = headers.get(header)
        if purpose and purpose.lower().startswith(("prefetch", "prerender", "preview")):
            return InvalidTraffic.PREFETCH
    return _classify_agent(agent_of(headers))


def agent_of(headers: Mapping[str, str]) -> str:
    """The User-Agent, cut short and in printable ASCII, so that no store can refuse it."""
    return re.sub("[^ -~]", "?", headers.get("user-agent", "")[:_LONGEST_AGENT])


def without_phone_model(agent: str) -> str:
    return re.sub(_ANDROID_MODEL, "android", agent.lower())


@lru_cache(maxsize=2048)
def _classify_agent(agent: str) -> InvalidTraffic | None:
    agent = without_phone_model(agent)
    return next((reason for reason, pattern in _patterns() if pattern.search(agent)), None)


@process.once
def _patterns() -> list[tuple[InvalidTraffic, re.Pattern[str]]]:
    return [(reason, re.compile(pattern)) for reason, pattern in _AGENTS.items()]
