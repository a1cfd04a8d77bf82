"""E-mail through SendGrid."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from handbill.kit import clock, outbound, settings
from handbill.kit.secrets import provider_keys
from handbill.messaging.protocol import DELIVERY_TAG, Message, Result, Send, Verdict
from handbill.messaging.providers import mime, verdicts


@dataclass(frozen=True)
class SendGridSettings:
    sendgrid_secret_arn: str
    sendgrid_api_url: str = "https://api.sendgrid.com"


def connect() -> Send:
    url = settings.load(SendGridSettings).sendgrid_api_url.rstrip("/") + "/v3/mail/send"
    return partial(_send, url, _keys("apiKey", "fromAddress"))


def sender_name() -> str:
    keys = _keys("fromAddress")
    return keys.get("fromName") or keys["fromAddress"]


def _send(url: str, keys: Mapping[str, str], message: Message) -> Result:
    sender = {"email": keys["fromAddress"], "name": keys.get("fromName") or message.from_name}
    mail: dict[str, Any] = {
        "personalizations": [{"to": [{"email": message.to}]}],
        "from": {name: value for name, value in sender.items() if value},
        "subject": message.title,
        "content": [
            {"type": "text/plain", "value": message.text},
            {"type": "text/html", "value": message.html},
        ],
        # Either kind of tracking would replace our links with SendGrid's, so both are off.
        "tracking_settings": {
            "click_tracking": {"enable": False, "enable_text": False},
            "subscription_tracking": {"enable": False},
        },
    }
    if message.unsubscribe_url:
        mail["headers"] = mime.one_click_headers(message.unsubscribe_url)
    if message.reply_to:
        mail["reply_to"] = {"email": message.reply_to}
    if message.delivery_id is not None:
        mail["custom_args"] = {DELIVERY_TAG: str(message.delivery_id)}
    try:
        answer = outbound.call(
            "POST", url, json=mail, headers={"authorization": f"Bearer {keys['apiKey']}"}
        )
    except outbound.NoAnswer as error:
        return verdicts.for_no_answer("SendGrid", error)
    if answer.status == 202:
        return Result(Verdict.SENT, provider_message_id=answer.headers.get("x-message-id"))
    fields = [str(error.get("field") or "") for error in answer.document.get("errors") or ()]
    wait = verdicts.integer_header(answer, "x-ratelimit-reset") - int(clock.now().timestamp())
    return verdicts.for_error_status("SendGrid", answer, " ".join(fields), max(0, wait))


def webhook_key() -> str:
    return _keys("webhookKey")["webhookKey"]


def _keys(*required: str) -> Mapping[str, str]:
    return provider_keys("SendGrid", settings.load(SendGridSettings).sendgrid_secret_arn, *required)
