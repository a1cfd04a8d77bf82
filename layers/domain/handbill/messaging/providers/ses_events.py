"""The events of the stack's SES configuration set, which come through SNS and a queue."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from typing_extensions import TypedDict

from handbill.audience import suppressions
from handbill.kit.db.work import Work
from handbill.messaging.protocol import DELIVERY_TAG
from handbill.messaging.providers import feedback
from handbill.messaging.providers.feedback import Report
from handbill.messaging.tables import Measure

# SES publishes one such sentence, which is no JSON, when it is given the topic.
_GREETING = "Successfully validated SNS topic"


class Notification(TypedDict):
    """SNS's envelope."""

    Message: str


def write(work: Work, notifications: list[Notification]) -> None:
    texts = [each["Message"] for each in notifications]
    events = [json.loads(text) for text in texts if not text.startswith(_GREETING)]
    feedback.record(work, [report for event in events if (report := _report(event))])


def _report(event: Mapping[str, Any]) -> Report | None:
    measure: Measure | None
    match event:
        case {"eventType": "Delivery", "delivery": details}:
            reason, measure = None, Measure.DELIVERED
        case {"eventType": "Bounce", "bounce": {"bounceType": "Permanent"} as details}:
            reason, measure = suppressions.BOUNCE, Measure.BOUNCED
        case {"eventType": "Complaint", "complaint": {"complaintFeedbackType": "not-spam"}}:
            return None
        case {"eventType": "Complaint", "complaint": details}:
            # With a subtype, SES held this message back because of a complaint about another.
            reason = suppressions.COMPLAINT
            measure = None if details.get("complaintSubType") else Measure.COMPLAINED
        case _:
            return None
    mail = event["mail"]
    # A bounce may name the address that the mail was forwarded to, so the one we sent to is taken.
    [address] = mail["destination"]
    [tag] = mail.get("tags", {}).get(DELIVERY_TAG, [None])
    at = datetime.fromisoformat(details["timestamp"])
    return Report(address, reason, measure, feedback.delivery_id(tag), mail["messageId"], at)
