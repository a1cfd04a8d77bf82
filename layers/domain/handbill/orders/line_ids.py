from collections import Counter
from collections.abc import Iterable


def check_line_ids(line_ids: Iterable[str | None]) -> None:
    """For a validator. A line without an id has its position as one, counted from 1."""
    ids = Counter(line_id or str(position) for position, line_id in enumerate(line_ids, 1))
    if repeated := [line_id for line_id, count in ids.items() if count > 1]:
        raise ValueError(f"must not have the lineId {repeated[0]} twice")
