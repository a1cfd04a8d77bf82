"""Each kind of condition in the builder: its inputs, and how they map to a rule's JSON and back.

The inputs can hold whatever the API accepts, so that editing a rule loses none of it.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from handbill.console import sources
from handbill.console.forms.fields import Field
from handbill.console.forms.kinds import CHOICE, MINOR, PICK, PICKS, TEXT, WHOLE, Kind, Texts
from handbill.console.forms.typed_values import ANY_VALUE, ANY_VALUES, EXACT_TEXT, EXACT_TEXTS
from handbill.console.pages.offers.sources import TIERS
from handbill.console.pages.segments.sources import ACTIVITY_NAMES, ATTRIBUTE_KEYS
from handbill.console.rule_wording import AMOUNTS, INSTANTS
from handbill.segments.operands import ATTRIBUTE
from handbill.segments.rules import MOST_PROPERTIES

Json = dict[str, Any]
Values = dict[str, Any]
"""By input, as its kind reads it. An input that does not apply is left out."""
Typed = Mapping[str, Texts]


class ConditionKind(NamedTuple):
    label: str
    fields: Callable[[Typed], list[Field]]
    to_rule: Callable[[Values], Json]
    to_values: Callable[[Json], Values]


_EXACT_PICK = PICK._replace(read=lambda texts: texts[0])
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)?")
_IS = {"eq": "is", "ne": "is known, and is not", "in": "is one of", "contains": "contains"}
_KNOWN = {"exists": "is known", "unknown": "is not known"}
_RECENT = {"withinDays": "is in the last days"}
_TIMES = {"some": "at least once", "never": "never"}
_SHORTHANDS: dict[str, Json] = {
    "some": {"op": "gte", "value": 1},
    "never": {"op": "eq", "value": 0},
    "unknown": {"op": "exists", "value": False},
}
_COMMAS = "With commas between them."
_QUOTES = 'Capitals matter. For a number that is kept as text, use quotes: "30".'
_WINDOW = Field("withinDays", "In the last days", WHOLE, "Empty for all time.")


def _operator(label: str, choices: Mapping[str, str], default: str = "") -> Field:
    first = default or next(iter(choices))
    return Field("op", label, CHOICE, choices=[*choices.items()], required=True, default=first)


def _operand(name: str, label: str, kind: Kind, *ops: str, hint: str = "", **more: Any) -> Field:
    """An input for `value`. Each has its own operators, so that only one applies at a time."""
    return Field("value", label, kind, hint, alias=name, when=("op", *ops), required=True, **more)


def _comparison(values: Values) -> Json:
    given = _present(values, "op", "value")
    return _SHORTHANDS.get(values["op"], given)


def _compared(rule: Json, *shorthands: str) -> Values:
    given = _present(rule, "op", "value")
    return next(({"op": name} for name in shorthands if _SHORTHANDS[name] == given), given)


def _present(values: Values, *names: str) -> Json:
    return {name: values[name] for name in names if values.get(name) is not None}


def _tally_fields(label: str, kind: Kind) -> list[Field]:
    several = Kind(
        "text",
        lambda texts: [kind.read([item]) for item in re.split(",(?= )|;", texts[0])],
        lambda values: ["; ".join(kind.show(value)[0] for value in values)],
    )
    return [
        _operand("one", label, kind, *(op for op in AMOUNTS if op != "in")),
        _operand("several", f"{label}s", several, "in", hint="With ; between them."),
    ]


def _orders(label: str, measure: str) -> ConditionKind:
    def fields(_typed: Typed) -> list[Field]:
        choices = [("", "Anything"), ("productId", "One product"), ("categoryId", "One category")]
        picker = partial(Field, kind=_EXACT_PICK, required=True, wide=True)
        is_money = measure == "total"
        return [
            _operator(
                "Spent" if is_money else "Ordered", AMOUNTS if is_money else _TIMES | AMOUNTS
            ),
            *(_tally_fields("Amount", MINOR) if is_money else _tally_fields("Number", WHOLE)),
            _WINDOW,
            Field("of", "On" if is_money else "What", CHOICE, choices=choices),
            picker("productId", "Product", source=sources.PRODUCTS, when=("of", "productId")),
            picker("categoryId", "Category", source=sources.CATEGORIES, when=("of", "categoryId")),
        ]

    def to_rule(values: Values) -> Json:
        orders = _present(values, "withinDays", "productId", "categoryId")
        return {"orders": orders, "measure": measure, **_comparison(values)}

    def to_values(rule: Json) -> Values:
        of = next((name for name in ("productId", "categoryId") if name in rule["orders"]), None)
        return {
            **rule["orders"],
            "of": of,
            **_compared(rule, *(_TIMES if measure == "count" else ())),
        }

    return ConditionKind(label, fields, to_rule, to_values)


def properties_shown(typed: Typed) -> int:
    return sum(f"property{n}" in typed for n in range(MOST_PROPERTIES))


def _activity_fields(typed: Typed) -> list[Field]:
    fields = [
        Field(
            "name", "What they did", _EXACT_PICK, source=ACTIVITY_NAMES, required=True, wide=True
        ),
        _operator("How often", _TIMES | AMOUNTS),
        *_tally_fields("Number", WHOLE),
        _WINDOW,
    ]
    for n in range(properties_shown(typed)):
        is_named = any(map(str.strip, typed.get(f"property{n}", ())))
        has_value = any(map(str.strip, typed.get(f"equals{n}", ())))
        hint = "Empty both boxes to remove it."
        fields.append(
            Field(f"property{n}", "Only if its detail", EXACT_TEXT, hint, required=has_value)
        )
        fields.append(Field(f"equals{n}", "Equals", ANY_VALUE, _QUOTES, required=is_named))
    return fields


def _activity_rule(values: Values) -> Json:
    named = [n for n in range(MOST_PROPERTIES) if values.get(f"property{n}") is not None]
    where = {values[f"property{n}"]: values[f"equals{n}"] for n in named}
    event = _present(values | {"where": where or None}, "name", "withinDays", "where")
    return {"event": event, **_comparison(values)}


def _activity_values(rule: Json) -> Values:
    values = {**rule["event"], **_compared(rule, *_TIMES)}
    for n, (name, value) in enumerate(rule["event"].get("where", {}).items()):
        values |= {f"property{n}": name, f"equals{n}": value}
    return values


def _field(label: str, name: str, fields: Callable[[Typed], list[Field]]) -> ConditionKind:
    """A condition on a user's field, whose path is `name` and then the `key` input, if any."""
    return ConditionKind(
        label,
        fields,
        lambda values: {"field": name + values.get("key", ""), **_comparison(values)},
        lambda rule: {"key": rule["field"].removeprefix(name), **_compared(rule, "unknown")},
    )


def _code(label: str, name: str, hint: str = "", **picker: Any) -> ConditionKind:
    one, several = (_EXACT_PICK, PICKS) if picker else (EXACT_TEXT, EXACT_TEXTS)
    fields = [
        _operator(label, _IS | _KNOWN),
        _operand("one", "Which", one, "eq", "ne", hint=hint, **picker),
        _operand("several", "Which ones", several, "in", hint="" if picker else _COMMAS, **picker),
        _operand("part", "Text", EXACT_TEXT, "contains"),
    ]
    return _field(label, name, lambda _typed: fields)


def _joined_fields(typed: Typed) -> list[Field]:
    # A date's input would drop the time of an instant that came through the API.
    is_date = _DATE.fullmatch("".join(typed.get("date", ())))
    choices = {"withinDays": "in the last days", **INSTANTS, **_KNOWN}
    return [
        _operator("Joined", choices | {"exists": "on a known date", "unknown": "on no known date"}),
        _operand("days", "Days", WHOLE, "withinDays"),
        _operand("date", "Date", Kind("date") if is_date else TEXT, *INSTANTS),
    ]


_ORDERED = {op: f"is {AMOUNTS[op]}, or {INSTANTS[op]}" for op in ("gt", "gte", "lt", "lte")}
_ATTRIBUTE_FIELDS = [
    Field("key", "Attribute", _EXACT_PICK, source=ATTRIBUTE_KEYS, required=True, wide=True),
    _operator("Its value", _IS | _ORDERED | _RECENT | _KNOWN),
    _operand("one", "Value", ANY_VALUE, "eq", "ne", hint=_QUOTES),
    _operand("several", "Values", ANY_VALUES, "in", hint=_COMMAS),
    _operand(
        "part", "Text", EXACT_TEXT, "contains", hint="A part of a text, or an item of a list."
    ),
    _operand("limit", "Number or date", ANY_VALUE, *_ORDERED, hint="Such as 30, or 2027-03-31."),
    _operand("days", "Days", WHOLE, "withinDays"),
]
_SEGMENT = Field(
    "segment", "Segment or label", _EXACT_PICK, source=sources.SEGMENTS, required=True, wide=True
)

KINDS = {
    "total": _orders("Spending", "total"),
    "count": _orders("Orders", "count"),
    "event": ConditionKind("Activity", _activity_fields, _activity_rule, _activity_values),
    "segment": ConditionKind("Segment", lambda _typed: [_SEGMENT], dict, dict),
    "country": _code("Country", "country", source=sources.COUNTRIES),
    "language": _code("Language", "language", "Such as en, or en-GB."),
    "tier": _code("Tier", "tier", source=TIERS),
    "role": _code("Role", "role", "Such as user, or employer."),
    "createdAt": _field("Joining date", "createdAt", _joined_fields),
    "attributes": _field("Attribute", ATTRIBUTE, lambda _typed: _ATTRIBUTE_FIELDS),
}


def kind_of(rule: Json) -> str:
    """The key in `KINDS` of a condition."""
    if "field" in rule:
        return str(rule["field"].partition(".")[0])
    return str(rule.get("measure") or ("event" if "event" in rule else "segment"))
