"""Reads values from the cells of a CSV row, and catches what a spreadsheet has damaged."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal

from handbill.kit.errors import Invalid
from handbill.kit.http import json_body
from handbill.kit.text import is_storable

# Exports write these for an empty cell.
# "NA" is left out because it is Namibia, and "Null" because it is a name.
_EMPTY_MARKERS = frozenset({"NULL", "\\N", "N/A", "n/a", "NaN"})
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL)!|NAME\?|##+)")
# People write ="007" or '007 to stop a spreadsheet from reading a cell as a number.
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([+\d][^']*)""")
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?[Ee]\+(\d{1,3})")
_WHOLE_WITH_DECIMALS = re.compile(r"(\d+)[.,]00?")
_WITH_SEPARATORS = re.compile(r"[1-9]\d{0,2}([,.'\u2019\s])\d{3}(\1\d{3})*([.,]00?)?")
_SHEET_DIGITS = 15  # A spreadsheet turns any further digits of a number into zeros.
_ROUNDED = re.compile(rf"[1-9]\d{{{_SHEET_DIGITS - 1}}}000+")
_FORMAT_AS_TEXT_ADVICE = "Format the column as text and fill it in again, or send JSON"
FLAGS = {
    word: flag
    for flag, words in (
        (True, "true t yes y 1 1.0 on x ✓ wahr ja vrai oui verdadero verdadeiro vero waar sí sim"),
        (False, "false f no n 0 0.0 off falsch nein faux non falso onwaar nee não"),
    )
    for word in words.split()
}
"""Yes and no, in lower case, as people and spreadsheets write them."""

Reader = Callable[[str], object]
"""Takes a cell that is not empty. Raises ValueError with what is wrong with it."""


def check_storable(cells: dict[str, str]) -> None:
    """Refuse a row that holds a character which PostgreSQL cannot store."""
    # Checking every cell by itself adds seconds to the largest file. So a row is checked whole, and
    # cell by cell only to name the field that is wrong.
    if not is_storable("".join(cells.values())):
        json_body.check(cells)


def read_row(cells: Mapping[str, str], readers: Mapping[str, Reader]) -> dict[str, object]:
    """Turn a row's cells into the values that the same row would have in a JSON import."""
    values, errors = {}, {}
    for field, cell in cells.items():
        if not (cell := unwrap(cell)):
            continue
        try:
            values[field] = readers.get(field, str)(_check_undamaged(cell))
        except ValueError as error:
            errors[field] = str(error)
    if errors:
        raise Invalid(errors)
    return values


def unwrap(cell: str) -> str:
    """Return a cell's own text, which is empty if the cell only marks that there is none."""
    if wrapped := _KEPT_AS_TEXT.fullmatch(cell):
        cell = wrapped[1] or wrapped[2] or ""
    return "" if cell in _EMPTY_MARKERS else cell


def _check_undamaged(cell: str) -> str:
    """Refuse a cell that has lost its content, and normalise the line breaks of any other."""
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise ValueError(f"is the spreadsheet error {cell[:10]}")
    if "\ufffd" in cell:
        raise ValueError("has lost a character. Save the file as UTF-8")
    return cell.replace("\r\n", "\n").replace("\r", "\n")


def _plain_digits(cell: str) -> str:
    """Turn a formatted number, such as 1.25E+2 or 125.00, back into its digits.

    Raises ValueError if the format has dropped any of them.
    """
    if found := _SCIENTIFIC.fullmatch(cell):
        if not len(found[1] or "") == int(found[2]) < _SHEET_DIGITS:
            raise ValueError(f"{cell[:30]} has lost digits. {_FORMAT_AS_TEXT_ADVICE}")
        return str(int(Decimal(cell.replace(",", "."))))
    return found[1] if (found := _WHOLE_WITH_DECIMALS.fullmatch(cell)) else cell


def read_id(cell: str) -> str:
    if _WITH_SEPARATORS.fullmatch(cell):
        raise ValueError(f"{cell[:30]} may be a number with separators. {_FORMAT_AS_TEXT_ADVICE}")
    if _ROUNDED.fullmatch(digits := _plain_digits(cell)):
        raise ValueError(f"{cell[:30]} may have lost its last digits. {_FORMAT_AS_TEXT_ADVICE}")
    return digits


def read_digits(cell: str) -> str:
    if found := _WITH_SEPARATORS.fullmatch(cell):
        return cell.removesuffix(found[3] or "").replace(found[1], "")
    return _plain_digits(cell)


def read_list(cell: str) -> object:
    if cell.startswith("["):
        try:
            return json_body.parse(cell.encode())
        except Invalid:
            raise ValueError("must be a JSON array, or names with , ; or | between") from None
    return [_plain_digits(name) for part in re.split("[,;|\n]", cell) if (name := part.strip())]
