"""Where SendGrid reports deliveries, bounces, complaints and unsubscribes."""

from handbill.kit.db.work import transaction
from handbill.kit.http.request import Request
from handbill.kit.http.routes import ACCEPTED, Accepted, Reply, Route, json_reply
from handbill.messaging.providers import feedback, sendgrid_events

_LARGEST_BODY = 2 * 1024 * 1024  # SendGrid posts a batch when it reaches 768 KB.


def from_sendgrid(request: Request) -> Reply:
    reports = sendgrid_events.read(request.body(_LARGEST_BODY), request.headers)
    with transaction() as work:
        feedback.record(work, reports)
    return json_reply(200, ACCEPTED)


ROUTES = [
    Route(
        "POST",
        "/webhooks/sendgrid",
        from_sendgrid,
        "Take events that SendGrid has signed.",
        replies={200: Accepted},
    )
]
