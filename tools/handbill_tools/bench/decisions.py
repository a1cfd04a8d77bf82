"""Five house slots in one call: against one serve of one of them, and through the link."""

import json
import random
from collections.abc import Sequence

from handbill_tools.bench import ad_stock, visits
from handbill_tools.bench.banner_stock import SHOWN, stock
from handbill_tools.bench.harness import Figures, FunctionProcess, check, compare, function_process
from handbill_tools.bench.link import measure_through_link
from handbill_tools.bench.tested_banner import BannerUnderTest
from handbill_tools.local.events import Event
from handbill_tools.local.inline import InlineSystem

SLOTS = 5
ROUNDS = 40
CALLS_A_ROUND = 50


def measure(system: InlineSystem) -> Figures:
    slugs = [f"slot-{number}" for number in range(SLOTS)]
    stocked = [stock(system, slug)[-SHOWN:] for slug in slugs]
    *winners, last_winners = [[ids["bannerPublicId"] for ids in slot] for slot in stocked]
    tested = BannerUnderTest(system, stocked[-1][0]["placementPublicId"])
    # These ads fail only at their last rule, so all are judged and the slot goes to its banners.
    ad_stock.stock(system, slugs[0], ad_stock.MATCHING | {"keywords": ["hats"]})
    context = {"categories": [ad_stock.CATEGORY], "keywords": [ad_stock.KEYWORD]}
    page = json.dumps({"slots": [{"key": slug} for slug in slugs], "context": context}).encode()
    chance = random.Random(0)
    tokens: list[str] = []

    def decide(process: FunctionProcess, crowd: Sequence[Event] = ()) -> list[float]:
        crowd = crowd or [
            visits.visit(system, "/decisions", chance, page, users=tested.users)
            for _ in range(CALLS_A_ROUND)
        ]
        seconds, answers = process.invoke(list(crowd))
        for visit, answer in zip(crowd, answers, strict=True):
            check("the status", answer["statusCode"], 200)
            slots = [each["items"] for each in json.loads(answer["body"])["decisions"]]
            expected = [*winners, tested.winners(visit, last_winners)]
            check("the banners", [[b["publicId"] for b in items] for items in slots], expected)
            tokens.extend(banner["trackingToken"] for items in slots for banner in items)
        return seconds

    def serve(process: FunctionProcess) -> list[float]:
        path = f"/banners/serve/{slugs[0]}"
        crowd = [visits.visit(system, path, chance) for _ in range(CALLS_A_ROUND)]
        seconds, answers = process.invoke(crowd)
        shown = {len(json.loads(answer["body"])["banners"]) for answer in answers}
        check("the baseline's banners", shown, {SHOWN})
        return seconds

    # The process must build the snapshots itself, and send the entries, so that its memory
    # includes the database driver and the queue's client.
    system.valkey.empty()
    with (
        function_process(system, "decision_serve") as process,
        function_process(system, "banner_serve") as baseline,
    ):
        decide(process, tested.first_visits("/decisions", chance, page))
        figures = compare(process, lambda: decide(process), lambda: serve(baseline), rounds=ROUNDS)
        visits.check_logged(process, len(tokens) // (SLOTS * SHOWN))
        limit = int(system.environment("decision_serve")["DECISION_SLOT_RATE_LIMIT"])
        visits.check_limited(process, visits.stranger("/decisions", page), limit // SLOTS)

    figures |= measure_through_link(system, "decision_serve", decide)
    check("distinct tracking tokens", len(set(tokens)), len(tokens))
    tested.check_entered()
    return figures
