"""Types for the fields of a JSON body. None of them guesses: "5" is not a number."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    Strict,
    StringConstraints,
    WithJsonSchema,
)

from handbill.kit import text
from handbill.kit.api.wording import described

LARGEST_AMOUNT = 2**53 - 1  # What JavaScript can still count exactly.
# Schemes that make a browser run or read something, rather than go somewhere.
_RUN_OR_READ = (
    "javascript",
    "vbscript",
    "data",
    "blob",
    "file",
    "filesystem",
    "about",
    "view-source",
    "jar",
)
_LARGEST_COUNT = 1_000_000


def _one_line(value: str) -> str:
    if not value.strip():
        raise ValueError("must not be blank")
    if not text.is_one_line(value):
        raise ValueError("must be one line, without control characters")
    return value


def _path_segment(value: str) -> str:
    """API Gateway decodes a path before routing it, so no escaping would carry these."""
    if "/" in value or "?" in value or value in (".", ".."):
        raise ValueError("must fit in a path: no / or ?, and not . or ..")
    return value


def number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _app_link(value: str) -> str:
    scheme = re.match(r"([a-z][a-z0-9+.-]*):\S", value, re.IGNORECASE | re.ASCII)
    if not scheme or scheme[1].lower() in ("http", "https") or not text.is_one_line(value):
        return _link(value)
    if scheme[1].lower() in _RUN_OR_READ:
        raise ValueError(f"must not be a {scheme[1].lower()}: link")
    return value


def as_decimal(value: Any) -> Decimal:
    if type(value) not in (int, Decimal, float):
        raise ValueError("must be a number")
    if abs(value) > LARGEST_AMOUNT:
        raise ValueError("is too large")
    return Decimal(str(value))


def as_number(value: Decimal) -> int | float:
    return int(value) if value == int(value) else float(value)


def distinct(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def _tidy_upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else number_as_text(value)


def _link(value: str) -> str:
    """Browsers drop tabs and read a backslash as a slash, so either could disguise a link."""
    if not text.is_one_line(value) or value != value.strip():
        raise ValueError("must not hold control characters, or spaces at either end")
    if value.startswith("/") and not value.startswith(("//", "/\\")):
        return value
    if value.lower().startswith(("http://", "https://")):
        try:
            parts = urlsplit(value)
            _ = parts.port
        except ValueError:
            raise ValueError("has a host or port that is not valid") from None
        if parts.hostname and not set(parts.netloc) & set('\\ <>"'):
            return value
    raise ValueError("must start with https:// or http://, or be a path such as /sale")


ONE_LINE = AfterValidator(_one_line)
TO_LOWER_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
TO_UPPER_CASE = BeforeValidator(_tidy_upper)

Flag = Annotated[bool, Strict()]
Count = Annotated[int, Strict(), Field(ge=0, le=_LARGEST_COUNT)]
Positive = Annotated[int, Strict(), Field(ge=1, le=_LARGEST_COUNT)]
Rank = Annotated[int, Strict(), Field(ge=-_LARGEST_COUNT, le=_LARGEST_COUNT)]
Amount = Annotated[int, Strict(), Field(ge=0, le=LARGEST_AMOUNT)]
Number = Annotated[
    Decimal,
    PlainValidator(as_decimal),
    PlainSerializer(as_number),
    WithJsonSchema({"type": "number"}),
]

Name = Annotated[str, StringConstraints(min_length=1, max_length=255), AfterValidator(_one_line)]
ShortText = Annotated[str, StringConstraints(max_length=500)]
LongText = Annotated[str, StringConstraints(max_length=5000)]
Link = Annotated[str, StringConstraints(max_length=2048), AfterValidator(_link)]
AppLink = Annotated[str, StringConstraints(max_length=2048), AfterValidator(_app_link)]
"""A link, or an app's deep link."""
_SLUG = described(
    f"^{text.SLUG.pattern}$",
    "must be 1 to 128 letters (a to z), digits, hyphens or underscores, with no spaces",
)
Slug = Annotated[str, StringConstraints(pattern=_SLUG)]
UpperCaseName = Annotated[
    str,
    StringConstraints(min_length=1, max_length=64),
    AfterValidator(_one_line),
    TO_UPPER_CASE,
]
"""A code, a tier or a role: trimmed and in upper case, however it was typed."""
_IdText = Annotated[str, StringConstraints(min_length=1, max_length=text.LONGEST_ID)]
HostId = Annotated[
    _IdText,
    AfterValidator(_one_line),
    BeforeValidator(number_as_text, json_schema_input_type=_IdText | int),
]
PathId = Annotated[HostId, AfterValidator(_path_segment)]
"""An id that is given in a body, and that a later call must name in its path."""
