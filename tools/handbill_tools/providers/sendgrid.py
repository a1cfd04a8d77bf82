"""SendGrid's v3 mail/send, and its signed event webhook."""

import json
import re
from base64 import b64encode
from collections.abc import Iterator, Mapping
from dataclasses import replace
from secrets import token_hex
from typing import Any, ClassVar

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from handbill_tools.local.gateway import Request, Response
from handbill_tools.local.routing import Route
from handbill_tools.providers.outbox import Outbox, Receipt
from handbill_tools.providers.stand_in import Callback, Document, StandIn, Surroundings, WireError

_WEBHOOK = "/webhooks/sendgrid"
_SIGNED = "x-twilio-email-event-webhook-"
_ADDRESS = re.compile(r"[^@\s<>,;]+@[^@\s<>,;.]+(\.[^@\s<>,;.]+)+")
_MOST_RECIPIENTS = 1000
_RESERVED_HEADERS = re.compile(
    "x-sg-e?id|received|dkim-signature|content-type|content-transfer-encoding"
    "|to|from|subject|reply-to|b?cc",
    re.IGNORECASE,
)


def _error(status: int, message: str, field: str | None = None) -> WireError:
    return WireError(status, {"errors": [{"message": message, "field": field, "help": None}]})


class SendGrid(StandIn):
    name = "sendgrid"
    routes: ClassVar = [
        Route("POST", "/v3/mail/send", "accept"),
        Route("GET", "/v3/scopes", "scopes"),
    ]
    busy = _error(429, "too many requests").response
    broken = _error(500, "internal server error").response

    def __init__(self, around: Surroundings, outbox: Outbox) -> None:
        super().__init__(around)
        self._outbox = outbox

    def make_keys(self, secret: str) -> dict[str, str]:
        self._signer = ec.derive_private_key(int.from_bytes(secret[8:].encode()), ec.SECP256R1())
        public = self._signer.public_key()
        shown = b64encode(public.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo))
        sender = {"fromAddress": "offers@example.com", "fromName": "Handbill"}
        return {"apiKey": f"SG.{secret[:8]}", "webhookKey": shown.decode()} | sender

    def busy_for(self, seconds: int) -> Response:
        """A rate limit that says when it ends."""
        reset = ("x-ratelimit-reset", str(self._seconds() + seconds))
        return replace(self.busy, headers=[*self.busy.headers, reset])

    def scopes(self, request: Request) -> Document:
        self._authenticate(request)
        return {"scopes": ["mail.send"]}

    def accept(self, request: Request) -> Response:
        self._authenticate(request)
        if not request.header("content-type").startswith("application/json"):
            raise _error(415, "The content type must be application/json.")
        try:
            mail = json.loads(request.body)
            if field := next(_faulty_fields(mail), None):
                raise _error(400, "This field is missing or not valid.", field)
        except (ValueError, TypeError, AttributeError, KeyError):
            raise _error(400, "Bad Request") from None
        if mail["from"]["email"] != self.keys["fromAddress"]:
            raise _error(403, "The address is not a verified sender.", "from")
        content = {part["type"]: part["value"] for part in mail["content"]}
        headers = mail.get("headers", {})
        if "reply_to" in mail:
            headers["Reply-To"] = mail["reply_to"]["email"]
        receipt = Receipt(self.name, token_hex(11), mail.get("custom_args", {}))
        for each in mail["personalizations"]:
            for to in each["to"]:
                self._outbox.add(
                    "EMAIL",
                    to["email"],
                    subject=each.get("subject") or mail["subject"],
                    text=content.get("text/plain"),
                    html=content.get("text/html"),
                    headers=headers | each.get("headers", {}),
                    receipt=receipt,
                )
        return Response(202, [("x-message-id", receipt.message_id)])

    def report(self, event: str, email: str, **fields: str) -> Response:
        """Posts one event, such as `bounce` or `spamreport`, to the webhook."""
        told = {"event": event, "email": email, "timestamp": self._seconds()}
        return self.send(Callback(_WEBHOOK, [told | {"sg_event_id": token_hex(11)} | fields]))

    def callback_headers(self, body: bytes) -> Mapping[str, str]:
        at = str(self._seconds())
        signature = self._signer.sign(at.encode() + body, ec.ECDSA(hashes.SHA256()))
        return {_SIGNED + "timestamp": at, _SIGNED + "signature": b64encode(signature).decode()}

    def _authenticate(self, request: Request) -> None:
        if request.header("authorization") != f"Bearer {self.keys['apiKey']}":
            raise _error(401, "The API key is not valid.")

    def _seconds(self) -> int:
        return int(self.around.now().timestamp())


def _faulty_fields(mail: Document) -> Iterator[str]:
    personalizations = mail.get("personalizations") or []
    if not 0 < sum(len(each.get("to") or ()) for each in personalizations) <= _MOST_RECIPIENTS:
        yield "personalizations"
    if not _is_address(mail.get("from")):
        yield "from.email"
    if "reply_to" in mail and not _is_address(mail["reply_to"]):
        yield "reply_to.email"
    if not all(isinstance(value, str) for value in mail.get("custom_args", {}).values()):
        yield "custom_args"
    for number, each in enumerate(personalizations):
        if not each.get("to") or not all(map(_is_address, each["to"])):
            yield f"personalizations.{number}.to"
        if not (each.get("subject") or mail.get("subject")):
            yield "subject"
        for name, value in (mail.get("headers", {}) | each.get("headers", {})).items():
            if _RESERVED_HEADERS.fullmatch(name) or not isinstance(value, str):
                yield "headers"
    kinds = [part["type"] for part in mail.get("content") or ()]
    if not kinds or "text/plain" in kinds[1:]:
        yield "content"
    for number, part in enumerate(mail["content"]):
        if not part.get("value"):
            yield f"content.{number}.value"


def _is_address(party: Any) -> bool:
    return bool(party and _ADDRESS.fullmatch(party.get("email", "")))
