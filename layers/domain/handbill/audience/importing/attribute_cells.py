"""Decides whether a CSV cell is a number, a boolean, a list or text.

A cell is text unless it is plainly something else, since text loses nothing that was written.
"""

import re
from contextlib import suppress
from decimal import Decimal

from handbill.kit.errors import Invalid
from handbill.kit.http import json_body

PREFIX = "attributes."
_TITLE = re.compile(r"attributes[.:_\-\s]+(\S.*)", re.IGNORECASE | re.DOTALL)
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
# Digits under such a key are a name for something, and 90210 must have the type of 02134.
_NAMING_KEY = re.compile(
    r"\b(zip|zipcode|postcode|postal|postalcode|plz|phone|telephone|mobile)( (code|number|no))?$"
    r"|\b(id|code|sku|ean|upc|isbn|barcode|version)$"
)
_BOOLEANS = {"true": True, "false": False}
# A leading zero, a + or a sixteenth digit marks an id or a phone number, so it stays text.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,20})?", re.ASCII)
_SCIENTIFIC = re.compile(r"-?[1-9](?:\.(\d{1,14}))?[Ee]([+-]\d\d)", re.ASCII)
# Typeset text has its own minus sign, and East Asian keyboards type full-width digits.
_PLAIN_DIGITS = {0x2212: "-"} | {ord(plain) + 0xFEE0: plain for plain in "-.0123456789"}
_DECIMAL_COMMA = re.compile(r"-?(0,\d{1,20}|[1-9]\d{0,14},(\d{1,2}|\d{4,20}))", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}", re.ASCII)
_FORMATTED_NUMBER = re.compile(
    r"[-\u2212(]?[$€£¥]?\s?(0|[1-9]\d*)([.,'\u2019\s]\d{3})*([.,]\d+)?([Ee][+-]\d+)?\s?[$€£¥%]?[-)]?"
)


def key_in(title: str) -> str | None:
    """The key that a title such as `attributes.plan` names."""
    found = _TITLE.fullmatch(title)
    return found[1] if found else None


def holds_no_numbers(key: str) -> bool:
    return bool(_NAMING_KEY.search(_WORD_BREAK.sub(" ", key).strip().lower()))


def read(cell: str, *, may_have_decimal_comma: bool) -> object:
    """A spreadsheet that writes decimal commas also writes 1.234 for a thousand and more."""
    digits = cell.translate(_PLAIN_DIGITS)
    if may_have_decimal_comma:
        if _DECIMAL_COMMA.fullmatch(digits):
            return Decimal(digits.replace(",", "."))
        if _THOUSANDS_OR_DECIMALS.fullmatch(digits):
            return cell
    if _NUMBER.fullmatch(digits):
        return Decimal(digits)
    # An exponent that is larger than the number of decimals stands for digits that are lost.
    if (found := _SCIENTIFIC.fullmatch(digits)) and int(found[2]) <= len(found[1] or ""):
        return Decimal(digits)
    if cell.startswith("["):
        with suppress(Invalid):
            items = json_body.parse(cell.encode())
            if all(isinstance(item, str) for item in items):
                return items
    return _BOOLEANS.get(cell.lower(), cell)


def may_be_meant_as_number(text: str) -> bool:
    return len(text) < 40 and not text.isdigit() and bool(_FORMATTED_NUMBER.fullmatch(text))
