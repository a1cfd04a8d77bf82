"""Comparing a column with a list of any length."""

from collections.abc import Iterable

from sqlalchemy import ColumnElement, SQLColumnExpression, Text, any_, literal
from sqlalchemy.dialects.postgresql import ARRAY


def is_among(column: SQLColumnExpression[str], values: Iterable[str]) -> ColumnElement[bool]:
    """Unlike IN, this is one parameter, however many values there are."""
    return column == any_(literal(list(values), ARRAY(Text)))
