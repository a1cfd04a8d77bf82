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
from handbill.messaging import links
from handbill.messaging.brand import NO_BRAND, Brand
from handbill.messaging.brand import load as load_brand
from handbill.messaging.protocol import Message, Verdict
from handbill.messaging.providers import email_provider
from handbill.messaging.rendering import layouts
from handbill.messaging.results import counts
from handbill.messaging.routes.link_pages import HTML, broken_link, notice
from handbill.messaging.tables import Measure


def ask(_request: Request, token: str) -> Reply:
    if (link := links.read_unsubscribe(token)) is None:
        return _test_or_broken(token)
    try:
        with transaction() as work:
            mailbox = resubscribing.find(work, link.address_hash)
            brand = load_brand(work)
    except Unavailable:
        mailbox, brand = Mailbox(None), NO_BRAND
    if mailbox.listed:
        return _unsubscribed(mailbox, token, brand)
    text = f"{_address(mailbox)} will get no more marketing e-mail from {_sender(brand)}."
    return notice(200, "Unsubscribe?", text, button="Unsubscribe", brand=brand)


def unsubscribe(_request: Request, token: str) -> Reply:
    """Unsubscribe, whatever the body holds. A mail program may repeat this, so it never toggles."""
    if (link := links.read_unsubscribe(token)) is None:
        return _test_or_broken(token)
    with transaction() as work:
        suppressions.add(work, {link.address_hash: suppressions.UNSUBSCRIBE})
        if link.delivery_id is not None:
            counts.note(work, Measure.UNSUBSCRIBED, {link.delivery_id: work.now})
        mailbox = resubscribing.find(work, link.address_hash)
        brand = load_brand(work)
    return _unsubscribed(mailbox, token, brand)


def send_confirmation(_request: Request, token: str) -> Reply:
    if (link := links.read_unsubscribe(token)) is None:
        return broken_link()
    with transaction() as work:
        mailbox = resubscribing.find(work, link.address_hash)
        brand = load_brand(work)
    if not mailbox.listed:
        return notice(
            200, "Nothing to undo", f"{_address(mailbox)} is not unsubscribed.", brand=brand
        )
    if not (mailbox.address and mailbox.can_resubscribe):
        return _unsubscribed(mailbox, token, brand)
    if not _mail_confirmation(mailbox.address, brand):
        return notice(
            503, "That did not work", "We could not mail you a link. Try again later.", brand=brand
        )
    text = f"We have sent a link to {mailbox.address}. Open it within a day to subscribe again."
    return notice(200, "Check your e-mail", text, brand=brand)


def confirm(request: Request, token: str) -> Reply:
    if (confirmation := links.read_confirmation(token)) is None:
        return broken_link()
    hashed, sent_at = confirmation
    with transaction() as work:
        mailbox = resubscribing.find(work, hashed)
        brand = load_brand(work)
        is_open = resubscribing.is_confirmable(mailbox, sent_at, work.now)
        if is_open and request.method == "POST":
            resubscribing.lift(work, mailbox)
    if not is_open:
        return notice(404, "This link has expired", "It works once, and for one day.", brand=brand)
    text = f"{mailbox.address} can get marketing e-mail from {_sender(brand)} again."
    if request.method == "POST":
        return notice(200, "You are subscribed", text, brand=brand)
    return notice(
        200, "Subscribe again?", f"If you do, {text}", button="Subscribe again", brand=brand
    )


def _mail_confirmation(address: str, brand: Brand) -> bool:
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
            result = send(_confirmation(address, hashed, sent_at, brand))
        if result.verdict in (Verdict.SENT, Verdict.UNKNOWN):
            return True
        resubscribing.cancel_confirmation(work, hashed)
    return False


def _confirmation(address: str, hashed: bytes, sent_at: datetime, brand: Brand) -> Message:
    title, url = "Do you want to subscribe again?", links.confirmation_url(hashed, sent_at)
    text = (
        f"Someone asked for {address} to get marketing e-mail from {_sender(brand)} again. "
        "If that was not you, ignore this message, and you stay unsubscribed."
    )
    html = layouts.fill(
        "email.html",
        title=title,
        paragraphs=[[text]],
        button=url,
        label="Continue",
        **layouts.brand_values(brand),
    )
    return Message(
        address,
        title,
        f"{text}\n\nContinue: {url}",
        html,
        reply_to=brand.reply_to or "",
        from_name=brand.name or "",
    )


def _unsubscribed(mailbox: Mailbox, token: str, brand: Brand) -> Reply:
    text = f"{_address(mailbox)} will get no more marketing e-mail from {_sender(brand)}."
    button = "Subscribe again" if mailbox.can_resubscribe else None
    return notice(
        200,
        "You are unsubscribed",
        text,
        button=button,
        action=f"../resubscribe/{token}",
        brand=brand,
    )


def _test_or_broken(token: str) -> Reply:
    if not links.is_test_unsubscribe(token):
        return broken_link()
    try:
        with transaction() as work:
            brand = load_brand(work)
    except Unavailable:
        brand = NO_BRAND
    text = (
        f"In a real e-mail from {_sender(brand)}, this link unsubscribes. This one changes nothing."
    )
    return notice(200, "That e-mail was a test", text, brand=brand)


def _address(mailbox: Mailbox) -> str:
    return mailbox.address or "This address"


def _sender(brand: Brand) -> str:
    """Unsubscribing must work even when the sender's name cannot be read."""
    if brand.name:
        return brand.name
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
