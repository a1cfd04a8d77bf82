"""What the lines of a cart and of an order must satisfy."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated

from pydantic import Field, Strict

MOST_LINES = 500
_LARGEST_UNIT_PRICE = 10**12

UnitPrice = Annotated[int, Strict(), Field(ge=0, le=_LARGEST_UNIT_PRICE)]


def check_line_ids(line_ids: Iterable[str | None]) -> None:
    """Refuse a repeated id. A line without an id has its position as one, counted from 1."""
    ids = Counter(line_id or str(position) for position, line_id in enumerate(line_ids, 1))
    if repeated := [line_id for line_id, count in ids.items() if count > 1]:
        raise ValueError(f"must not have the lineId {repeated[0]} twice")
