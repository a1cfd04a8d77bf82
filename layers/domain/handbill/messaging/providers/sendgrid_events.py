"""The events that SendGrid posts to its signed webhook."""

import json
from base64 import b64decode
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from handbill.kit.errors import Problem
from handbill.kit.secrets import NotConfigured
from handbill.messaging.protocol import DELIVERY_TAG
from handbill.messaging.providers import feedback, sendgrid
from handbill.messaging.providers.feedback import Report
from handbill.messaging.tables import Measure

_WEBHOOK_HEADER_PREFIX = "x-twilio-email-event-webhook-"

_Meaning = tuple[str | None, Measure | None]
"""Why the address is to be suppressed, and what is counted."""

_MEANING_BY_EVENT: Mapping[str, _Meaning] = {
    "delivered": (None, Measure.DELIVERED),
    "bounce": ("bounce", Measure.BOUNCED),
    "spamreport": ("complaint", Measure.COMPLAINED),
    "unsubscribe": ("unsubscribe", Measure.UNSUBSCRIBED),
    "group_unsubscribe": ("unsubscribe", Measure.UNSUBSCRIBED),
}
# SendGrid drops mail to an address that is on a list of its own. The complaint or unsubscribe that
# put it there was about another message, so it is not counted for this one.
_MEANING_BY_DROP_CAUSE: Mapping[str, _Meaning] = {
    "Bounced Address": ("bounce", Measure.BOUNCED),
    "Invalid": ("bounce", Measure.BOUNCED),
    "Spam Reporting Address": ("complaint", None),
    "Unsubscribed Address": ("unsubscribe", None),
}


def read(body: bytes, headers: Mapping[str, str]) -> list[Report]:
    """Verify a webhook's signature, and return its reports. A replayed one does no harm."""
    _verify(headers.get(_WEBHOOK_HEADER_PREFIX + "timestamp", "").encode() + body, headers)
    return [
        Report(
            event["email"],
            *meaning,
            feedback.delivery_id(event.get(DELIVERY_TAG)),
            str(event.get("sg_message_id") or ""),
            _instant(event.get("timestamp")),
        )
        for event in json.loads(body)
        if (meaning := _meaning(event)) and isinstance(event.get("email"), str)
    ]


def _meaning(event: Mapping[str, Any]) -> _Meaning | None:
    if event.get("event") == "dropped":
        return _MEANING_BY_DROP_CAUSE.get(event.get("reason", ""))
    is_soft = event.get("type") == "blocked"
    return None if is_soft else _MEANING_BY_EVENT.get(event.get("event", ""))


def _instant(seconds: Any) -> datetime | None:
    try:
        return datetime.fromtimestamp(seconds, UTC)
    except (TypeError, ValueError, OverflowError, OSError):
        return None


def _verify(signed: bytes, headers: Mapping[str, str]) -> None:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    try:
        key = serialization.load_der_public_key(b64decode(sendgrid.webhook_key()))
    except ValueError:
        key = None
    if not isinstance(key, ec.EllipticCurvePublicKey):
        raise NotConfigured("SendGrid", "its webhookKey is not the verification key that it shows")
    try:
        signature = b64decode(headers.get(_WEBHOOK_HEADER_PREFIX + "signature", ""))
        key.verify(signature, signed, ec.ECDSA(hashes.SHA256()))
    except (InvalidSignature, ValueError):
        raise Problem(400, "INVALID_SIGNATURE", "SendGrid did not sign this.") from None
