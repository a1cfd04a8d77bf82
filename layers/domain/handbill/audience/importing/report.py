"""What an import of users answers, beyond what every import does."""

from handbill.audience.importing.meanings import Meaning
from handbill.kit.api.models import View
from handbill.kit.importing.report import ImportReport, LineNote, quote

_MOST_CONSENT_WARNINGS = 200


class ConsentWarning(LineNote):
    column: str
    value: str
    rows: int


class ImportColumn(View):
    number: int
    title: str
    taken_for: Meaning


class ImportResult(ImportReport):
    opted_out: int
    suppressed: int
    consent_warnings: list[ConsentWarning]
    consent_warning_count: int
    columns: list[ImportColumn]


class ConsentWarnings:
    """Lists each column and value once, with its first line and its number of rows."""

    def __init__(self) -> None:
        self.count = 0
        self.lines: set[int] = set()
        self._by_cell: dict[tuple[str, str], ConsentWarning] = {}
        self._columns: set[str] = set()

    @property
    def listed(self) -> list[ConsentWarning]:
        return list(self._by_cell.values())

    def add(self, line: int, column: str, value: str, reason: str) -> None:
        self.count += 1
        column, value = quote(column), quote(value)
        # A column with many different values must not hide another, so there is more room for
        # each column's first value.
        room = _MOST_CONSENT_WARNINGS * (1 if column in self._columns else 2)
        if known := self._by_cell.get((column, value)):
            known.rows += 1
        elif len(self._by_cell) < room:
            self._columns.add(column)
            self.lines.add(line)
            self._by_cell[column, value] = ConsentWarning(
                line=line, column=column, value=value, rows=1, reason=reason
            )
