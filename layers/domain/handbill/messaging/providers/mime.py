"""An e-mail as the bytes that are sent, all of them ASCII."""

from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formataddr
from string import punctuation
from urllib.parse import quote

from handbill.audience import contacts
from handbill.messaging.protocol import Message

_POLICY = SMTP.clone(cte_type="7bit")
_LONGEST_PLAIN_HEADER = 900  # A line may have 998 characters.


def ascii_address(address: str) -> str | None:
    """The address with its domain in Punycode, or None if it cannot be written in ASCII."""
    try:
        normal = contacts.email(address)
    except ValueError:
        return None
    return normal if normal.isascii() else None


def as_bytes(message: Message, *, sender: str, to: str) -> bytes:
    """`sender` and `to` come from `ascii_address`. The provider adds Date and Message-ID."""
    # `EmailMessage` would encode a long unsubscribe link, which no mail program then finds, and
    # decode a subject that merely looks encoded. So it is given only the body.
    headers = {
        "From": _mailbox(message.from_name, sender),
        "To": to,
        "Subject": _header_text(message.title),
    }
    if reply_to := ascii_address(message.reply_to):
        headers["Reply-To"] = reply_to
    if message.unsubscribe_url:
        headers |= one_click_headers(message.unsubscribe_url)
    body = EmailMessage(_POLICY)
    body.set_content(message.text, cte="quoted-printable")
    if message.html:
        body.add_alternative(message.html, subtype="html", cte="quoted-printable")
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return head.encode("ascii") + body.as_bytes()


def one_click_headers(unsubscribe_url: str) -> dict[str, str]:
    """What RFC 8058 asks for, so that a mail program can show its own unsubscribe button."""
    return {
        "List-Unsubscribe": f"<{quote(unsubscribe_url, safe=punctuation)}>",
        "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
    }


def _mailbox(name: str, address: str) -> str:
    name = " ".join(name.split())
    return formataddr((name, address)) if _is_plain(name) else f"{_header_text(name)} <{address}>"


def _header_text(text: str) -> str:
    line = " ".join(text.split())
    if _is_plain(line):
        return line
    return Header(line, "utf-8", header_name="Subject").encode(linesep="\r\n")


def _is_plain(text: str) -> bool:
    is_short = len(text) <= _LONGEST_PLAIN_HEADER
    return is_short and text.isascii() and text.isprintable() and "=?" not in text
