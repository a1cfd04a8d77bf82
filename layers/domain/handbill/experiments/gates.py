"""Whom an item under test may reach. Serving functions import this, so it stays light."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self
from uuid import UUID

from handbill.experiments import assignment
from handbill.experiments.assignment import Arm

HELD_OUT = "held_out"
MARKETED = "marketed"


@dataclass(frozen=True)
class Gate:
    """An experiment as one item sees it: all of its arms, and those that the item reaches."""

    experiment_id: UUID
    arms: tuple[Arm, ...]
    reaches: frozenset[str]
    is_running: bool

    def arm_of(self, user_id: str) -> str:
        return assignment.arm_of(self.experiment_id, self.arms, user_id)

    def admits(self, user_id: str | None) -> bool:
        if not (user_id and self.is_running):
            return False
        return self.arm_of(user_id) in self.reaches

    def to_json(self) -> dict[str, Any]:
        return {
            "id": str(self.experiment_id),
            "arms": [list(arm) for arm in self.arms],
            "reaches": sorted(self.reaches),
            "running": self.is_running,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        arms = tuple(Arm(*arm) for arm in stored["arms"])
        return cls(UUID(stored["id"]), arms, frozenset(stored["reaches"]), stored["running"])


def holdout_arms(percent: int) -> tuple[Arm, Arm]:
    """The arms of the global holdout. Those who are held out are its control."""
    return Arm(HELD_OUT, percent), Arm(MARKETED, 100 - percent)


def is_held_out(holdout: Gate | None, user_id: str | None) -> bool:
    """A visitor with no user id is in no arm, and so is not held out."""
    return bool(holdout and user_id and holdout.is_running and not holdout.admits(user_id))
