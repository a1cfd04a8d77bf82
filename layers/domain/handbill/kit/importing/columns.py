"""What each column of a file is taken for: by its title, unless the caller says."""

from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Generic, NamedTuple, TypeVar

from handbill.kit.errors import Invalid
from handbill.kit.importing import sheets
from handbill.kit.importing.report import quote
from handbill.kit.importing.titles import LONGEST_TITLE, check_distinct, indexes_of, squash

Field = TypeVar("Field", bound=StrEnum)


class Layout(NamedTuple, Generic[Field]):
    """One file's header, and what was made of it."""

    header: sheets.Header
    read: dict[int, Field]
    """The field of each column that is read, by the column's index."""
    unread: sheets.UnreadColumns
    ignore: Field

    def described(self) -> Iterator[dict[str, object]]:
        """The `columns` of an import's answer."""
        for at, title in enumerate(self.header.titles):
            if title or at in self.read:
                taken_for = self.read.get(at, self.ignore)
                yield {"number": at + 1, "title": quote(title), "taken_for": taken_for}

    def filled(self, cells: Sequence[str]) -> dict[str, str]:
        """A row's cells that are read and not empty, by the names of their fields."""
        return {
            field.value: cells[at]
            for at, field in self.read.items()
            if at < len(cells) and cells[at]
        }


class Columns(Generic[Field]):
    """The columns that one kind of file may have.

    `titles` gives each field's squashed titles. If a file has several of them, the earliest is
    read. The first field of `required` is the one by which a header is recognised.
    """

    def __init__(self, titles: Mapping[Field, str], required: Sequence[Field], ignore: Field):
        self.required, self._ignore = required, ignore
        self._ranked = {
            title: (field, rank)
            for field, its_titles in titles.items()
            for rank, title in enumerate(its_titles.split())
        }

    def layout_of(self, text: str, chosen: Mapping[str, Field], warn: sheets.Warn) -> Layout[Field]:
        header = self._find_header(text, chosen)
        fields = self._choose(header, chosen)
        read = {at: field for at, field in fields.items() if field != self._ignore}
        if missing := [field for field in self.required if field not in read.values()]:
            advice = 'Name it in ?columns=, as in {"Its title": "' + missing[0] + '"}'
            raise Invalid({"body": f"has no column that is taken for {missing[0]}. {advice}"})
        check_distinct(read, header.line)
        unread = sheets.UnreadColumns(header, fields, self._field_of, warn)
        return Layout(header, read, unread, self._ignore)

    def offered(self, text: str, chosen: Mapping[str, Field]) -> list[dict[str, object]]:
        """Describe the columns of a file that may lack some, so that a person can choose them."""
        header = self._find_header(text, chosen, any_header=True)
        fields = self._choose(header, chosen)
        unread = sheets.UnreadColumns(header, fields, self._field_of, lambda *_: None)
        return list(Layout(header, fields, unread, self._ignore).described())

    def _field_of(self, title: str) -> Field | None:
        found = self._ranked.get(squash(title))
        return found[0] if found else None

    def _find_header(
        self, text: str, chosen: Mapping[str, Field], *, any_header: bool = False
    ) -> sheets.Header:
        named = {squash(name): field for name, field in chosen.items() if not name.isdigit()}
        key = self.required[0]

        def count_known(titles: list[str]) -> int:
            known = {named.get(squash(title)) or self._field_of(title) for title in titles}
            return len(known - {None}) if key in known else 0

        header = sheets.find_header(text, count_known)
        if header is None and (chosen or any_header):
            header = sheets.widest_row(text)
        if header is None:
            needed = f"has the column {key}, and at most {sheets.MOST_COLUMNS:,} columns"
            raise Invalid({"body": f"must be a JSON array, or CSV whose header {needed}"})
        return header

    def _choose(self, header: sheets.Header, chosen: Mapping[str, Field]) -> dict[int, Field]:
        """Return the field of each column by its index, without the columns that are not known."""
        titles = [squash(title)[:LONGEST_TITLE] for title in header.titles]
        ranked = {at: self._ranked[each] for at, each in enumerate(titles) if each in self._ranked}
        for name, field in chosen.items():
            ranked |= dict.fromkeys(indexes_of(name, titles), (field, -1))
        best = dict(sorted(ranked.values(), reverse=True))
        return {at: field for at, (field, rank) in sorted(ranked.items()) if rank == best[field]}
