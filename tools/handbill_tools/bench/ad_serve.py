"""A warm serve of a paid ad: against a committed insert and a Redis PING, and through the link."""

import json
import random
from datetime import UTC, datetime
from itertools import cycle, islice
from urllib.parse import urlencode
from uuid import uuid4

from handbill_tools.bench import baselines, visits
from handbill_tools.bench.ad_stock import CATEGORY, KEY, KEYWORD, MATCHING, stock
from handbill_tools.bench.harness import Figures, FunctionProcess, check, compare, function_process
from handbill_tools.bench.link import measure_through_link
from handbill_tools.local.inline import InlineSystem

ROUNDS = 40
CALLS_A_ROUND = 50
PAGE = urlencode({"category": CATEGORY, "keyword": KEYWORD})
SERVE = f"/marketplace/ads/campaign_placements/{KEY}?{PAGE}"
INSERT = """
INSERT INTO ad_impressions (id, booking_id, viewer_id, invalid_reason, created_at, day)
VALUES (:id, :ad, NULL, '', :at, :day)
"""
STORED = """
SELECT count(*), (SELECT sum(impressions) FROM ad_daily_counts)
FROM ad_impressions WHERE id = ANY(CAST(:ids AS uuid[]))
"""


def measure(system: InlineSystem) -> Figures:
    ads = [ad["id"] for ad in stock(system, targeting=MATCHING)["placements"]]
    chance = random.Random(0)
    served: list[dict[str, str]] = []

    def serve(process: FunctionProcess) -> list[float]:
        crowd = [visits.visit(system, SERVE, chance) for _ in range(CALLS_A_ROUND)]
        seconds, answers = process.invoke(crowd)
        check("the statuses", {answer["statusCode"] for answer in answers}, {200})
        served.extend(json.loads(answer["body"]) for answer in answers)
        return seconds

    with function_process(system, "ad_serve") as process:

        def insert() -> list[float]:
            rows = [_row(ad["id"]) for ad in served[-CALLS_A_ROUND:]]
            stores = system.postgres.url, system.valkey.url
            return process.run(baselines.insert_and_ping, *stores, INSERT, rows)

        figures = compare(process, lambda: serve(process), insert, rounds=ROUNDS)
        served_directly = len(served)
        figures |= measure_through_link(system, "ad_serve", serve)

        check("the rotation", [ad["id"] for ad in served], list(islice(cycle(ads), len(served))))
        with system.postgres.connect() as database:
            stored = database.run(STORED, ids=[ad["impressionId"] for ad in served])
        check("the impressions stored and counted", stored, [[len(served)] * 2])
        visits.check_logged(process, served_directly)
        limit = int(system.environment("ad_serve")["AD_SERVE_RATE_LIMIT"])
        # The stranger's country is not known, so no ad matches.
        visits.check_limited(process, visits.stranger(SERVE), limit, status=204)
    return figures


def _row(ad: str) -> dict[str, str]:
    now = datetime.now(UTC)
    return {"id": str(uuid4()), "ad": ad, "at": now.isoformat(), "day": now.date().isoformat()}
