"""The API says what is wrong with a field in its own words, never in pydantic's."""

from typing import Annotated, Literal

import pytest
from pydantic import Field, TypeAdapter

from handbill.kit.api import fields, times
from handbill.kit.api.models import validate_input
from handbill.kit.api.wording import UNDESCRIBED, in_plain_words
from handbill.kit.errors import Invalid
from handbill.kit.http.routes import Media
from handbill_tools.openapi import routes_of

SLUG = "must be 1 to 128 letters (a to z), digits, hyphens or underscores, with no spaces"
ERROR_TYPES = {
    "str": ["string_type"],
    "int": ["int_type", "int_parsing", "int_from_float", "int_parsing_size"],
    "float": ["float_type", "float_parsing", "finite_number"],
    "decimal": ["decimal_type", "decimal_parsing"],
    "bool": ["bool_type", "bool_parsing"],
    "bytes": ["bytes_type"],
    "list": ["list_type"],
    "tuple": ["tuple_type"],
    "dict": ["dict_type"],
    "typed-dict": ["dict_type", "missing"],
    "model": ["model_type", "missing", "extra_forbidden"],
    "uuid": ["uuid_type", "uuid_parsing"],
    "date": ["date_type", "date_parsing"],
    "datetime": ["datetime_type", "datetime_parsing"],
    "time": ["time_type", "time_parsing"],
}
# These only wrap other schemas, or have a test of their own below.
OTHERS = {"any", "default", "definitions", "definition-ref", "enum", "literal", "model-field"}
OTHERS |= {"model-fields", "nullable", "union", "none", "no-info", "with-info", "chain"}
OTHERS |= {"typed-dict-field"}


def schemas_in(node):
    if isinstance(node, dict):
        if isinstance(node.get("type"), str):
            yield node
        node = [part for key, part in node.items() if key not in ("metadata", "serialization")]
    if isinstance(node, list | tuple):
        for part in node:
            yield from schemas_in(part)


@pytest.fixture
def request_schemas(system):
    routes = [route for each in routes_of(system).values() for route in each]
    hints = [hint for r in routes for hint in (r.body, r.query, *r.parameters.values()) if hint]
    models = dict.fromkeys(hint for hint in hints if not isinstance(hint, Media))
    adapters = [TypeAdapter(model) for model in models]
    for adapter in adapters:
        adapter.rebuild()
    return [schema for adapter in adapters for schema in schemas_in(adapter.core_schema)]


def test_every_pattern_in_a_request_has_a_description(request_schemas):
    patterns = {schema["pattern"] for schema in request_schemas if "pattern" in schema}
    assert len(patterns) >= 3
    for pattern in patterns:
        error = {"type": "string_pattern_mismatch", "ctx": {"pattern": pattern}}
        assert in_plain_words(error) != UNDESCRIBED, f"Wrap {pattern} in described()"


def test_every_type_in_a_request_has_words_for_its_errors(request_schemas):
    kinds = {each["type"] for each in request_schemas if not each["type"].startswith("function")}
    assert kinds - OTHERS <= ERROR_TYPES.keys()
    for error in (error for errors in ERROR_TYPES.values() for error in errors):
        assert in_plain_words({"type": error}) != UNDESCRIBED, error


@pytest.mark.parametrize(
    ("hint", "value", "fault"),
    [
        (fields.Slug, "a b", SLUG),
        (fields.Name, "", "must not be empty"),
        (fields.LongText, "a" * 5001, "must have at most 5,000 characters"),
        (fields.Name, 5, "must be text"),
        (fields.Positive, 0, "must be at least 1"),
        (fields.Count, 10**7, "must be at most 1,000,000"),
        (fields.Count, "5", "must be a whole number"),
        (fields.Flag, "yes", "must be true or false"),
        (Literal["asc", "desc", "any"], "up", "must be one of asc, desc, any"),
        (Annotated[list[int], Field(max_length=2)], [1, 2, 3], "must have at most 2 items"),
        (times.Day, "2030-02-31", "is not a date that exists"),
        (times.Start, "2030-02-01T25:00", "is not a date and time that exists"),
        (times.TimeOfDay, "24:30", "must be a time from 00:00 to 23:59"),
    ],
)
def test_a_fault_is_in_plain_words(hint, value, fault):
    with pytest.raises(Invalid) as refused:
        validate_input(TypeAdapter(hint).validate_python, value, "field")
    assert refused.value.details["fields"] == [{"field": "field", "message": fault}]
