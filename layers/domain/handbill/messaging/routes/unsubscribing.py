"""The pages that unsubscribe an address, and subscribe it again.

Mail scanners fetch every link, so a GET changes nothing.
"""

from datetime import datetime

from handbill.audience import resubscribing, suppressions
from handbill.audience.resubscribing import Mailbox
from handbill.kit.db.work import transaction
from handbill.kit.errors import Unavailable
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, Route
from handbill.kit.secrets import NotConfigured
from handbill.messaging import counts, email_provider, layouts, links
from handbill.messaging.protocol import Message, Verdict
from handbill.messaging.routes.notices import HTML, broken_link, notice
from handbill.messaging.tables import Measure


def ask(_request: Request, token: str) -> Reply:
    if (link := links.read_unsubscribe(token)) is None:
        return _test_or_broken(token)
    try:
        with transaction() as work:
            mailbox = resubscribing.find(work, link.address_hash)
    except Unavailable:
        mailbox = Mailbox(None)
    if mailbox.listed:
        return _unsubscribed(mailbox, token)
    text = f"{_address(mailbox)} will get no more marketing e-mail from {_sender()}."
    return notice(200, "Unsubscribe?", text, button="Unsubscribe")


def unsubscribe(_request: Request, token: str) -> Reply:
    """Unsubscribe, whatever the body holds. A mail program may repeat this, so it never toggles."""
    if (link := links.read_unsubscribe(token)) is None:
        return _test_or_broken(token)
    with transaction() as work:
        suppressions.add(work, {link.address_hash: suppressions.UNSUBSCRIBE})
        if link.delivery_id is not None:
            counts.note(work, Measure.UNSUBSCRIBED, {link.delivery_id: work.now})
        mailbox = resubscribing.find(work, link.address_hash)
    return _unsubscribed(mailbox, token)


def send_confirmation(_request: Request, token: str) -> Reply:
    if (link := links.read_unsubscribe(token)) is None:
        return broken_link()
    with transaction() as work:
        mailbox = resubscribing.find(work, link.address_hash)
    if not mailbox.listed:
        return notice(200, "Nothing to undo", f"{_address(mailbox)} is not unsubscribed.")
    if not (mailbox.address and mailbox.can_resubscribe):
        return _unsubscribed(mailbox, token)
    if not _mail_confirmation(mailbox.address):
        return notice(503, "That did not work", "We could not mail you a link. Try again later.")
    text = f"We have sent a link to {mailbox.address}. Open it within a day to subscribe again."
    return notice(200, "Check your e-mail", text)


def confirm(request: Request, token: str) -> Reply:
    if (confirmation := links.read_confirmation(token)) is None:
        return broken_link()
    hashed, sent_at = confirmation
    with transaction() as work:
        mailbox = resubscribing.find(work, hashed)
        is_open = resubscribing.is_confirmable(mailbox, sent_at, work.now)
        if is_open and request.method == "POST":
            resubscribing.lift(work, mailbox)
    if not is_open:
        return notice(404, "This link has expired", "It works once, and for one day.")
    text = f"{mailbox.address} can get marketing e-mail from {_sender()} again."
    if request.method == "POST":
        return notice(200, "You are subscribed", text)
    return notice(200, "Subscribe again?", f"If you do, {text}", button="Subscribe again")


def _mail_confirmation(address: str) -> bool:
    """Mail a confirmation unless one is open. Return False if the address surely has none."""
    try:
        send = email_provider.connect()
    except (NotConfigured, Unavailable):
        return False
    hashed = suppressions.address_hash(address)
    with transaction() as work:
        if not resubscribing.start_confirmation(work, hashed):
            return True
        sent_at = work.now
        with work.released():
            result = send(_confirmation(address, hashed, sent_at))
        if result.verdict in (Verdict.SENT, Verdict.UNKNOWN):
            return True
        resubscribing.cancel_confirmation(work, hashed)
    return False


def _confirmation(address: str, hashed: bytes, sent_at: datetime) -> Message:
    title, url = "Do you want to subscribe again?", links.confirmation_url(hashed, sent_at)
    text = (
        f"Someone asked for {address} to get marketing e-mail from {_sender()} again. "
        "If that was not you, ignore this message, and you stay unsubscribed."
    )
    html = layouts.fill("email.html", title=title, paragraphs=[[text]], link=url, label="Continue")
    return Message(address, title, f"{text}\n\nContinue: {url}", html)


def _unsubscribed(mailbox: Mailbox, token: str) -> Reply:
    text = f"{_address(mailbox)} will get no more marketing e-mail from {_sender()}."
    button = "Subscribe again" if mailbox.can_resubscribe else None
    return notice(
        200, "You are unsubscribed", text, button=button, action=f"../resubscribe/{token}"
    )


def _test_or_broken(token: str) -> Reply:
    if not links.is_test_unsubscribe(token):
        return broken_link()
    text = f"In a real e-mail from {_sender()}, this link unsubscribes. This one changes nothing."
    return notice(200, "That e-mail was a test", text)


def _address(mailbox: Mailbox) -> str:
    return mailbox.address or "This address"


def _sender() -> str:
    """Unsubscribing must work even when the sender's name cannot be read."""
    try:
        return email_provider.sender_name()
    except (NotConfigured, Unavailable):
        return "us"


ROUTES = [
    Route(
        method,
        f"{path}<token>",
        answer,
        summary,
        replies={200: HTML, 404: HTML},
        parameters={"token": str},
    )
    for method, path, answer, summary in (
        ("GET", links.UNSUBSCRIBE, ask, "Show a page that asks whether to unsubscribe."),
        ("POST", links.UNSUBSCRIBE, unsubscribe, "Unsubscribe, in one click (RFC 8058)."),
        ("POST", links.RESUBSCRIBE, send_confirmation, "Mail a link that subscribes again."),
        ("GET", links.CONFIRM, confirm, "Show a page that asks whether to subscribe again."),
        ("POST", links.CONFIRM, confirm, "Lift an unsubscribe."),
    )
]
