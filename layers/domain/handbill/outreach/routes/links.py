"""Where the links in an e-mail lead."""

from handbill.kit import clicks
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, Route, redirect
from handbill.messaging import links
from handbill.messaging.routes import unsubscribing
from handbill.messaging.routes.notices import HTML, broken_link
from handbill.outreach import counting, events


def follow(request: Request, token: str) -> Reply:
    if (click := links.read_click(token)) is None:
        return broken_link()
    minute = request.now.isoformat(timespec="minutes")  # A replayed link cannot fill the table.
    event = events.received(request, "email_click", click.campaign_id, click.user_id, minute)
    log_fields = {"campaign": str(click.campaign_id)}
    clicks.record(event, send=events.send, write=counting.write, log_fields=log_fields)
    return redirect(click.destination)


ROUTES = [
    Route(
        "GET",
        f"{links.CLICK}<token>",
        follow,
        "Count a click in an e-mail, and redirect.",
        replies={302: None, 404: HTML},
        parameters={"token": str},
    ),
    *unsubscribing.ROUTES,
]
