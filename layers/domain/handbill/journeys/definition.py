"""What a journey is made of: its trigger and its steps, and reading them from JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Annotated, Any, Literal, Self
from uuid import UUID

from pydantic import BeforeValidator, Field, Strict, StringConstraints, model_validator

from handbill.kit.api.fields import Flag, Name, ShortText, Slug
from handbill.kit.api.models import validate_input
from handbill.kit.api.wording import described
from handbill.kit.errors import Invalid
from handbill.messaging.content import Body, ButtonLink, Format, ImageLink, Utm
from handbill.messaging.protocol import Channel
from handbill.segments import operands, rules

MOST_STEPS = 50
DEEPEST = 5
"""How many `branch` and `wait_for` steps may lie around a step."""
MOST_EXIT_EVENTS = 10
MOST_LABELS = 10
MOST_DAYS = 3650
LONGEST_WAIT_MINUTES = 365 * 24 * 60

_STEP_ID = described(
    "^[A-Za-z0-9_-]{1,64}$", "must be 1 to 64 letters (a to z), digits, hyphens or underscores"
)
StepId = Annotated[str, StringConstraints(pattern=_STEP_ID)]
Minutes = Annotated[int, Strict(), Field(ge=1, le=LONGEST_WAIT_MINUTES)]
Days = Annotated[int, Strict(), Field(ge=1, le=MOST_DAYS)]
Labels = Annotated[list[rules.Id], Field(max_length=MOST_LABELS)]
ExitEvents = Annotated[list[Name], Field(max_length=MOST_EXIT_EVENTS)]
Where = Annotated[
    dict[rules.PropertyName, Annotated[operands.Scalar, BeforeValidator(operands.scalar)]],
    Field(max_length=rules.MOST_PROPERTIES),
]


def _optional() -> Any:
    """A field that is not written while it is null, so that a step reads as it was sent."""
    return Field(default=None, exclude_if=lambda value: value is None)


class Trigger(rules.Node):
    """What starts a run: an event whose data has the values in `where`, or joining a segment."""

    event: Name | None = _optional()
    where: Where | None = _optional()
    segment: rules.Id | None = _optional()

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if (self.event is None) == (self.segment is None):
            raise ValueError("must have either an event or a segment")
        if self.segment and self.where:
            raise ValueError("may have a where only with an event")
        return self


class BaseStep(rules.Node):
    id: StepId | None = _optional()


class MessageStep(BaseStep):
    """Sends the template that has the key `template`, or the message that is written in place."""

    type: Literal["message"]
    template: Slug | None = _optional()
    channel: Channel | None = _optional()
    title: Name | None = _optional()
    message: Body | None = _optional()
    format: Format | None = _optional()
    preheader: ShortText | None = _optional()
    call_to_action: ShortText | None = _optional()
    call_to_action_url: ButtonLink | None = _optional()
    image_url: ImageLink | None = _optional()
    promotion_id: UUID | None = _optional()
    unique_codes: Flag | None = _optional()
    code_valid_days: Days | None = _optional()
    utm: Utm | None = _optional()
    track_opens: Flag | None = _optional()

    @model_validator(mode="after")
    def _has_one_message(self) -> Self:
        if self.template and self.in_place():
            raise ValueError("may have a template or a message's own fields, but not both")
        if not self.template and self.message is None:
            raise ValueError("must have a template or a message")
        return self

    def in_place(self) -> dict[str, Any]:
        """The fields of the message that the step has itself, named as a template's are."""
        others = ("id", "type", "template")
        return {name: value for name, value in self if value is not None and name not in others}


class WaitStep(BaseStep):
    """Holds the run for a time."""

    type: Literal["wait"]
    minutes: Minutes


class WaitForStep(BaseStep):
    """Goes on with `then` as soon as the event comes, or with `else` once the time is up."""

    type: Literal["wait_for"]
    event: Name
    minutes: Minutes
    then: list["Step"] = Field(default_factory=list)
    otherwise: list["Step"] = Field(default_factory=list, alias="else")


class BranchStep(BaseStep):
    """Goes on with `then` if the user fits the rule at that moment, and with `else` if not."""

    type: Literal["branch"]
    rule: rules.Rule = Field(alias="if")
    then: list["Step"] = Field(default_factory=list)
    otherwise: list["Step"] = Field(default_factory=list, alias="else")


class LabelStep(BaseStep):
    """Gives the user some labels, and takes others away."""

    type: Literal["label"]
    add: Labels = Field(default_factory=list)
    remove: Labels = Field(default_factory=list)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.add and not self.remove:
            raise ValueError("must add or remove at least one label")
        if {name.lower() for name in self.add} & {name.lower() for name in self.remove}:
            raise ValueError("must not add and remove the same label")
        return self


class EmitStep(BaseStep):
    """Puts a `journey.step` event with this name on the feed."""

    type: Literal["emit"]
    name: Name


Fork = WaitForStep | BranchStep
Step = MessageStep | WaitStep | WaitForStep | BranchStep | LabelStep | EmitStep

_TYPES: dict[str, type[Step]] = {
    "message": MessageStep,
    "wait": WaitStep,
    "wait_for": WaitForStep,
    "branch": BranchStep,
    "label": LabelStep,
    "emit": EmitStep,
}


def read_steps(document: object) -> list[Step]:
    """Read a journey's steps, or refuse them with the path of a fault, such as `steps[1].if.op`."""
    steps = _read_list(document, "steps", depth=0, numbers=count(1))
    if not steps:
        raise Invalid({"steps": "must have at least one step"})
    paths: dict[str, str] = {}
    for step, path in walk(steps):
        if step.id and paths.setdefault(step.id, path) != path:
            raise Invalid({f"{path}.id": f"is already the id of {paths[step.id]}"})
    return steps


def _read_audience(document: object) -> object:
    return document if isinstance(document, rules.Node) else rules.parse(document, "audience")


Steps = Annotated[list[Step], BeforeValidator(read_steps)]
Audience = Annotated[rules.Rule, BeforeValidator(_read_audience)]


class Definition(rules.Node):
    """Everything that a version of a journey holds. In a stored one, each step has an id."""

    trigger: Trigger
    audience: Audience | None = None
    exit_on: ExitEvents = Field(default_factory=list)
    reentry_days: Days | None = None
    steps: Steps


def parse(document: object) -> Definition:
    return validate_input(Definition.model_validate, document)


def to_json(definition: Definition) -> dict[str, Any]:
    return definition.model_dump(mode="json")


@dataclass(frozen=True)
class Node:
    """A step, and the ids of the steps that may follow it. None stands for the journey's end."""

    id: str
    step: Step
    path: str
    next: str | None
    """What follows the step. For a fork, that is where its two sides join again."""
    then: str | None = None
    otherwise: str | None = None


def flatten(definition: Definition) -> dict[str, Node]:
    """Each step by its id, in reading order. So the journey begins with the first of them."""
    return {node.id: node for node in _nodes(definition.steps, "steps", None)}


def first_id(definition: Definition) -> str:
    return _id_of(definition.steps[0])


def walk(steps: Sequence[Step], path: str = "steps") -> Iterator[tuple[Step, str]]:
    """Each step with its path, in reading order."""
    for index, step in enumerate(steps):
        yield step, f"{path}[{index}]"
        if isinstance(step, Fork):
            yield from walk(step.then, f"{path}[{index}].then")
            yield from walk(step.otherwise, f"{path}[{index}].else")


def with_ids(steps: Sequence[Step], ids: Iterator[str]) -> list[Step]:
    """The same steps. Those without an id take the next of `ids`, in reading order."""
    filled = []
    for step in steps:
        changes: dict[str, Any] = {"id": step.id or next(ids)}
        if isinstance(step, Fork):
            changes |= {
                "then": with_ids(step.then, ids),
                "otherwise": with_ids(step.otherwise, ids),
            }
        filled.append(step.model_copy(update=changes))
    return filled


def _nodes(steps: Sequence[Step], path: str, after: str | None) -> Iterator[Node]:
    for index, step in enumerate(steps):
        here, following = f"{path}[{index}]", _start_of(steps[index + 1 :], after)
        if not isinstance(step, Fork):
            yield Node(_id_of(step), step, here, following)
            continue
        sides = _start_of(step.then, following), _start_of(step.otherwise, following)
        yield Node(_id_of(step), step, here, following, *sides)
        yield from _nodes(step.then, f"{here}.then", following)
        yield from _nodes(step.otherwise, f"{here}.else", following)


def _start_of(steps: Sequence[Step], if_empty: str | None) -> str | None:
    return _id_of(steps[0]) if steps else if_empty


def _id_of(step: Step) -> str:
    if step.id is None:
        raise RuntimeError("The steps have no ids yet: see with_ids.")
    return step.id


def _read_list(document: object, path: str, depth: int, numbers: Iterator[int]) -> list[Step]:
    if not isinstance(document, list):
        raise Invalid({path: "must be a list"})
    return [_read(each, f"{path}[{index}]", depth, numbers) for index, each in enumerate(document)]


def _read(document: object, path: str, depth: int, numbers: Iterator[int]) -> Step:
    """Pydantic would try each type of step at each level, and report the faults of them all."""
    if isinstance(document, Step):
        return document
    if next(numbers) > MOST_STEPS:
        raise Invalid({path: f"is one too many: a journey has at most {MOST_STEPS} steps"})
    if depth > DEEPEST:
        raise Invalid({path: f"is too deep: steps can be nested at most {DEEPEST} deep"})
    if not isinstance(document, dict):
        raise Invalid({path: "must be a JSON object"})
    name = document.get("type")
    if not isinstance(name, str) or name not in _TYPES:
        raise Invalid({f"{path}.type": f"must be one of {', '.join(_TYPES)}"})
    fields = dict(document)
    if name == "branch" and "if" in fields:
        fields["if"] = rules.parse(fields["if"], f"{path}.if")
    if issubclass(_TYPES[name], Fork):
        for side in ("then", "else"):
            fields[side] = _read_list(fields.get(side, []), f"{path}.{side}", depth + 1, numbers)
    try:
        # Only the names in the JSON count here, since `rule` would pass by the rule's own limits.
        return validate_input(lambda value: _validated(name, value), fields)
    except Invalid as error:
        raise at(path, error) from None


def _validated(name: str, fields: dict[str, Any]) -> Step:
    return _TYPES[name].model_validate(fields, by_name=name != "branch")


def at(path: str, error: Invalid) -> Invalid:
    """The same refusal, with its fields named as parts of the step at `path`."""
    faults = {
        path if each["field"] == "body" else f"{path}.{each['field']}": each["message"]
        for each in error.details["fields"]
    }
    return Invalid(faults, error.code)
