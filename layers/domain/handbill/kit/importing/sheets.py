"""A CSV file as spreadsheets save it: its encoding, its delimiter, its header and its rows."""

import csv
import math
import re
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from io import StringIO
from itertools import islice
from typing import NamedTuple

import charset_normalizer

from handbill.kit.errors import Invalid
from handbill.kit.importing.report import quote

Warn = Callable[[int, str], None]
"""Takes a line number and a warning about that line."""

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx or .ods, and .xls
_SAVE_AGAIN = 'Save it as "CSV UTF-8"'
_DELIMITERS = ",;\t|"
_HEADER_SEARCH_ROWS = 100
MOST_COLUMNS = 16_384  # As many as a spreadsheet has.
_MOST_REREAD_CHARACTERS = 32 * 1024 * 1024


class Header(NamedTuple):
    line: int
    last_line: int
    delimiter: str
    titles: list[str]


class Row(NamedTuple):
    line: int
    cells: list[str]
    fault: str | None = None
    """Why the cells cannot be matched to the header's titles."""


class UnreadColumns:
    """Warns of each column that is not read: at once if it has a title, or else once filled."""

    def __init__(
        self,
        header: Header,
        read: Container[int],
        field_of: Callable[[str], str | None],
        warn: Warn,
    ) -> None:
        unread = {at: title for at, title in enumerate(header.titles) if at not in read}
        for title in filter(None, unread.values()):
            other = field_of(title)
            why = f"is a second one for {other}" if other else "is not known"
            warn(header.line, f"the column {quote(title)!r} {why}, and was ignored")
        self._untitled = {at for at, title in unread.items() if not title}
        self._warn = warn

    def warn_if_filled(self, line: int, cells: list[str]) -> None:
        if self._untitled:
            filled = {at for at, cell in enumerate(cells) if cell}
            for at in sorted(self._untitled & filled):
                self._untitled.remove(at)
                self._warn(line, f"column {at + 1} has no title, and was ignored")


def decode(data: bytes, warn: Warn) -> str:
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise Invalid({"body": f"is a workbook or an archive. {_SAVE_AGAIN}"})
    # The library is tuned for prose, and by default refuses a short list of accented names as
    # noise. With no threshold, it only ranks the candidates. Nor may it obey a cell that happens
    # to say `charset=`, which is its preemptive behaviour.
    match = charset_normalizer.from_bytes(
        data,
        cp_isolation=_candidate_encodings(data),
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if match is None:
        line = _first_line_not_utf8(data)
        raise Invalid({"body": f"has a mixed or unknown encoding at line {line}. {_SAVE_AGAIN}"})
    if match.encoding == "cp1252":
        warn(_first_line_not_utf8(data), "is not UTF-8, so the file was read as Windows-1252")
    return str(match).lstrip("\ufeff")


def _candidate_encodings(data: bytes) -> list[str]:
    """Almost any bytes are valid UTF-16 or Windows-1252, so each is offered only with evidence."""
    with_byte_order_mark = ["utf_16", "utf_32"]
    start = data[:1024]
    if start.count(0) > len(start) / 8:  # In UTF-16, each ASCII character has a zero byte.
        return [*with_byte_order_mark, "utf_16_le", "utf_16_be"]
    if not data.decode(errors="ignore").isascii():  # Windows-1252 would garble its UTF-8 letters.
        return [*with_byte_order_mark, "utf_8"]
    return [*with_byte_order_mark, "utf_8", "cp1252"]


def _first_line_not_utf8(data: bytes) -> int:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        data = data[: error.start]
    return data.count(b"\n") + 1


def rows(text: str, header: Header) -> Iterator[Row]:
    titled = [index for index, title in enumerate(header.titles) if title]
    width = titled[-1] + 1
    for row in _rows_after_header(text, header):
        if row.fault:
            yield row
        elif any(row.cells[width:]):
            fault = f"has more cells than the header. Quote a value with {header.delimiter!r} in it"
            yield row._replace(fault=fault)
        elif len(row.cells) == 1 < len(titled):
            yield row._replace(fault=f"has one cell, and the header has {len(titled)}")
        elif row.cells != header.titles:  # Files that were joined repeat the header.
            yield row


def find_header(text: str, count_known: Callable[[list[str]], int]) -> Header | None:
    """Return the first row that has known titles. The delimiter is the one that gives such a row.

    `csv.Sniffer` cannot be used: it fails on title rows and on a single column, and takes the
    comma in `id;Name, Vorname` for the delimiter.
    """

    def rank(header: Header) -> tuple[bool, bool, int, int]:
        # A title row may have a cell that says "ID", so a row with a second known title comes
        # first. So may a person's row, which its address gives away.
        has_address = any("@" in title for title in header.titles)
        return has_address, count_known(header.titles) == 1, header.line, -len(header.titles)

    headers = (header for header in _possible_headers(text) if count_known(header.titles))
    return min(headers, key=rank, default=None)


def widest_row(text: str) -> Header | None:
    """Return the likeliest header of a file in which no title is known."""
    headers = (header for header in _possible_headers(text) if any(header.titles))
    return max(headers, key=lambda each: (sum(map(bool, each.titles)), -each.line), default=None)


def _possible_headers(text: str) -> Iterator[Header]:
    """Yields the first rows, split by each delimiter in turn, or by that of Excel's `sep=` line."""
    sep_line = re.match(r'"?sep=([^"\r\n ])"?[,;\t ]*[\r\n]', text, re.IGNORECASE)
    file = StringIO(text, newline="")
    for delimiter in sep_line[1] if sep_line else _DELIMITERS:
        file.seek(0)
        reader, line = csv.reader(file, delimiter=delimiter, skipinitialspace=True), 1
        with suppress(csv.Error):
            for cells in islice(reader, _HEADER_SEARCH_ROWS):
                if len(cells) <= MOST_COLUMNS:
                    yield Header(line, reader.line_num, delimiter, list(map(str.strip, cells)))
                line = reader.line_num + 1


def _rows_after_header(text: str, header: Header) -> Iterator[Row]:
    """Skips empty rows. A row whose quotes are broken is split at every delimiter."""
    file = StringIO(text, newline="")
    for _ in range(header.last_line):
        file.readline()
    reader = csv.reader(file, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    line, reread = header.last_line + 1, 0
    while True:
        start, lines_before = file.tell(), reader.line_num
        try:
            cells = list(map(str.strip, next(reader)))
        except StopIteration:
            return
        except csv.Error:
            # An open quote has swallowed the rows after it, so go back for them.
            reread += file.tell() - start
            if reread > _MOST_REREAD_CHARACTERS:
                fault = f"has too many open quotes by line {line}. {_SAVE_AGAIN}"
                raise Invalid({"body": fault}) from None
            file.seek(start)
            cells = [cell.strip().strip('"') for cell in file.readline().split(header.delimiter)]
            yield Row(line, cells, "has a quote that is not closed, or is in the wrong place")
            line += 1
        else:
            if any(cells):
                yield Row(line, cells)
            line += reader.line_num - lines_before
