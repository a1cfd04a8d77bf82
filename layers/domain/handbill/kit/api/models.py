"""Base classes for what the API takes and gives."""

from collections.abc import Callable, Collection, Container, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from handbill.kit.api.wording import in_plain_words
from handbill.kit.errors import Invalid
from handbill.kit.http import json_body
from handbill.kit.text import is_storable

Checked = TypeVar("Checked")
AnyInput = TypeVar("AnyInput", bound="Input")

_MOST_FAULTS = 20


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
