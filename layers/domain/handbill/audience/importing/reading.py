"""Reads an imported file, CSV or JSON, into rows: whom each is about, and what it says."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from handbill.audience.importing import columns, consent, row_consent, user_cells
from handbill.audience.importing.consent import Consent
from handbill.audience.importing.consent_titles import consent_of
from handbill.audience.importing.meanings import CONSENT, KEYS, Meaning
from handbill.audience.importing.report import ConsentWarnings, ImportColumn
from handbill.audience.importing.rows import Row, UserRow
from handbill.audience.users import UserView
from handbill.kit.api.models import accepted_field_names, validate_input, without_fields
from handbill.kit.errors import Invalid
from handbill.kit.http import json_body
from handbill.kit.importing import cells, files, sheets
from handbill.kit.importing.dates import DateOrder
from handbill.kit.importing.report import quote
from handbill.kit.importing.titles import check_distinct, squash

MOST_ROWS = 250_000
_NOT_CONSENT = "may be about consent. It is kept as an attribute, which stops no message"
_FIELD_NAMES = accepted_field_names(UserRow)
_READ_ONLY = accepted_field_names(UserView) - _FIELD_NAMES


class JsonFile:
    def __init__(self, text: str) -> None:
        self._text = text
        self.titles = ["Row"]
        self.columns: list[ImportColumn] = []

    def cells_of(self, row: Row) -> list[str]:
        return [json.dumps(row.source, default=str)]

    def keys_of(self, row: Row) -> dict[str, Any]:
        return _valid_keys(row.source, from_csv=False) if isinstance(row.source, dict) else {}

    def rows(self, _warn: sheets.Warn, unclear: ConsentWarnings) -> Iterator[Row]:
        for place, item in files.json_rows(self._text, MOST_ROWS):
            row = Row(place, item)
            if not isinstance(item, dict):
                row.rejection = "row: must be a JSON object"
                yield row
                continue
            try:
                json_body.check(item)
                row.user = _validated(without_fields(item, _READ_ONLY))
            except Invalid as problem:
                row.rejection, row.user = problem.message, self.keys_of(row)
                row.has_bad_email = bool(item.get("email")) and "email" not in row.user
                row_consent.read(row, row_consent.stated_in_json(item), unclear)
                unknown = ((name, str(item[name])) for name in item if name not in _FIELD_NAMES)
                row_consent.read_unknown_cells(row, unknown, unclear)
            if (opted_out := row.user.pop("marketing_opt_out", None)) is not None:
                row.consent = Consent.REFUSED if opted_out else Consent.GIVEN
            yield row


class CsvFile:
    def __init__(
        self,
        text: str,
        chosen: Mapping[str, Meaning],
        header: sheets.Header,
        date_order: DateOrder | None,
    ) -> None:
        self._text, self._header, self._date_order = text, header, date_order
        self._meanings = columns.choose(header.titles, chosen)
        self._opt_in_dates = columns.opt_in_dates(self._meanings, header.titles)
        self._key_columns = {at: each.value for at, each in self._meanings.items() if each in KEYS}
        self.titles = header.titles
        self.columns = [
            ImportColumn(
                number=index + 1,
                title=quote(title),
                taken_for=self._meanings.get(index, Meaning.IGNORE),
            )
            for index, title in enumerate(header.titles)
            if title or index in self._meanings
        ]

    def cells_of(self, row: Row) -> list[str]:
        return list(row.source)

    def keys_of(self, row: Row) -> dict[str, Any]:
        keys = {name: _cell(row, at) for at, name in self._key_columns.items()}
        return _valid_keys(keys, from_csv=True)

    def rows(self, warn: sheets.Warn, unclear: ConsentWarnings) -> Iterator[Row]:
        text, header = self._text, self._header
        columns.check(self._meanings, header.line)
        found_rows = files.csv_rows(text, header, MOST_ROWS)
        unread_columns = sheets.UnreadColumns(header, self._meanings, columns.field_of, warn)
        taken = [(index, each) for index, each in self._meanings.items() if each != Meaning.IGNORE]
        names = {index: each.value for index, each in taken if each not in CONSENT}
        names |= self._attribute_names(warn)
        fields = list(names.items())
        reader = user_cells.RowReader(names.values(), header.delimiter, self._date_order, warn)
        consents = [(index, each) for index, each in taken if each in CONSENT]
        unknown = self._unknown_columns()
        for line, found, fault in found_rows:
            row, width = Row(line, found), len(found)
            filled = {name: found[at] for at, name in fields if at < width and found[at]}
            stated = [
                (self.titles[at], each, _cell(row, at))
                for at, each in consents
                if at not in self._opt_in_dates or self._opt_in_date_counts(row, at)
            ]
            if fault:
                row_consent.read_misaligned(row, stated, unclear)
            else:
                row_consent.read(row, stated, unclear, has_spare_cells=width > len(self.titles))
            if unknown and not consent.CLEAR_REFUSALS.isdisjoint(map(str.lower, found)):
                unread = ((unknown[at], cell) for at, cell in enumerate(found) if at in unknown)
                row_consent.read_unknown_cells(row, unread, unclear)
            if fault:
                row.rejection = f"row: {fault}"
            else:
                unread_columns.warn_if_filled(line, found)
            _read_fields(row, filled, reader)
            yield row

    def _attribute_names(self, warn: sheets.Warn) -> dict[int, str]:
        names = columns.attribute_names(self._meanings, self.titles)
        check_distinct(names, self._header.line)
        for index in names:
            if consent_of(self.titles[index]):
                warn(self._header.line, f"the column {quote(self.titles[index])!r} {_NOT_CONSENT}")
        return names

    def _opt_in_date_counts(self, row: Row, at: int) -> bool:
        """Tools keep this date after a person leaves, so beside a plainer column it is never a yes.

        A missing date matters only in a row whose plainer columns say nothing.
        """

        def said_in(index: int) -> Consent:
            return consent.read(self._meanings[index], _cell(row, index))

        if said_in(at) is Consent.UNCLEAR:
            return all(said_in(index) is Consent.NOT_STATED for index in self._opt_in_dates[at])
        return said_in(at) >= Consent.REFUSED

    def _unknown_columns(self) -> dict[int, str]:
        """Name the columns whose meaning is unknown, except ignored ones about consent.

        An unknown column is reported as ignored, and the console sends that back as a choice. So
        choosing to ignore one, or to keep it as an attribute, cannot mean that a no in it may be
        passed over.
        """
        return {
            index: title or f"column {index + 1}"
            for index, title in enumerate(self.titles)
            if self._meanings.get(index, Meaning.IGNORE) in (Meaning.IGNORE, Meaning.ATTRIBUTE)
            and not consent_of(title)
        }


def open_file(
    data: bytes,
    chosen: Mapping[str, Meaning],
    warn: sheets.Warn,
    *,
    any_header: bool = False,
    date_order: DateOrder | None = None,
) -> CsvFile | JsonFile:
    """With `any_header`, a file opens even if none of its titles is known."""
    text = sheets.decode(data, warn)
    if files.is_json(text, chosen):
        return JsonFile(text)
    named = {squash(name): each for name, each in chosen.items() if not name.isdigit()}

    def count_known(titles: list[str]) -> int:
        known = {named.get(squash(title)) or columns.field_of(title) for title in titles}
        if KEYS.isdisjoint(known):
            return 0
        return len({*known, *map(consent_of, titles)} - {None})

    header = sheets.find_header(text, count_known)
    if header is None and (chosen or any_header):
        header = sheets.widest_row(text)
    if header is None:
        needed = f"has the column id or email, and at most {sheets.MOST_COLUMNS:,} columns"
        raise Invalid({"body": f"must be a JSON array, or CSV whose header {needed}"})
    return CsvFile(text, chosen, header, date_order)


def _cell(row: Row, index: int) -> str:
    return str(row.source[index]) if index < len(row.source) else ""


def _read_fields(row: Row, filled: dict[str, str], reader: user_cells.RowReader) -> None:
    try:
        cells.check_storable(filled)
        row.user = _validated(reader.read(row.line, filled))
    except Invalid as problem:
        row.rejection = row.rejection or problem.message
        if max(row.consent, row.sms_consent) >= Consent.PROBABLY_REFUSED:
            row.user = _valid_keys(filled, from_csv=True)
            has_email = bool(cells.unwrap(filled.get("email", "")))
            row.has_bad_email = has_email and "email" not in row.user


def _validated(values: Mapping[str, Any]) -> dict[str, Any]:
    user = validate_input(UserRow.model_validate, values).changes()
    if not (user.get("id") or user.get("email")):
        raise Invalid({"id": "is required in a row that has no email"})
    return user


def _valid_keys(values: Mapping[str, Any], *, from_csv: bool) -> dict[str, Any]:
    """Return whichever of a rejected row's id and address is valid, so its opt-out can be kept."""
    user: dict[str, Any] = {}
    for name in values.keys() & {"id", "email"}:
        with suppress(Invalid):
            json_body.check(key := {name: values[name]})
            user |= _validated(user_cells.read(key) if from_csv else key)
    return user
