"""Reads JSON from a caller, refusing whatever could not be stored or would cost too much."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from handbill.kit.errors import Invalid
from handbill.kit.text import LONGEST_ID, is_storable

_DEEPEST = 16
_MOST_DIGITS = 30
_OPENING = re.compile(r"\s*\[\s*")
_COMMA = re.compile(r"\s*,\s*")
_TOO_DEEP = f"is nested more than {_DEEPEST} deep"
UNSTORABLE = "holds a character that cannot be stored: a null, or broken Unicode"


def parse(data: bytes) -> Any:
    """A fraction becomes a Decimal, so that money never passes through a float."""
    document = parse_unchecked(data)
    check(document)
    return document


def parse_unchecked(data: bytes | str) -> Any:
    """For a caller that runs `check` on each part, so that one bad part does not lose the rest."""
    with _refusing_broken():
        return json.loads(data, cls=_Decoder)


def items(text: str) -> Iterator[Any]:
    """Parse an array one item at a time, without running `check`.

    Parsed all at once, the items could take forty times the text's memory.
    """
    decoder = _Decoder()
    with _refusing_broken():
        if not (before := _OPENING.match(text)):
            raise Invalid({"body": "must be an array"})
        end = before.end()
        if text.startswith("]", end):
            before = None
        while before:
            item, end = decoder.raw_decode(text, before.end())
            yield item
            before = _COMMA.match(text, end)
        if text[end:].strip() != "]":
            raise json.JSONDecodeError("Expecting ',' or a final ']'", text, end)


class _Decoder(json.JSONDecoder):
    def __init__(self) -> None:
        super().__init__(parse_float=_number, parse_int=_number, parse_constant=_number)


@contextmanager
def _refusing_broken() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise Invalid({"body": _TOO_DEEP}) from None
    except json.JSONDecodeError as error:
        fault = f"is not valid JSON: look at line {error.lineno}, column {error.colno}"
        raise Invalid({"body": fault}) from None
    except ValueError:
        raise Invalid({"body": "is not valid JSON: its text is not UTF-8"}) from None


def _number(text: str) -> int | Decimal | float:
    """NaN stands for a number that is out of range, until `check` can name its field."""
    try:
        number = Decimal(text)
    except ArithmeticError:
        return float("nan")
    if not number.is_finite() or len(text) > 2 * _MOST_DIGITS:
        return float("nan")
    if abs(number.adjusted()) > _MOST_DIGITS:
        return float("nan")
    return int(number) if number == number.to_integral_value() else number


def check(value: Any, path: tuple[str | int, ...] = ()) -> None:
    if isinstance(value, str):
        if not is_storable(value):
            raise Invalid({field_name(path): UNSTORABLE})
    elif isinstance(value, float):
        raise Invalid({field_name(path): "is not a number within range"})
    elif isinstance(value, dict | list):
        if len(path) >= _DEEPEST:
            raise Invalid({field_name(path[:1]): _TOO_DEEP})
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(key, str) and not is_storable(key):
                raise Invalid({field_name(path): f"has a field whose name {UNSTORABLE}"})
            check(item, (*path, key))


def checked_id(field: str, value: Any) -> str:
    """One of the host's ids, for a function that reads its body without pydantic."""
    if not isinstance(value, str) or not 0 < len(value) <= LONGEST_ID:
        raise Invalid({field: f"must be text of 1 to {LONGEST_ID} characters"})
    if not is_storable(value):
        raise Invalid({field: UNSTORABLE})
    return value


def field_name(path: tuple[str | int, ...]) -> str:
    """`lines.0.quantity`, shortened if the caller made up a long name."""
    return ".".join(map(str, path))[:100] or "body"
