"""Puts the e-mail that moto's SES accepts in the outbox, and adds what moto lacks.

That is the account, which can be put in the sandbox or paused through SES's own API, and the
configuration set's events, which go through a topic to the stack's queue.
"""

import base64
import email
import email.policy
import json
from email.utils import parseaddr
from typing import Any

from moto.ses.models import ses_backends
from moto.sesv2.responses import SESV2Response
from moto.sesv2.urls import url_paths
from moto.sns.models import sns_backends

from handbill_tools.local.account import ACCOUNT, REGION, arn
from handbill_tools.local.stack import Stack
from handbill_tools.providers.outbox import Outbox, Receipt

_QUEUE = "SesEventsQueue"
_SANDBOX_QUOTA = {"Max24HourSend": 200, "MaxSendRate": 1}
_PRODUCTION_QUOTA = {"Max24HourSend": -1, "MaxSendRate": 1000}
_NOT_THE_MAILS_OWN = ("from", "to", "subject", "mime-version", "content-")


class MotoMail:
    def __init__(self, stack: Stack, outbox: Outbox) -> None:
        self._outbox = outbox
        self._ses, self._sns = ses_backends[ACCOUNT][REGION], sns_backends[ACCOUNT][REGION]
        self._domain = stack.settings.get("SES_FROM_ADDRESS", "").rpartition("@")[2]
        self._moto_send = SESV2Response.send_email
        self._topic = self._sns.create_topic("SesEvents")
        if _QUEUE in stack.queues:
            self._sns.subscribe(self._topic.arn, arn("sqs", _QUEUE), "sqs")
        for action in (
            self.send_email,
            self.get_account,
            self.put_account_details,
            self.put_account_sending_attributes,
        ):
            setattr(SESV2Response, action.__name__, lambda call, act=action: act(call))
        for path in ("account", "account/details", "account/sending"):
            url_paths[f"{{0}}/v2/email/{path}$"] = SESV2Response.dispatch
        self.reset()

    def reset(self) -> None:
        self._account = {"ProductionAccessEnabled": True, "SendingEnabled": True}
        self._ses.sent_message_count = 0
        self._ses.email_identities.clear()
        if self._domain:
            identity = self._ses.create_email_identity_v2(self._domain, None, None, None)
            identity.verified_for_sending_status = True

    def publish(self, event: str) -> None:
        self._sns.publish(event, self._topic.arn)
        self._topic.sent_notifications.clear()

    def get_account(self, _call: SESV2Response) -> str:
        quota = _PRODUCTION_QUOTA if self._account["ProductionAccessEnabled"] else _SANDBOX_QUOTA
        sent = {"SentLast24Hours": self._ses.sent_message_count}
        return json.dumps(self._account | {"SendQuota": quota | sent})

    def put_account_details(self, call: SESV2Response) -> str:
        return self._set("ProductionAccessEnabled", call)

    def put_account_sending_attributes(self, call: SESV2Response) -> str:
        return self._set("SendingEnabled", call)

    def send_email(self, call: SESV2Response) -> Any:
        asked = json.loads(call.body)
        if "Raw" not in asked["Content"]:
            return self._moto_send(call)
        raw = base64.b64decode(asked["Content"]["Raw"]["Data"])
        mail = email.message_from_bytes(raw, policy=email.policy.default)
        recipients = asked["Destination"]["ToAddresses"]
        if refusal := self._refusal(parseaddr(mail["from"])[1], recipients):
            code, text = refusal
            return 400, {"status": 400, "x-amzn-errortype": code}, json.dumps({"message": text})
        answer = self._moto_send(call)
        self._ses.sent_messages.clear()  # moto's own record would grow without end.
        tags = {each["Name"]: each["Value"] for each in asked.get("EmailTags", ())}
        for to in recipients:
            self._outbox.add(
                "EMAIL",
                to,
                subject=mail["subject"],
                text=_part(mail, "plain"),
                html=_part(mail, "html"),
                headers={
                    name: value
                    for name, value in mail.items()
                    if not name.lower().startswith(_NOT_THE_MAILS_OWN)
                },
                receipt=Receipt("ses", json.loads(answer)["MessageId"], tags),
            )
        return answer

    def _set(self, flag: str, call: SESV2Response) -> str:
        self._account[flag] = bool(json.loads(call.body or "{}").get(flag))
        return "{}"

    def _refusal(self, sender: str, recipients: list[str]) -> tuple[str, str] | None:
        if not self._account["SendingEnabled"]:
            return "SendingPausedException", "Sending is paused for this account."
        checked = [sender] if self._account["ProductionAccessEnabled"] else [sender, *recipients]
        known = self._ses.email_identities.keys()
        if failed := [each for each in checked if not known & {each, each.rpartition("@")[2]}]:
            where = f"The following identities failed the check in region {REGION.upper()}"
            return "MessageRejected", f"Email address is not verified. {where}: {', '.join(failed)}"
        return None


def _part(mail: Any, subtype: str) -> str | None:
    part = mail.get_body([subtype])
    return None if part is None else part.get_content().replace("\r\n", "\n").removesuffix("\n")
