"""Decides what a run does at a step, and where it goes from there. It reads and writes nothing."""

from dataclasses import dataclass
from datetime import timedelta

from handbill.journeys.definition import BranchStep, Node, WaitForStep, WaitStep


@dataclass(frozen=True)
class Facts:
    """What is known of a run that is due at a step."""

    has_waited: bool = False
    """It began this step's wait earlier, and that wait is now over."""
    has_heard: bool = False
    """The event of its `wait_for` came in time, or just before it reached that step."""
    fits: bool = False
    """Its user fits the rule of its `branch` at this moment."""


@dataclass(frozen=True)
class Wait:
    """The run stays at its step for this long, or until the event that it `awaits`."""

    duration: timedelta
    awaits: str | None = None


@dataclass(frozen=True)
class Go:
    """The step is done, and the run goes on at once. None stands for the journey's end."""

    to: str | None


def decide(node: Node, facts: Facts) -> Wait | Go:
    match node.step:
        case WaitStep(minutes=minutes) if not facts.has_waited:
            return Wait(timedelta(minutes=minutes))
        case WaitForStep(minutes=minutes, event=event) if not (facts.has_waited or facts.has_heard):
            return Wait(timedelta(minutes=minutes), event)
        case WaitForStep():
            return Go(node.then if facts.has_heard else node.otherwise)
        case BranchStep():
            return Go(node.then if facts.fits else node.otherwise)
        case _:
            return Go(node.next)
