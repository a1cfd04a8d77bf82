"""The field of a tiered promotion's tiers: a row of three inputs for each."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from handbill.console.forms.fields import field_errors
from handbill.console.forms.kinds import MINOR, NUMBER, Kind, Texts
from handbill.kit.errors import Invalid
from handbill.promotions.terms import DiscountType

_INPUTS_IN_A_ROW = 3
_PARTS = {
    "minSubtotal": "the spend",
    "discountValue": "the discount",
    "discountType": "the unit",
}
_PATH_IN_A_TIER = re.compile(r"tiers[.\[](\d+)\]?\.(\w+)")


def _read(texts: Texts) -> list[dict[str, Any]]:
    """A row is its spend, its discount and its unit, which is empty for a percentage."""
    inputs = [text.strip() for text in texts]
    rows = zip(*(inputs[at::_INPUTS_IN_A_ROW] for at in range(_INPUTS_IN_A_ROW)), strict=False)
    filled = (row for row in rows if any(row[:2]))
    return [
        {
            "minSubtotal": _number(MINOR.read, spend, place, "minSubtotal"),
            "discountType": unit or DiscountType.PERCENTAGE.value,
            "discountValue": _number(_unit_kind(unit).read, discount, place, "discountValue"),
        }
        for place, (spend, discount, unit) in enumerate(filled)
    ]


def _show(tiers: Sequence[Mapping[str, Any]]) -> Texts:
    texts: list[str] = []
    for tier in tiers:
        unit = DiscountType.FIXED.value if tier["discountType"] == DiscountType.FIXED else ""
        texts += [*MINOR.show(tier["minSubtotal"]), *_unit_kind(unit).show(tier["discountValue"])]
        texts.append(unit)
    return texts


TIERS = Kind("tiers", _read, _show, blank=[])


@contextmanager
def naming_tier_rows() -> Iterator[None]:
    """Have a fault in one tier say which row it is in, since all of them share one message."""
    try:
        yield
    except Invalid as problem:
        faults: dict[str, str] = {}
        for name, fault in field_errors(problem).items():
            if (found := _PATH_IN_A_TIER.fullmatch(name)) and found[2] in _PARTS:
                faults.setdefault("tiers", _in_row(int(found[1]), found[2], fault))
            else:
                faults[name] = fault
        raise Invalid(faults, problem.code) from None


def _unit_kind(unit: str) -> Kind:
    return MINOR if unit == DiscountType.FIXED else NUMBER


def _number(read: Callable[[Texts], Any], text: str, place: int, part: str) -> Any:
    try:
        if not text:
            raise ValueError("is required")
        return read([text])
    except ValueError as error:
        raise ValueError(_in_row(place, part, str(error))) from None


def _in_row(place: int, part: str, fault: str) -> str:
    return f"In tier {place + 1}, {_PARTS[part]} {fault}"
