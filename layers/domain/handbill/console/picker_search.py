"""Answers a picker's search box as it is typed in."""

from handbill.console import session
from handbill.console.forms.pickers import MOST_SHOWN, SOURCES
from handbill.kit.db.work import transaction
from handbill.kit.errors import NotFound
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, json_reply


def find(request: Request, name: str) -> Reply:
    actor = session.actor_of(request)
    if name not in SOURCES:
        raise NotFound("Page")
    with transaction(actor) as work:
        found = SOURCES[name].matches(work, request.query().get("text", "").strip())
        details = SOURCES[name].details_of(work, found[:MOST_SHOWN])
    choices = [(value, label, *details.get(value, ())) for value, label in found[:MOST_SHOWN]]
    return json_reply(200, {"choices": choices, "hasMore": len(found) > MOST_SHOWN})
