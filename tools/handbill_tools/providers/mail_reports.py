"""Reports what became of an e-mail in the outbox, in the way of the provider that accepted it."""

import json
from datetime import datetime
from enum import StrEnum

from handbill_tools.local.aws import Aws
from handbill_tools.providers.outbox import Receipt
from handbill_tools.providers.sendgrid import SendGrid
from handbill_tools.providers.stand_in import Document


class Outcome(StrEnum):
    DELIVERY = "delivery"
    BOUNCE = "bounce"
    COMPLAINT = "complaint"


_SENDGRID_EVENTS = {
    Outcome.DELIVERY: "delivered",
    Outcome.BOUNCE: "bounce",
    Outcome.COMPLAINT: "spamreport",
}


def report(sendgrid: SendGrid, aws: Aws, outcome: Outcome, to: str, receipt: Receipt) -> bool:
    """Returns whether SendGrid's webhook took it. SES's event waits in its queue."""
    if receipt.provider == "ses":
        aws.publish_mail_event(json.dumps(ses_event(outcome, to, receipt, sendgrid.around.now())))
        return True
    fields = {"sg_message_id": f"{receipt.message_id}.local.0", **receipt.tags}
    return sendgrid.report(_SENDGRID_EVENTS[outcome], to, **fields).status == 200


def ses_event(outcome: Outcome, to: str, receipt: Receipt, at: datetime) -> Document:
    recipients = [{"emailAddress": to}]
    details: dict[Outcome, Document] = {
        Outcome.DELIVERY: {"recipients": [to]},
        Outcome.BOUNCE: {"bounceType": "Permanent", "bouncedRecipients": recipients},
        Outcome.COMPLAINT: {"complaintFeedbackType": "abuse", "complainedRecipients": recipients},
    }
    tags = {name: [value] for name, value in receipt.tags.items()}
    return {
        "eventType": outcome.title(),
        "mail": {"messageId": receipt.message_id, "destination": [to], "tags": tags},
        outcome.value: details[outcome] | {"timestamp": at.isoformat()},
    }
