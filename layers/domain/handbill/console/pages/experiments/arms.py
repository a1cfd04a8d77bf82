"""The field of an experiment's arms: a row with a name and a weight for each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from handbill.console.forms.fields import field_errors
from handbill.console.forms.kinds import WHOLE, Kind, Texts
from handbill.kit.errors import Invalid

_PATH_IN_AN_ARM = re.compile(r"arms[.\[](\d+)\]?\.(key|weight)")


def _read(texts: Texts) -> list[dict[str, Any]]:
    inputs = [text.strip() for text in texts]
    rows = (row for row in zip(inputs[::2], inputs[1::2], strict=False) if any(row))
    return [{"key": key, "weight": _weight(text, place)} for place, (key, text) in enumerate(rows)]


def _show(arms: Sequence[Mapping[str, Any]]) -> Texts:
    return [text for arm in arms for text in (arm["key"], str(arm["weight"]))]


ARMS = Kind("arms", _read, _show, blank=[])


@contextmanager
def naming_arm_rows() -> Iterator[None]:
    """Have a fault in one arm say which row it is in, since all of them share one message."""
    try:
        yield
    except Invalid as problem:
        faults: dict[str, str] = {}
        for name, fault in field_errors(problem).items():
            if found := _PATH_IN_AN_ARM.fullmatch(name):
                faults.setdefault("arms", _in_row(int(found[1]), found[2], fault))
            else:
                faults[name] = fault.replace("has the key", "has the name")
        raise Invalid(faults, problem.code) from None


def _weight(text: str, place: int) -> Any:
    try:
        return WHOLE.read([text])
    except ValueError:
        raise ValueError(_in_row(place, "weight", "must be a whole number")) from None


def _in_row(place: int, part: str, fault: str) -> str:
    return f"In arm {place + 1}, the {'name' if part == 'key' else part} {fault}"
