"""One drill: stock the system, work it through a storm, let it settle, and check it."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta
from itertools import count
from pathlib import Path
from threading import Event
from typing import NamedTuple

import httpx

from handbill_tools.drills.client import Caller, Client
from handbill_tools.drills.faults.kinds import Kind
from handbill_tools.drills.faults.storm import Storm
from handbill_tools.drills.guards import Guard, scratch_application
from handbill_tools.drills.record import Finding
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.ads import Ads
from handbill_tools.drills.workloads.auctions import Auctions
from handbill_tools.drills.workloads.banner_budgets import BannerBudgets
from handbill_tools.drills.workloads.banners import Banners
from handbill_tools.drills.workloads.checkout import Checkout
from handbill_tools.drills.workloads.coupons import Coupons
from handbill_tools.drills.workloads.decisions import Decisions
from handbill_tools.drills.workloads.erasure import Erasure
from handbill_tools.drills.workloads.experiments import Experiments
from handbill_tools.drills.workloads.feed import Feed
from handbill_tools.drills.workloads.journeys import Journeys
from handbill_tools.drills.workloads.outreach import Outreach
from handbill_tools.drills.workloads.promotion_budgets import PromotionBudgets
from handbill_tools.drills.workloads.refunds import Refunds
from handbill_tools.drills.workloads.segments import Segments
from handbill_tools.drills.workloads.sms import Sms
from handbill_tools.drills.workloads.webhooks import Webhooks
from handbill_tools.drills.workloads.workload import Workload
from handbill_tools.local.system import LocalSystem
from handbill_tools.tour.guide import guiding

PRODUCTS: dict[str, type[Workload]] = {
    "banners": Banners,
    "ads": Ads,
    "coupons": Coupons,
    "checkout": Checkout,
    "outreach": Outreach,
    "refunds": Refunds,
    "promotion-budgets": PromotionBudgets,
    "banner-budgets": BannerBudgets,
    "auctions": Auctions,
    "feed": Feed,
    "webhooks": Webhooks,
    "decisions": Decisions,
    "segments": Segments,
    "journeys": Journeys,
    "experiments": Experiments,
    "erasure": Erasure,
    "sms": Sms,
}
# All callers have one address and one admin. Each request is still counted against its limit.
RATE_LIMITS = (
    "BANNER_SERVE_RATE_LIMIT",
    "BANNER_EVENT_RATE_LIMIT",
    "AD_SERVE_RATE_LIMIT",
    "AD_EVENT_RATE_LIMIT",
    "DECISION_SLOT_RATE_LIMIT",
    "PROMOTION_ADMIN_RATE_LIMIT",
    "CHECKOUT_RATE_LIMIT",
)
OVERTIME_SECONDS = 180
"""How long the work may go on past its operations, for a kind of fault that has not happened."""
MOST_HOURS_TO_SETTLE = 12


class Pace(NamedTuple):
    callers: int
    workers: int
    """For each function."""
    gap: int
    """Operations between faults."""
    slow_every: int
    """The faults that last for seconds are in one round of so many."""
    nights: int
    """That pass during the work. After three, a payment would no longer be followed up."""


LONG = Pace(callers=8, workers=3, gap=100, slow_every=4, nights=2)
# Starting its workers is most of what a short drill costs, so it has few.
SHORT = Pace(callers=4, workers=2, gap=20, slow_every=2, nights=0)
# Each fault stops the work for a moment, which in so many operations adds up to minutes.
VERY_LONG = LONG._replace(gap=200, slow_every=2)
LONG_FROM_OPERATIONS = 5000
VERY_LONG_FROM_OPERATIONS = 50_000


@dataclass(frozen=True)
class Plan:
    operations: int = 20_000
    seed: int = 1
    products: Sequence[str] = tuple(PRODUCTS)
    without: Guard | None = None

    @property
    def pace(self) -> Pace:
        if self.operations >= VERY_LONG_FROM_OPERATIONS:
            return VERY_LONG
        return LONG if self.operations >= LONG_FROM_OPERATIONS else SHORT


@dataclass(frozen=True)
class Report:
    seconds: float
    counts: Counter[str]
    faults: dict[Kind, int]
    compared: Counter[str]
    findings: list[Finding]


def run(plan: Plan, folder: Path, say: Callable[[str], None] = lambda _: None) -> Report:
    began = time.monotonic()

    def tell(news: str) -> None:
        say(f"{time.monotonic() - began:7.0f} s  {news}")

    system = LocalSystem(
        folder / "data",
        schedules=False,
        environ=dict.fromkeys(RATE_LIMITS, "1000000"),
        application=scratch_application(folder / "application", plan.without),
        workers=plan.pace.workers,
    )
    with system, guiding(system) as guide, ExitStack() as stops, ThreadPoolExecutor() as threads:
        tell("stocking")
        scene = Scene(system, guide, stops)
        workloads = list(threads.map(lambda name: PRODUCTS[name](scene), plan.products))
        with httpx.Client(base_url=system.url, timeout=60, trust_env=False) as http:
            client = Client(http, scene.record)
            storm = Storm(scene, workloads, client, plan.seed)
            _work(plan, client, workloads, storm, tell)
        tell("settling")
        for workload in workloads:
            workload.check_before_time_passes()
        _settle(scene, workloads, storm)
        tell("checking")
        for workload in workloads:
            workload.check()
        for queue, depth in system.aws.depths().items():
            scene.record.equal("messages left", queue, depth, 0)
    record = scene.record
    never = [Finding("faults", kind, 0, "at least 1") for kind in storm.missing()]
    faults = {kind: scene.faults[kind] for kind in Kind if kind in storm.kinds}
    seconds = time.monotonic() - began
    return Report(seconds, client.counts, faults, record.compared, record.findings + never)


def _work(
    plan: Plan,
    client: Client,
    workloads: Sequence[Workload],
    storm: Storm,
    tell: Callable[[str], None],
) -> None:
    weights = {episode: weight for each in workloads for episode, weight in each.episodes().items()}
    numbers, enough = count(), Event()

    def operations() -> int:
        return client.counts["operations"]

    def play() -> None:
        while not enough.is_set():
            number = next(numbers)
            caller = Caller(client, plan.seed, f"episode-{number}")
            [drawn] = caller.random.choices(list(weights), list(weights.values()))
            # Each is played once first, so that the shortest drill leaves none out.
            (list(weights)[number] if number < len(weights) else drawn)(caller)

    with (
        storm.running(plan.pace.gap, plan.pace.slow_every, plan.operations),
        ThreadPoolExecutor(plan.pace.callers) as pool,
    ):
        players = [pool.submit(play) for _ in range(plan.pace.callers)]

        def work_until(reached: Callable[[], bool]) -> None:
            while not (reached() or storm.is_broken or any(each.done() for each in players)):
                time.sleep(0.1)

        def work_through(share: float) -> None:
            work_until(lambda: operations() >= share * plan.operations)
            tell(f"{operations():,} operations")

        try:
            work_through(0)
            for night in range(1, plan.pace.nights + 1):
                work_through(night / (plan.pace.nights + 1))
                storm.pass_a_night()
            work_through(1)
            if missing := storm.missing():
                tell(f"going on until there are {', '.join(missing)}")
            give_up_at = time.monotonic() + OVERTIME_SECONDS
            work_until(lambda: not storm.missing() or time.monotonic() > give_up_at)
        finally:
            enough.set()
        for player in players:
            player.result()


def _settle(scene: Scene, workloads: Sequence[Workload], storm: Storm) -> None:
    """Nothing here mends data: it only lets time pass, and the queues and jobs do their work."""
    for _ in range(MOST_HOURS_TO_SETTLE):
        storm.courier.deliver(everything=True)
        scene.advance_clock(timedelta(hours=1))
        for job in storm.jobs:
            scene.run_job(job)
        scene.system.drain()
        unsettled = [type(each).__name__ for each in workloads if not each.is_settled()]
        if storm.courier.deliver(everything=True):
            unsettled.append("callbacks")
        if not unsettled:
            break
    scene.record.equal("settling", "what is still under way", unsettled, [])
    scene.advance_clock(timedelta(days=4))  # Until every ad that was sold has run.
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(scene.run_job, storm.nightly_jobs))
    scene.system.drain()  # The nightly jobs emit events, and so nudge the feed's readers.
    scene.run_job("audit")
