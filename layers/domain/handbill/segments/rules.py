"""The language of rules about people: its nodes, and reading them from JSON.

A *group* (`all`, `any` or `not`) holds other rules, and every other node is a *condition*.
"""

from collections.abc import Iterator
from itertools import count
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from handbill.kit.api.fields import HostId, Name
from handbill.kit.api.models import Input
from handbill.kit.api.wording import in_plain_words
from handbill.kit.errors import Invalid
from handbill.kit.text import LONGEST_ID
from handbill.segments import operands
from handbill.segments.operands import Comparison, Operand, Scalar

DEEPEST = 5
MOST_CONDITIONS = 50
MOST_PROPERTIES = 10

AnyNode = TypeVar("AnyNode", bound="Node")
Days = Annotated[int, Strict(), Field(ge=1, le=operands.MOST_DAYS)]
# If it were shown to take numbers too, a client would get one set of classes for the rules that it
# sends, and another for those that it reads.
Id = Annotated[HostId, WithJsonSchema({"type": "string", "minLength": 1, "maxLength": LONGEST_ID})]
PropertyName = Annotated[str, StringConstraints(min_length=1, max_length=255)]


def _optional() -> Any:
    """A field that is not written while it is null, so that a rule reads as it was sent."""
    return Field(default=None, exclude_if=lambda value: value is None)


class Node(Input):
    model_config = ConfigDict(frozen=True, serialize_by_alias=True)


class FieldRule(Node):
    """Holds if one of the user's fields or attributes compares with `value` as `op` says."""

    field: Annotated[str, AfterValidator(operands.known_field)]
    op: Comparison
    value: Operand | None = Field(
        default=None, validate_default=True, exclude_if=lambda value: value is None
    )

    @field_validator("op")
    @classmethod
    def _fits_field(cls, op: Comparison, info: ValidationInfo) -> Comparison:
        if field := info.data.get("field"):
            operands.check_operator(op, operands.operators_of(field), field)
        return op

    @field_validator("value", mode="before")
    @classmethod
    def _fits_operator(cls, value: Any, info: ValidationInfo) -> Any:
        if "field" in info.data and "op" in info.data:
            return operands.for_field(info.data["field"], info.data["op"], value)
        return None


class MembershipRule(Node):
    """Holds if the user has the label of this name, or fits the rule of the segment that has it."""

    segment: Id


class Tally(Node):
    """A condition on a count or a sum, which is 0 for someone who has nothing to add up."""

    op: Comparison
    value: int | list[int]

    @field_validator("op")
    @classmethod
    def _fits_numbers(cls, op: Comparison) -> Comparison:
        operands.check_operator(op, operands.FOR_TALLIES, "a count or a total")
        return op

    @field_validator("value", mode="before")
    @classmethod
    def _fits_operator(cls, value: Any, info: ValidationInfo) -> Any:
        return operands.for_tally(info.data["op"], value) if "op" in info.data else 0


class OrderFilter(Node):
    """Which of a user's orders count. One that is cancelled or wholly refunded never does."""

    within_days: Days | None = _optional()
    product_id: Id | None = _optional()
    category_id: Id | None = _optional()

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if self.product_id and self.category_id:
            raise ValueError("may have a productId or a categoryId, but not both")
        return self


class OrdersRule(Tally):
    """Holds if the count of the user's orders, or their revenue, compares with `value`."""

    orders: OrderFilter
    measure: Literal["count", "total"]


class ActivityFilter(Node):
    """Which of a user's activity counts."""

    name: Name
    within_days: Days | None = _optional()
    where: (
        Annotated[
            dict[PropertyName, Annotated[Scalar, BeforeValidator(operands.scalar)]],
            Field(max_length=MOST_PROPERTIES),
        ]
        | None
    ) = _optional()


class ActivityRule(Tally):
    """Holds if the number of times that the user did something compares with `value`."""

    event: ActivityFilter


class AllRule(Node):
    """Holds if each of its rules does."""

    all: list["Rule"]


class AnyRule(Node):
    """Holds if at least one of its rules does."""

    any: list["Rule"]


class NotRule(Node):
    """Holds if its rule does not."""

    negated: "Rule" = Field(alias="not")


Condition = MembershipRule | FieldRule | OrdersRule | ActivityRule
Rule = Condition | AllRule | AnyRule | NotRule

_GROUPS = ("all", "any", "not")
_CONDITIONS: dict[str, type[Condition]] = {
    "field": FieldRule,
    "segment": MembershipRule,
    "orders": OrdersRule,
    "event": ActivityRule,
}
_KINDS = (*_GROUPS, *_CONDITIONS)


def parse(document: object, path: str = "rule") -> Rule:
    """Read a rule, or refuse it with the path of its first fault, such as `rule.all[1].op`."""
    return _read(document, path, depth=0, conditions=count(1))


def to_json(rule: Rule) -> dict[str, Any]:
    return rule.model_dump(mode="json")


CheckedRule = Annotated[Rule, BeforeValidator(lambda document: parse(document))]
"""The type of a body's or an answer's field `rule`."""


def conditions_of(
    rule: Rule, path: str = "rule", depth: int = 0
) -> Iterator[tuple[Condition, str, int]]:
    """Each condition, with its path and the number of groups around it."""
    match rule:
        case AllRule(all=members) | AnyRule(any=members):
            kind = "all" if isinstance(rule, AllRule) else "any"
            for index, member in enumerate(members):
                yield from conditions_of(member, f"{path}.{kind}[{index}]", depth + 1)
        case NotRule():
            yield from conditions_of(rule.negated, f"{path}.not", depth + 1)
        case _:
            yield rule, path, depth


def _read(document: object, path: str, depth: int, conditions: Iterator[int]) -> Rule:
    """Pydantic would try each kind of node at each level, and report the faults of them all."""
    if not isinstance(document, dict):
        raise Invalid({path: "must be a JSON object"})
    kind = _kind_of(document, path)
    if kind in _CONDITIONS:
        if next(conditions) > MOST_CONDITIONS:
            raise Invalid(
                {path: f"is one too many: a rule has at most {MOST_CONDITIONS} conditions"}
            )
        return _validated(_CONDITIONS[kind], document, path)
    if depth >= DEEPEST:
        raise Invalid({path: f"is too deep: groups can be nested at most {DEEPEST} deep"})
    if unknown := [key for key in document if key != kind]:
        raise Invalid({f"{path}.{unknown[0][:60]}": "is not a known field"})
    inner, path = document[kind], f"{path}.{kind}"
    if kind == "not":
        return NotRule.model_validate({"not": _read(inner, path, depth + 1, conditions)})
    if not isinstance(inner, list) or not inner:
        raise Invalid({path: "must be a list of at least one rule"})
    members = [
        _read(member, f"{path}[{index}]", depth + 1, conditions)
        for index, member in enumerate(inner)
    ]
    return AllRule(all=members) if kind == "all" else AnyRule(any=members)


def _kind_of(document: dict[str, Any], path: str) -> str:
    kinds = [kind for kind in _KINDS if kind in document]
    if len(kinds) > 1:
        raise Invalid({path: f"has both {kinds[0]} and {kinds[1]}: put them in a group"})
    if not kinds:
        found = f", and has {', '.join(document)[:60]}" if document else ""
        raise Invalid({path: f"must have one of {', '.join(_KINDS)}{found}"})
    return kinds[0]


def _validated(node: type[AnyNode], document: dict[str, Any], path: str) -> AnyNode:
    try:
        return node.model_validate(document)
    except ValidationError as error:
        fault = error.errors(include_input=False, include_url=False)[0]
        inside = "".join(f".{str(step)[:60]}" for step in fault["loc"] if step != "[key]")
        raise Invalid({path + inside: in_plain_words(fault)}) from None
