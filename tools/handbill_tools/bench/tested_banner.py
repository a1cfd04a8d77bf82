"""A banner under test, and the regular visitors whom the serving benchmarks enter in it."""

import random

from handbill.experiments.assignment import Arm, arm_of
from handbill_tools.bench import banner_stock, visits
from handbill_tools.bench.harness import check
from handbill_tools.local.events import Event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour import banners
from handbill_tools.tour.guide import ADMIN, Guide

USERS = 40
_ARMS = (Arm("control", 1), Arm("treated", 1))


class BannerUnderTest:
    """It ranks just before a stocked placement's winners, and reaches half of the users."""

    def __init__(self, system: InlineSystem, placement: str) -> None:
        self._system = system
        self._guide = guide = Guide(system.client, system.token(**ADMIN))
        self.users = [f"regular-{number}" for number in range(USERS)]
        design = {"name": "One more banner", "arms": [arm._asdict() for arm in _ARMS]}
        self._experiment = guide.create("/api/admin/experiments", design)["id"]
        self._banner = banners.launch(
            guide,
            placement,
            "Offer under test",
            order=banner_stock.CANDIDATES - banner_stock.SHOWN - 1,
            audience={"country": visits.COUNTRIES},
            experiment={"id": self._experiment, "arms": ["treated"]},
        )["bannerPublicId"]
        guide.call("POST", f"/api/admin/experiments/{self._experiment}/start")

    def first_visits(self, path: str, chance: random.Random, body: bytes = b"") -> list[Event]:
        return [
            visits.visit(self._system, path, chance, body, users=[user], signed_in_share=1)
            for user in self.users
        ]

    def winners(self, visit: Event, untested: list[str]) -> list[str]:
        """The banners that a visit should get, given those that win without this one."""
        headers = visit["headers"]
        arm = arm_of(self._experiment, _ARMS, headers["x-device-id"])
        is_reached = "authorization" in headers and arm == "treated"
        return [self._banner, *untested[:-1]] if is_reached else untested

    def check_entered(self) -> None:
        self._system.drain()
        results = self._guide.call("GET", f"/api/admin/experiments/{self._experiment}/results")
        check("the people entered", sum(arm["users"] for arm in results["arms"]), USERS)
