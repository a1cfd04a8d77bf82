"""The outbox, as a browser is shown it."""

from collections import Counter
from collections.abc import Sequence
from urllib.parse import parse_qsl

from handbill_tools.local.events import split_target
from handbill_tools.local.gateway import Request, Response
from handbill_tools.local.pages import render
from handbill_tools.providers.mail_reports import Outcome
from handbill_tools.providers.stand_in import Document

PAGE_SIZE = 20
CHANNELS = {"EMAIL": "E-mail", "PUSH": "Push", "SMS": "SMS"}


def show(messages: Sequence[Document], request: Request) -> Response:
    """`messages` come oldest first. A page that does not exist gives the nearest that does."""
    query = dict(parse_qsl(split_target(request.target)[1]))
    channel = query["channel"] if query.get("channel") in CHANNELS else ""
    found = [each for each in reversed(messages) if channel in ("", each["channel"])]
    pages = max(1, -(-len(found) // PAGE_SIZE))
    try:
        page = min(max(int(query.get("page", "")), 1), pages)
    except ValueError:
        page = 1
    return render(
        "outbox.html",
        messages=found[(page - 1) * PAGE_SIZE : page * PAGE_SIZE],
        counts=Counter(each["channel"] for each in messages),
        channels=CHANNELS,
        channel=channel,
        outcomes=list(Outcome),
        reported=query.get("reported"),
        page=page,
        pages=pages,
    )
