"""Base classes for what the API takes and gives."""

from collections.abc import Callable, Collection, Container, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from handbill.kit.errors import Invalid
from handbill.kit.http import json_body
from handbill.kit.text import is_storable

Checked = TypeVar("Checked")
AnyInput = TypeVar("AnyInput", bound="Input")

_MOST_FAULTS = 20
_PATTERN_FAULTS: dict[str, str] = {}
_FAULTS = {
    kind: fault
    for kinds, fault in {
        "missing": "is required",
        "extra_forbidden": "is not a known field",
        "model_type model_attributes_type dict_type": "must be a JSON object",
        "list_type tuple_type set_type frozen_set_type": "must be a list",
        "string_type string_unicode": "must be text",
        "bytes_type": "must be a file",
        "bool_type bool_parsing": "must be true or false",
        "int_type int_parsing int_from_float": "must be a whole number",
        "float_type float_parsing decimal_type decimal_parsing finite_number": "must be a number",
        "int_parsing_size": "is too large",
        "uuid_type uuid_parsing": "must be a UUID",
        "date_type date_parsing date_from_datetime_parsing": "must be a date",
        "datetime_type datetime_parsing datetime_from_date_parsing": "must be a date and time",
        "time_type time_parsing": "must be a time of day",
        "greater_than": "must be more than {gt:,}",
        "greater_than_equal": "must be at least {ge:,}",
        "less_than": "must be less than {lt:,}",
        "less_than_equal": "must be at most {le:,}",
        "string_too_short": "must have at least {min_length:,} characters",
        "string_too_long": "must have at most {max_length:,} characters",
        "too_short": "must have at least {min_length:,} items",
        "too_long": "must have at most {max_length:,} items",
        "bytes_too_short": "must have at least {min_length:,} bytes",
        "bytes_too_long": "must have at most {max_length:,} bytes",
        "value_error": "{error}",
    }.items()
    for kind in kinds.split()
}
"""Our words for each of pydantic's error types. They follow the name of the field."""
UNDESCRIBED = "is not valid"


class Input(BaseModel):
    """A body or a query string, in camelCase or snake_case."""

    model_config = ConfigDict(
        alias_generator=to_camel, validate_by_name=True, extra="forbid", defer_build=True
    )

    def values(self) -> dict[str, Any]:
        """Every field, defaults included: what to create."""
        return dict(self)

    def changes(self) -> dict[str, Any]:
        """Only the fields that were sent: what to update."""
        return {name: getattr(self, name) for name in self.model_fields_set}


class View(BaseModel):
    """An answer. It can be read straight from a row."""

    model_config = ConfigDict(
        alias_generator=to_camel,
        validate_by_name=True,
        serialize_by_alias=True,
        from_attributes=True,
        json_schema_serialization_defaults_required=True,
        defer_build=True,
    )


def optional_not_null() -> Any:
    """The default of a field that an update may leave out, but not set to null."""
    return Field(default_factory=lambda: None)


def described(pattern: str, fault: str) -> str:
    """Return a field's pattern, and note what to tell someone whose text does not match it."""
    _PATTERN_FAULTS[pattern] = fault
    return pattern


def in_plain_words(error: Mapping[str, Any]) -> str:
    """Say what one of a `ValidationError`'s errors finds wrong, as in "must be at least 1"."""
    kind, limits = error["type"], error.get("ctx", {})
    if kind == "string_pattern_mismatch":
        return _PATTERN_FAULTS.get(limits["pattern"], UNDESCRIBED)
    if kind in ("enum", "literal_error", "union_tag_invalid"):
        choices: str = limits.get("expected") or limits["expected_tags"]
        return "must be one of " + choices.replace("'", "").replace(" or ", ", ")
    if limits.get("min_length") == 1:
        return "must not be empty"
    return _FAULTS.get(kind, UNDESCRIBED).format_map(limits)


def validate_input(validate: Callable[[Any], Checked], value: object, *within: str) -> Checked:
    """Run a pydantic validator, turning its complaints into a 400."""
    try:
        return validate(value)
    except ValidationError as error:
        faults: dict[str, str] = {}
        for fault in error.errors(include_input=False, include_url=False)[:_MOST_FAULTS]:
            field = json_body.field_name((*within, *fault["loc"]))
            faults.setdefault(field, in_plain_words(fault))
        raise Invalid(faults) from None


def read_body(model: type[AnyInput], data: bytes, ignore: Collection[str] = ()) -> AnyInput:
    document = json_body.parse(data) if data.strip() else {}
    if isinstance(document, dict):
        document = {name: value for name, value in document.items() if name not in ignore}
    return validate_input(model.model_validate, document)


def read_query(model: type[AnyInput], query: dict[str, str]) -> AnyInput:
    check_storable(query)
    return validate_input(model.model_validate, query)


def check_storable(parameters: Mapping[str, str]) -> None:
    for name, value in parameters.items():
        if not is_storable(name + value):
            field = json_body.field_name((name,)) if is_storable(name) else "query"
            raise Invalid({field: json_body.UNSTORABLE})


def without_fields(sent: Any, names: Container[str]) -> Any:
    """Drop these fields from an object that is not validated yet. Anything else is left alone."""
    if not isinstance(sent, dict):
        return sent
    return {name: value for name, value in sent.items() if name not in names}


def accepted_field_names(model: type[BaseModel]) -> set[str]:
    """Every name that the model's fields go by."""
    names = (*model.model_fields, *model.model_computed_fields)
    return {spelling for name in names for spelling in (name, to_camel(name))}
