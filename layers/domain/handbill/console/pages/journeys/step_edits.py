"""Adding, replacing, moving and removing a step. Each function changes the steps' JSON in place."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from handbill.kit.errors import NotFound

Json = dict[str, Any]
SIDES = ("then", "else")


class Place(NamedTuple):
    """A gap, named by its neighbours, so that it stays the same gap when others edit."""

    after: str = ""
    """The id of the step before it. The first gap of a list has none."""
    parent: str = ""
    side: str = ""


class Found(NamedTuple):
    step: Json
    siblings: list[Json]
    path: str


def walk(steps: list[Json], path: str = "steps") -> Iterator[Found]:
    for index, step in enumerate(steps):
        yield Found(step, steps, f"{path}[{index}]")
        for side in SIDES:
            yield from walk(step.get(side, []), f"{path}[{index}].{side}")


def find(steps: list[Json], id: str) -> Found:
    for found in walk(steps):
        if found.step.get("id") == id:
            return found
    raise NotFound("Step")


def own_fields(step: Json) -> Json:
    """What a step's form edits."""
    return {name: value for name, value in step.items() if name not in ("id", *SIDES)}


def gap_at(steps: list[Json], place: Place) -> tuple[list[Json], int]:
    """The list that a step at this place would be in, and its index there."""
    if place.after:
        before = find(steps, place.after)
        return before.siblings, before.siblings.index(before.step) + 1
    if not place.parent:
        return steps, 0
    fork = find(steps, place.parent).step
    if place.side not in SIDES or place.side not in fork:
        raise NotFound("Step")
    return fork[place.side], 0


def insert(steps: list[Json], place: Place, step: Json) -> None:
    siblings, index = gap_at(steps, place)
    siblings.insert(index, step)


def rewrite(step: Json, fields: Json) -> None:
    """The step keeps its id, and so its figures, and the steps under it."""
    for name in own_fields(step):
        del step[name]
    step.update(fields)


def remove(steps: list[Json], id: str) -> Json:
    found = find(steps, id)
    found.siblings.remove(found.step)
    return found.step


def move(steps: list[Json], id: str, place: Place) -> None:
    """A place inside the step itself is not found, since the step is taken out first."""
    if place.after != id:
        insert(steps, place, remove(steps, id))
