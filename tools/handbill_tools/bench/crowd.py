"""Visitors who load a running system over HTTP, and note what its reports must then show."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from time import perf_counter
from typing import Any
from urllib.parse import urlsplit

import orjson

from handbill_tools.bench.visits import AGENTS, COUNTRIES, LANGUAGES

PATIENCE_SECONDS = 35
SEEN_SHARE = 0.5
CLICKED_SHARE = 0.2
REPEATED_SHARE = 0.1


@dataclass(frozen=True)
class Site:
    url: str
    banner_slug: str
    ad_key: str


@dataclass
class Record:
    seconds: dict[str, list[float]] = field(default_factory=dict)
    """The time that each request took, by its kind."""
    errors: Counter[str] = field(default_factory=Counter)
    accepted: Counter[str] = field(default_factory=Counter)
    """Distinct events, by kind."""
    in_doubt: Counter[str] = field(default_factory=Counter)
    """Events whose request failed, and which may or may not have been taken."""

    def add(self, other: "Record") -> None:
        for kind, seconds in other.seconds.items():
            self.seconds.setdefault(kind, []).extend(seconds)
        self.errors += other.errors
        self.accepted += other.accepted
        self.in_doubt += other.in_doubt


def browse(site: Site, connections: int, seconds: float, most_pages: int) -> tuple[Record, float]:
    """Each connection asks again as soon as it is answered. Also gives the seconds that it took."""
    start, whole = perf_counter(), Record()

    def keep_browsing(seed: int) -> Record:
        visitor = Visitor(site, random.Random(seed))
        with closing(visitor.connection):
            for _ in range(most_pages // connections):
                visitor.open_page()
                if perf_counter() - start > seconds:
                    break
        return visitor.record

    with ThreadPoolExecutor(connections) as threads:
        for record in threads.map(keep_browsing, range(connections)):
            whole.add(record)
    return whole, perf_counter() - start


class Visitor:
    """One visitor's connection. It uses http.client, since httpx takes too much of the CPU."""

    def __init__(self, site: Site, chance: random.Random) -> None:
        self.connection = HTTPConnection(urlsplit(site.url).netloc, timeout=PATIENCE_SECONDS)
        self.record = Record()
        self._site, self._chance = site, chance
        self._headers: dict[str, str] = {}

    def open_page(self) -> None:
        chance = self._chance
        self._headers = {
            "accept-language": chance.choice(LANGUAGES),
            "content-type": "application/json",
            "user-agent": chance.choice(AGENTS).format(chance.randrange(110, 140)),
            "x-country-code": chance.choice(COUNTRIES),
            "x-device-id": chance.randbytes(8).hex(),
        }
        banners, ads = chance.choice((self._serve_banners, self._serve_ad, self._decide))()
        self.record.accepted["ad_impression"] += len(ads)
        for banner in banners[:1]:
            event = {"trackingToken": banner["trackingToken"]}
            if chance.random() < SEEN_SHARE:
                self._report("banner_impression", "POST", "/banners/events/impression", 202, event)
                if chance.random() < CLICKED_SHARE:
                    self._report("banner_click", "POST", "/banners/events/click", 202, event)
        for ad in ads:
            view, click = (ad[url].removeprefix(self._site.url) for url in ("viewUrl", "clickUrl"))
            if chance.random() < SEEN_SHARE:
                self._report("ad_view", "PATCH", view, 202)
                if chance.random() < CLICKED_SHARE:
                    self._report("ad_click", "GET", click, 302)

    def _serve_banners(self) -> tuple[list[Any], list[Any]]:
        body = self._ask("banner_serve", "GET", f"/banners/serve/{self._site.banner_slug}", 200)
        return orjson.loads(body)["banners"] if body else [], []

    def _serve_ad(self) -> tuple[list[Any], list[Any]]:
        path = f"/marketplace/ads/campaign_placements/{self._site.ad_key}"
        body = self._ask("ad_serve", "GET", path, 200)
        self.record.in_doubt["ad_impression"] += body is None
        return [], [orjson.loads(body)] if body else []

    def _decide(self) -> tuple[list[Any], list[Any]]:
        page = {"slots": [{"key": self._site.banner_slug}, {"key": self._site.ad_key}]}
        body = self._ask("decisions", "POST", "/decisions", 200, page)
        if body is None:
            self.record.in_doubt["ad_impression"] += 1
            return [], []
        house, paid = orjson.loads(body)["decisions"]
        if (house["kind"], paid["kind"]) != ("house", "paid"):
            self.record.errors["decisions: an empty slot"] += 1
        return house["items"], paid["items"]

    def _report(self, kind: str, method: str, path: str, status: int, body: object = None) -> None:
        sends = 2 if self._chance.random() < REPEATED_SHARE else 1
        taken = sum(self._ask(kind, method, path, status, body) is not None for _ in range(sends))
        (self.record.accepted if taken else self.record.in_doubt)[kind] += 1
        if kind == "ad_click":  # Its report has the repeats too, beside the unique clicks.
            self.record.accepted["ad_click_or_repeat"] += taken
            self.record.in_doubt["ad_click_or_repeat"] += sends - taken

    def _ask(
        self, kind: str, method: str, path: str, status: int, body: object = None
    ) -> bytes | None:
        """The answer's body, or None after an error."""
        sent = None if body is None else orjson.dumps(body)
        start = perf_counter()
        try:
            self.connection.request(method, path, sent, self._headers)
            answer = self.connection.getresponse()
            content, outcome = answer.read(), str(answer.status)
        except (OSError, HTTPException) as error:
            self.connection.close()
            content, outcome = b"", type(error).__name__
        self.record.seconds.setdefault(kind, []).append(perf_counter() - start)
        if outcome == str(status):
            return content
        self.record.errors[f"{kind}: {outcome}"] += 1
        return None
