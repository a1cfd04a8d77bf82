"""A cursor is a position in the feed. Callers are told to treat it as opaque text."""

from typing import Annotated

from pydantic import StringConstraints

from handbill.kit.api.wording import described
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.kit.feed.log import FEED

Cursor = Annotated[
    str,
    StringConstraints(pattern=described(r"^[0-9]{1,18}$", "must be a cursor that the feed gave")),
]


def check(work: Work, position: int, head: int) -> None:
    """Refuse a position from which reading would miss events."""
    if position > head:
        raise Invalid(
            {"after": "is ahead of the feed, so it is another stack's, or from before a restore"}
        )
    if position < FEED.expired_through(work):
        message = "Events after this cursor are no longer kept. Start again without one."
        raise Problem(410, "CURSOR_EXPIRED", message)
