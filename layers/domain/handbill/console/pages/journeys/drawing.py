"""Lays a journey's definition out as the boxes and lanes that `journeys/flow.html` draws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import select

from handbill.console.pages.journeys import wording
from handbill.console.pages.segments.listing import names_in
from handbill.console.rule_wording import Names
from handbill.journeys import definition as nodes
from handbill.kit.db.work import Work
from handbill.messaging.previews import UNSAVED
from handbill.messaging.template_tables import MessageTemplate


class Gap(NamedTuple):
    """A place where a step could be added."""

    parent: str | None
    """The key of the fork that it is under. The journey's own list of steps has none."""
    side: str
    """One of `steps`, `then` and `else`."""
    after: str | None
    before: str | None
    """The keys of the steps on either side of it, in its own lane."""


@dataclass(frozen=True)
class Box:
    step: nodes.Step
    key: str
    kind: str
    sentence: str
    hint: str = ""
    page: str = ""
    """Where the hint leads."""
    arms: tuple["Lane", ...] = ()
    is_first: bool = False
    is_last: bool = False


@dataclass(frozen=True)
class Lane:
    """Steps that follow one another."""

    boxes: list[Box]
    parent: str | None = None
    side: str = "steps"
    label: str = ""

    def gap(self, position: int) -> Gap:
        keys = [None, *(box.key for box in self.boxes), None]
        return Gap(self.parent, self.side, keys[position], keys[position + 1])

    def walk(self) -> Iterator[Box]:
        for box in self.boxes:
            yield box
            for arm in box.arms:
                yield from arm.walk()


@dataclass(frozen=True)
class Drawing:
    trigger: str
    conditions: list[str]
    lane: Lane
    exit: str

    @property
    def boxes(self) -> dict[str, Box]:
        """Every step by its key, in reading order."""
        return {box.key: box for box in self.lane.walk()}


def of(work: Work, definition: nodes.Definition) -> Drawing:
    """Lay out a definition. A step that has no id yet, as in a recipe, is keyed by its path."""
    steps = [step for step, _ in nodes.walk(definition.steps)]
    paths = (path for step, path in nodes.walk(definition.steps) if not step.id)
    rules = [step.rule for step in steps if isinstance(step, nodes.BranchStep)]
    names = names_in(work, [*rules, *filter(None, [definition.audience])])
    keys = [step.template for step in steps if isinstance(step, nodes.MessageStep)]
    live = select(MessageTemplate).filter_by(deleted_at=None).where(MessageTemplate.key.in_(keys))
    templates = {each.key: each for each in work.session.scalars(live)} if any(keys) else {}
    return Drawing(
        wording.trigger(definition.trigger),
        wording.conditions(definition, names),
        Lane(_boxes(nodes.with_ids(definition.steps, paths), names, templates)),
        wording.exit_on(definition.exit_on),
    )


def _boxes(
    steps: Sequence[nodes.Step], names: Names, templates: Mapping[str | None, MessageTemplate]
) -> list[Box]:
    boxes = []
    for index, step in enumerate(steps):
        key, sentence, hint, page = str(step.id), wording.step(step, names), "", ""
        arms: tuple[Lane, ...] = ()
        if isinstance(step, nodes.Fork):
            yes, no = wording.sides(step)
            arms = (
                Lane(_boxes(step.then, names, templates), key, "then", yes),
                Lane(_boxes(step.otherwise, names, templates), key, "else", no),
            )
        elif isinstance(step, nodes.MessageStep) and (template := templates.get(step.template)):
            sentence = wording.message(template.channel, template.title)
            hint, page = f"Template: {template.label}", f"/console/outreach/templates/{template.id}"
        elif isinstance(step, nodes.MessageStep) and step.promotion_id:
            hint = "With a code of their own" if step.unique_codes else "With a promotion's code"
            page = "" if step.promotion_id == UNSAVED else f"/console/coupons/{step.promotion_id}"
        is_last = index == len(steps) - 1
        boxes.append(Box(step, key, step.type, sentence, hint, page, arms, index == 0, is_last))
    return boxes
