"""The words that tell a caller what is wrong with a field, in place of pydantic's."""

from collections.abc import Mapping
from typing import Any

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
