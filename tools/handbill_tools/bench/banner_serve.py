"""A warm serve: against one Redis PING, and through the link."""

import json
import random
from collections.abc import Sequence

from handbill_tools.bench import baselines, visits
from handbill_tools.bench.banner_stock import SHOWN, stock
from handbill_tools.bench.harness import Figures, FunctionProcess, check, compare, function_process
from handbill_tools.bench.link import measure_through_link
from handbill_tools.bench.tested_banner import BannerUnderTest
from handbill_tools.local.events import Event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.banners import SERVE

ROUNDS = 40
# A PING between two serves would find the CPU's caches cold, and flatter the ratio.
CALLS_A_ROUND = 50


def measure(system: InlineSystem) -> Figures:
    stocked = stock(system)
    winners = [ids["bannerPublicId"] for ids in stocked[-SHOWN:]]
    tested = BannerUnderTest(system, stocked[0]["placementPublicId"])
    chance = random.Random(0)
    tokens: list[str] = []

    def serve(process: FunctionProcess, crowd: Sequence[Event] = ()) -> list[float]:
        crowd = crowd or [
            visits.visit(system, SERVE, chance, users=tested.users) for _ in range(CALLS_A_ROUND)
        ]
        seconds, answers = process.invoke(list(crowd))
        for visit, answer in zip(crowd, answers, strict=True):
            check("the status", answer["statusCode"], 200)
            shown = json.loads(answer["body"])["banners"]
            expected = tested.winners(visit, winners)
            check("the banners", [banner["publicId"] for banner in shown], expected)
            tokens.extend(banner["trackingToken"] for banner in shown)
        return seconds

    # The process must build the snapshot itself, and send the entries, so that its memory
    # includes the database driver and the queue's client.
    system.valkey.empty()
    with function_process(system, "banner_serve") as process:
        serve(process, tested.first_visits(SERVE, chance))

        def ping() -> list[float]:
            return process.run(baselines.ping, system.valkey.url, CALLS_A_ROUND)

        figures = compare(process, lambda: serve(process), ping, rounds=ROUNDS)
        visits.check_logged(process, len(tokens) // SHOWN)
        limit = int(system.environment("banner_serve")["BANNER_SERVE_RATE_LIMIT"])
        visits.check_limited(process, visits.stranger(SERVE), limit)

    figures |= measure_through_link(system, "banner_serve", serve)
    check("distinct tracking tokens", len(set(tokens)), len(tokens))
    tested.check_entered()
    # Nothing measures this key, but a program that reads the JSON may look it up.
    return figures | {"ratio_on_one_core": None}
