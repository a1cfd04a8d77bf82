"""Reads a user's fields from the cells of a CSV row."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import lru_cache, partial

from pydantic import TypeAdapter, ValidationError

from handbill.audience import locales
from handbill.audience.importing import attribute_cells, country_names
from handbill.audience.importing.attribute_cells import PREFIX
from handbill.kit.api.times import Start
from handbill.kit.api.wording import in_plain_words
from handbill.kit.importing import dates
from handbill.kit.importing.cells import Reader, read_digits, read_id, read_list, read_row
from handbill.kit.importing.dates import DateOrder
from handbill.kit.importing.sheets import Warn

_MOST_WARNINGS_FOR_A_COLUMN = 20
_INSTANT = TypeAdapter(Start)
_READERS: dict[str, Reader] = {
    "id": read_id,
    "phone": read_digits,
    "country": country_names.to_code,
    "segments": read_list,
}


def read(cells: Mapping[str, str]) -> dict[str, object]:
    return read_row(cells, _READERS)


def _read_language(cell: str) -> str:
    return locales.language(_code_of_language(cell[:60]) if len(cell) > 3 else cell)


@lru_cache(maxsize=1000)
def _code_of_language(name: str) -> str:
    from iso639 import Lang, is_language  # Its tables take time and memory to load.

    if not name.isalpha() or not is_language(name.title(), "name"):
        return name
    return str(Lang(name.title()).pt1 or name)


def _read_instant(cell: str, order: DateOrder | None) -> datetime:
    # Programs written in Go name the zone after its offset, as in +0000 UTC.
    written = dates.from_cell(re.sub(r"(?<= [-+]\d{4}) [A-Z]{3,5}$", "", cell), order)
    try:
        return _INSTANT.validate_python(written)
    except ValidationError as error:
        raise ValueError(in_plain_words(error.errors()[0])) from None


class RowReader:
    """Reads the rows of one file, whose columns have these names."""

    def __init__(
        self, names: Iterable[str], delimiter: str, date_order: DateOrder | None, warn: Warn
    ) -> None:
        names = list(names)
        # Other tools' exports have these columns, in forms of their own. A cell that cannot be
        # read is no reason to lose the person.
        lenient: dict[str, Reader] = {
            "timeZone": locales.time_zone,
            "language": _read_language,
            "createdAt": partial(_read_instant, order=date_order),
        }
        self._lenient = {name: lenient[name] for name in names if name in lenient}
        self._keys = {name: name.removeprefix(PREFIX) for name in names if name.startswith(PREFIX)}
        self._no_numbers = set(filter(attribute_cells.holds_no_numbers, self._keys.values()))
        self._may_have_decimal_comma = delimiter != ","
        self._warn = warn
        self._warnings: Counter[str] = Counter()

    def read(self, line: int, cells: Mapping[str, str]) -> dict[str, object]:
        values = read(cells)
        for name, reader in self._lenient.items():
            if cell := values.pop(name, None):
                try:
                    values[name] = reader(str(cell))
                except ValueError as error:
                    self._warn_of(line, name, f"{error}. The row goes in without it")
        if self._keys:
            values["attributes"] = {
                key: self._attribute(line, key, str(values.pop(name)), cells[name])
                for name, key in self._keys.items()
                if name in values
            }
        return values

    def _attribute(self, line: int, key: str, text: str, as_written: str) -> object:
        # What was written as ="42" or '42 is meant as text.
        if text != as_written and as_written[0] in "='":
            return text
        value = attribute_cells.read(text, may_have_decimal_comma=self._may_have_decimal_comma)
        if key in self._no_numbers:
            return text if isinstance(value, Decimal) else value
        if value is text and attribute_cells.may_be_meant_as_number(text):
            advice = "For a number, write it plainly, as in 1234.5"
            self._warn_of(line, PREFIX + key, f"{text!r} was kept as text. {advice}")
        return value

    def _warn_of(self, line: int, name: str, warning: str) -> None:
        """A column that is wrong throughout must not crowd out the file's other warnings."""
        self._warnings[name] += 1
        if self._warnings[name] < _MOST_WARNINGS_FOR_A_COLUMN:
            self._warn(line, f"{name}: {warning}")
        elif self._warnings[name] == _MOST_WARNINGS_FOR_A_COLUMN:
            self._warn(line, f"{name}: {warning}. No more are listed for this column")
