"""A minute of mixed serving and tracking over HTTP, through the local runner."""

import logging
import math
import statistics
from collections import Counter
from itertools import chain
from pathlib import Path

from handbill_tools.bench import crowd, worker
from handbill_tools.bench.banner_stock import stock_through
from handbill_tools.bench.crowd import Record, Site
from handbill_tools.bench.harness import PATIENCE_SECONDS, Figures, check, scratch_child
from handbill_tools.local.system import LocalSystem
from handbill_tools.tour import ads
from handbill_tools.tour.banners import SLUG
from handbill_tools.tour.guide import Guide, guiding

SECONDS = 60
MOST_PAGES = 200_000
# Enough for every worker process to have started.
WARM_UP_PAGES = 1200
CONNECTIONS = 8
# The whole crowd has one address. Each request is still counted against its limit.
LIMITS = dict.fromkeys(
    (
        "BANNER_SERVE_RATE_LIMIT",
        "BANNER_EVENT_RATE_LIMIT",
        "AD_SERVE_RATE_LIMIT",
        "AD_EVENT_RATE_LIMIT",
        "DECISION_SLOT_RATE_LIMIT",
    ),
    "1000000",
)

log = logging.getLogger(__name__)


def measure(data: Path) -> Figures:
    with LocalSystem(data, schedules=False, environ=LIMITS) as system, guiding(system) as guide:
        placement = stock_through(guide, SLUG)[0]["placementPublicId"]
        campaign, _ = ads.open_slot(guide)
        site = Site(system.url, SLUG, ads.KEY)
        whole, _ = _browse(site, WARM_UP_PAGES)
        log.info("  loading %s for %d s", system.url, SECONDS)
        timed, seconds = _browse(site, MOST_PAGES)
        whole.add(timed)
        system.drain()
        check("the queues that hold messages", +Counter(system.aws.depths()), Counter())
        check_counted(whole, _reported(guide, placement, campaign))
    return _figures(timed, seconds, whole)


def _browse(site: Site, most_pages: int) -> tuple[Record, float]:
    """Runs the crowd in another process, so that it does not share the gateway's GIL."""
    with scratch_child(worker.__name__, "crowd", {}) as client:
        browse = (crowd.browse, (site, CONNECTIONS, SECONDS, most_pages))
        outcome: tuple[Record, float] = client.ask(browse, PATIENCE_SECONDS)
    return outcome


def _reported(guide: Guide, placement: str, campaign: str) -> dict[str, int]:
    banner = guide.call("GET", f"/admin/placements/{placement}/stats")
    ad = guide.call("GET", f"{ads.REVIEW}/{campaign}/analytics")
    return {
        "banner_impression": banner["impressions"],
        "banner_click": banner["clicks"],
        "ad_impression": ad["totalImpressions"],
        "ad_view": ad["viewedImpressions"],
        "ad_click": ad["uniqueClicks"],
        "ad_click_or_repeat": ad["totalClicks"],
    }


def check_counted(record: Record, reported: dict[str, int]) -> None:
    """Exact, unless a request failed: then its event may have been counted or not."""
    for kind, count in reported.items():
        least = record.accepted[kind]
        nearest = min(max(count, least), least + record.in_doubt[kind])
        check(f"the count of {kind}", count, nearest)


def _figures(timed: Record, seconds: float, whole: Record) -> Figures:
    """Errors and events include those of the warm-up."""
    overall = _spread(list(chain.from_iterable(timed.seconds.values())))
    rate, errors = round(overall["samples"] / seconds), whole.errors.total()
    events = whole.accepted.total() - whole.accepted["ad_click"]
    return overall | {
        "requests_a_second": rate,
        "seconds": round(seconds, 1),
        "connections": CONNECTIONS,
        "errors": errors,
        "errors_by_cause": dict(whole.errors),
        "events_counted": events,
        "kinds": {kind: _spread(each) for kind, each in sorted(timed.seconds.items())},
        "note": f"{rate:,} requests a second, {errors:,} errors, and {events:,} accepted events "
        "each counted once. The local runner and the client are part of these figures.",
    }


def _spread(seconds: list[float]) -> Figures:
    p99 = sorted(seconds)[math.ceil(len(seconds) * 0.99) - 1]
    return {
        "median_ms": round(statistics.median(seconds) * 1000, 2),
        "p99_ms": round(p99 * 1000, 2),
        "samples": len(seconds),
    }
