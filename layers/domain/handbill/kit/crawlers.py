"""Recognises crawlers by the long list of the package `is-bot`, for writers and jobs.

That list takes nearly all that is not a browser for a bot. Apps and servers report real people, so
their agents are let through before it is asked.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, NotRequired

from typing_extensions import TypedDict

from handbill.kit import process, traffic
from handbill.kit.traffic import InvalidTraffic

if TYPE_CHECKING:
    from is_bot import Bots

_HTTP_LIBRARY = (
    r"^(curl|wget|httpie|postman|insomnia|okhttp|ktor|dart|python|aiohttp|node|undici|axios|got\b"
    r"|deno|bun/|next\.js|go-http|go-resty|java|apache-http|reactornetty|ahc/|guzzle|php|symfony"
    r"|wordpress/|ruby|faraday|http\.rb|rest-?client|restsharp|reqwest|hackney|libwww-perl)"
)
# Apps and bots alike put a library's name after their own, so the rest of the agent decides.
_LIBRARY_AND_VERSION = (
    r"\b(okhttp|(lib)?curl|http-?client|guzzlehttp|aiohttp|python(-requests|-httpx|-urllib3?)?"
    r"|axios|java|php|ruby|dart)/\d[\w.-]*"
)
_NATIVE_APP = r"^(?!mozilla).*(android|\bios\b|iphone|ipad|cfnetwork|darwin/|fban/|ucbrowser)"
_BROWSER_IN_APP = r"; wv\)|mobile/\w+ (?!.*(safari/|compatible))|sogou(mobile|mse|search)"
_NAME_AND_VERSION = r"[\w .-]+/\d[\d.]*"


class Screened(TypedDict):
    """What every queued event has. Messages of the first release have no agent."""

    invalid_reason: str
    user_agent: NotRequired[str]


def set_aside(events: Iterable[Screened]) -> None:
    """Give a reason to each event that came from a crawler and has none yet."""
    for event in events:
        if not event["invalid_reason"] and is_crawler(event.get("user_agent", "")):
            event["invalid_reason"] = InvalidTraffic.CRAWLER.value


@lru_cache(maxsize=16_384)
def is_crawler(agent: str) -> bool:
    if re.search(f"{_HTTP_LIBRARY}|{_NATIVE_APP}|{_BROWSER_IN_APP}", agent.lower()):
        return False
    rest, libraries = re.subn(_LIBRARY_AND_VERSION, "app/1", traffic.without_phone_model(agent))
    bots = _bots_by_name() if libraries or re.fullmatch(_NAME_AND_VERSION, agent) else _bots()
    return bool(bots.is_bot(rest))


@process.once
def _bots() -> "Bots":
    # Imported late, since a function that redirects clicks imports a writer in case SQS is down.
    from is_bot import Bots

    return Bots()


@process.once
def _bots_by_name() -> "Bots":
    """The list without its patterns that match any name and version, as many an app sends."""
    from is_bot import Bots

    bots = Bots()
    bots.exclude(bots.matches("Shop/4") + bots.matches("Shop/4.2"))
    return bots
