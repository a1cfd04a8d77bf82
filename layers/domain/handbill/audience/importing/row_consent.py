"""Works out what a whole row says about consent, and warns of what is unclear in it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from handbill.audience.importing import consent
from handbill.audience.importing.consent import Consent
from handbill.audience.importing.consent_titles import consent_of
from handbill.audience.importing.meanings import SMS_CONSENT, Meaning
from handbill.audience.importing.report import ConsentWarnings
from handbill.audience.importing.rows import Row

_NOT_A_FLAG = "marketingOptOut: must be true or false, yes or no, 1 or 0, or a date"
_UNCLEAR = "does not say whether the person agreed, so this import makes nobody with it reachable"
_UNREADABLE = "is in a row that cannot be read, so an opt-out may have been missed"
_MAYBE_SHIFTED = "may belong to another column, so it opts the user out and does nothing more"
_IN_UNKNOWN_COLUMN = (
    "is in a column that is not known, and opts the user out. "
    "Say what the column holds, or delete it if it is not about consent"
)


Stated = tuple[str, Meaning, str]
"""The title, the meaning and the cell of a consent column."""


def stated_in_json(item: Mapping[str, Any]) -> Iterator[Stated]:
    for name, value in item.items():
        if name != "suppressed" and value is not None and (meaning := consent_of(name)):
            yield name, meaning, str(value)


def read(
    row: Row,
    stated: Iterable[Stated],
    unclear: ConsentWarnings,
    *,
    has_spare_cells: bool = False,
) -> None:
    """Give the row the strictest answer of its consent columns, for e-mail and for SMS."""
    for title, meaning, cell in stated:
        said = consent.read(meaning, cell)
        # Empty cells past the header are padding, or else a stray delimiter has shifted the row.
        if has_spare_cells and said > Consent.REFUSED:
            said = Consent.PROBABLY_REFUSED
            unclear.add(row.line, title, cell, _MAYBE_SHIFTED)
        if meaning in SMS_CONSENT:
            row.sms_consent = max(row.sms_consent, said)
        else:
            row.consent = consent.strictest(row.consent, said)
        if said is Consent.UNCLEAR:
            unclear.add(row.line, title, cell, _UNCLEAR)
            if meaning is Meaning.OPT_OUT:
                row.rejection = row.rejection or _NOT_A_FLAG


def read_misaligned(row: Row, stated: Iterable[Stated], unclear: ConsentWarnings) -> None:
    """In a row whose cells may have shifted, only a no is believed."""
    for title, meaning, cell in stated:
        says_no = consent.read(meaning, cell) >= Consent.REFUSED
        unclear.add(row.line, title, cell, _MAYBE_SHIFTED if says_no else _UNREADABLE)
        if says_no:
            row.consent = Consent.PROBABLY_REFUSED


def read_unknown_cells(
    row: Row, titled_cells: Iterable[tuple[str, str]], unclear: ConsentWarnings
) -> None:
    for title, cell in titled_cells:
        if row.consent < Consent.REFUSED and cell.lower() in consent.CLEAR_REFUSALS:
            row.consent = Consent.PROBABLY_REFUSED
            unclear.add(row.line, title, cell, _IN_UNKNOWN_COLUMN)
