"""Finds the coupon's or offer's code that a person meant, however they typed or pasted it.

A code is stored as its admin wrote it, trimmed and in upper case. Its *folded* form is what it
shares with every other way to write it.
"""

import re
import unicodedata

from sqlalchemy import ColumnElement, Text, text
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import InstrumentedAttribute

from handbill.kit.db.tables import FoldedCode
from handbill.kit.db.work import Work

# These are Unicode's default ignorable code points, which `unicodedata` does not list.
_INVISIBLE = re.compile(
    "[\u00ad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u202a-\u202e"
    "\u2060-\u206f\u3164\ufe00-\ufe0f\ufeff\uffa0\ufff0-\ufff8"
    "\U0001bca0-\U0001bca3\U0001d173-\U0001d17a\U000e0000-\U000e0fff]"
)

CodeColumn = InstrumentedAttribute[str] | InstrumentedAttribute[str | None]


def fold(code: str) -> str:
    """Drop what is invisible, and the differences of case and of compatibility forms."""
    plain = _INVISIBLE.sub("", unicodedata.normalize("NFKD", code))
    upper = unicodedata.normalize("NFKD", plain.casefold().upper())
    # The capital of i is İ in Turkish and I elsewhere, so the dot cannot tell two codes apart.
    return unicodedata.normalize("NFC", upper.replace("I\u0307", "I")).strip()


def meant_sql(column: CodeColumn, *, code: str = ":code", folded: str = ":folded") -> str:
    """SQL for the code in `column` that `code` stands for, given its form `folded`, or NULL.

    Some stored codes fold alike. An exact match comes first, so that each of them can be used.
    """
    stored = f"SELECT stored.{column.key} FROM {column.class_.__tablename__} AS stored"
    return f"""coalesce(
      ({stored} WHERE stored.{column.key} = {code}),
      ({stored} WHERE stored.{column.key} = {folded}),
      (SELECT min(({stored} WHERE stored.{column.key} = folded_codes.code))
       FROM folded_codes WHERE folded_codes.folded = {folded})
    )"""


def matches(column: CodeColumn, typed: str) -> ColumnElement[bool]:
    """SQL that is true of the one row whose code was meant."""
    meant = text(f"SELECT {meant_sql(column)}").bindparams(code=typed, folded=fold(typed))
    return column == meant.columns(code=Text).scalar_subquery()


def claim(work: Work, column: CodeColumn, code: str, *, replacing: str | None = None) -> bool:
    """Prepare to store a new code in `column`. Return False if another there folds alike."""
    folded = fold(code)
    work.advisory_lock(f"code:{folded}")
    [[meant]] = work.run(f"SELECT {meant_sql(column)}", code=code, folded=folded)
    if meant not in (None, replacing):
        return False
    if folded != code:
        row = insert(FoldedCode).values(folded=folded, code=code)
        work.session.execute(row.on_conflict_do_nothing())
    return True
