"""Where the links in an e-mail lead."""

from base64 import b64decode
from contextlib import suppress

from handbill.kit import clicks
from handbill.kit.errors import Unavailable
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Media, Reply, Route, redirect
from handbill.messaging import links
from handbill.messaging.results import link_events
from handbill.messaging.results.link_events import Click
from handbill.messaging.routes import unsubscribing
from handbill.messaging.routes.link_pages import HTML, broken_link
from handbill.outreach import event_writing, events
from handbill.outreach.event_writing import QueuedEvent

_PIXEL = b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")  # A clear GIF.
_PIXEL_HEADERS = {"content-type": "image/gif", "cache-control": "no-store"}


def follow(request: Request, token: str) -> Reply:
    if (click := links.read_click(token)) is None:
        return broken_link()
    if isinstance(click, Click):
        _record(link_events.clicked(request, click), source=str(click.source_id))
    else:
        minute = request.now.isoformat(timespec="minutes")  # A replayed link cannot fill the table.
        event = events.received(request, "email_click", click.campaign_id, click.user_id, minute)
        _record(event, campaign=str(click.campaign_id))
    return redirect(click.destination)


def show_pixel(request: Request, token: str) -> Reply:
    if (delivery_id := links.read_open(token)) is None:
        return broken_link()
    if event := link_events.opened(request, delivery_id):
        with suppress(Unavailable):  # The figure is rough anyway, so an outage may lose an open.
            events.send(event)
    return Reply(200, _PIXEL, _PIXEL_HEADERS)


def _record(event: QueuedEvent, **log_fields: str) -> None:
    clicks.record(event, send=events.send, write=event_writing.write, log_fields=log_fields)


ROUTES = [
    Route(
        "GET",
        f"{links.CLICK}<token>",
        follow,
        "Count a click in an e-mail, and redirect.",
        replies={302: None, 404: HTML},
        parameters={"token": str},
    ),
    Route(
        "GET",
        f"{links.OPEN}<token>",
        show_pixel,
        "Count that an e-mail was opened, and answer a clear image.",
        replies={200: Media("image/gif"), 404: HTML},
        parameters={"token": str},
    ),
    *unsubscribing.ROUTES,
]
