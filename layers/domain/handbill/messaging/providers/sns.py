"""SMS through SNS."""

from dataclasses import dataclass
from functools import partial
from threading import Lock
from typing import Any

from botocore import exceptions

from handbill.kit import aws, logs, settings
from handbill.messaging.protocol import Message, Result, Send, Verdict
from handbill.messaging.providers import verdicts

LONGEST_TEXT = 1600


@dataclass(frozen=True)
class SmsSettings:
    sms_sender_id: str = ""


class _Sandbox:
    """In its sandbox, SNS answers success for a text to an unverified number, and drops it.

    It is asked once for each connection, at the first text, since most connections send nothing.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._lock = Lock()
        self._was_asked = False
        self._is_in_sandbox = False
        self._only_to: set[str] | None = None
        self._failure: Result | None = None

    def refusal(self, number: str) -> Result | None:
        with self._lock:
            if not self._was_asked:
                self._ask()
                self._was_asked = True
        if self._only_to is not None and number not in self._only_to:
            return Result(Verdict.FAILED, "SNS is in its sandbox, and this number is not verified")
        return self._failure

    def result_of_success(self) -> Result:
        if self._is_in_sandbox and self._only_to is None:
            why = "SNS is in its sandbox, and does not say which numbers are verified"
            return Result(Verdict.UNKNOWN, why)
        return Result(Verdict.SENT)

    def _ask(self) -> None:
        try:
            self._is_in_sandbox = self._client.get_sms_sandbox_account_status()["IsInSandbox"]
            if self._is_in_sandbox:
                pages = self._client.get_paginator("list_sms_sandbox_phone_numbers").paginate()
                self._only_to = set(pages.search("PhoneNumbers[?Status=='Verified'].PhoneNumber"))
        except exceptions.BotoCoreError as error:
            self._failure = Result(Verdict.RETRY, f"SNS's sandbox: {type(error).__name__}")
        except exceptions.ClientError as error:
            code, status = verdicts.aws_code_and_status(error)
            if code.startswith("Throttl") or status >= 500:
                self._failure = Result(Verdict.RETRY, f"SNS's sandbox: {code}")
            else:
                # An account's policy may forbid the question and allow texts, so they still go.
                logs.warning("SNS refuses a question about its sandbox", error=error)


def connect() -> Send:
    # boto3 would retry a call that timed out, and the text could arrive twice, so retries are off.
    client = aws.client("sns", attempts=1)
    # A connection may have died while Lambda had the process frozen, and a send on it would have an
    # unknown result. So the old connections are closed.
    client.close()
    return partial(_send, client, _Sandbox(client), settings.load(SmsSettings).sms_sender_id)


def _send(client: Any, sandbox: _Sandbox, sender_id: str, message: Message) -> Result:
    text = "\n".join(filter(None, (message.title, message.text)))
    if len(text) > LONGEST_TEXT:
        return Result(Verdict.FAILED, f"The text is over {LONGEST_TEXT:,} characters")
    if refusal := sandbox.refusal(message.to):
        return refusal
    options = {"AWS.SNS.SMS.SMSType": "Promotional", "AWS.SNS.SMS.SenderID": sender_id}
    attributes = {
        name: {"DataType": "String", "StringValue": value}
        for name, value in options.items()
        if value
    }
    try:
        client.publish(PhoneNumber=message.to, Message=text, MessageAttributes=attributes)
    except exceptions.BotoCoreError as error:
        return verdicts.for_no_aws_answer("SNS", error)
    except exceptions.ClientError as error:
        return verdicts.for_aws_error("SNS", error)
    return sandbox.result_of_success()
