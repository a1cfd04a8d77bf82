"""The id by which the API and the feed name a delivery."""

import re

_ID = re.compile(r"msg_([1-9][0-9]{0,17})")


def of(delivery_id: int) -> str:
    return f"msg_{delivery_id}"


def delivery_id(message_id: str) -> int | None:
    found = _ID.fullmatch(message_id)
    return int(found[1]) if found else None
