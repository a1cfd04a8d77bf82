"""E-mail through Amazon SES. botocore is imported late, since most of its importers never send."""

import math
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

from handbill.kit import aws, clock, logs, process, settings
from handbill.kit.secrets import NotConfigured
from handbill.messaging.protocol import DELIVERY_TAG, Message, Result, Send, Verdict
from handbill.messaging.providers import mime, verdicts
from handbill.messaging.providers.pacing import Pace

_READ_SECONDS = 5
_SANDBOX_RATE = 1.0
_SHARE_OF_RATE = 0.9  # Calls that leave evenly spaced do not arrive so.
_KEEP_ACCOUNT = timedelta(minutes=5)
_KEEP_ACCOUNT_AT_LEAST = timedelta(seconds=10)
_QUOTA_PERCENT_FOR_MARKETING = 90  # The rest is kept for transactional mail, such as receipts.
_BLOCKED_WAIT_SECONDS = 900
_KEEP_BLOCK = timedelta(minutes=1)
# With any of these every message would be refused, until someone mends the account or the stack.
_BLOCKED_BY_CODE = {
    "SendingPausedException": "sending is paused",
    "AccountSuspendedException": "the account is suspended",
    "MailFromDomainNotVerifiedException": "the MAIL FROM domain is not verified",
    "NotFoundException": "the configuration set is missing",
    "LimitExceededException": "a quota is used up",
    "AccessDeniedException": "a policy forbids sending",
}


@dataclass(frozen=True)
class SesSettings:
    ses_from_address: str = ""
    ses_configuration_set: str = ""
    outreach_senders: int = 2


class Account(NamedTuple):
    """What SES says of the account in this region. A `daily_quota` of -1 is no limit."""

    is_in_sandbox: bool
    may_send: bool
    is_under_review: bool
    per_second: float
    daily_quota: int
    sent_in_last_day: int

    @classmethod
    def read(cls, client: Any) -> "Account":
        answer = client.get_account()
        quota = answer["SendQuota"]
        return cls(
            is_in_sandbox=not answer["ProductionAccessEnabled"],
            may_send=answer["SendingEnabled"],
            is_under_review=answer.get("EnforcementStatus") == "PROBATION",
            per_second=quota["MaxSendRate"],
            daily_quota=int(quota["Max24HourSend"]),
            sent_in_last_day=int(quota["SentLast24Hours"]),
        )

    @property
    def is_quota_used_up(self) -> bool:
        return 0 <= self.daily_quota <= self.sent_in_last_day

    @property
    def marketing_quota(self) -> float:
        if self.daily_quota < 0:
            return math.inf
        return self.daily_quota * _QUOTA_PERCENT_FOR_MARKETING // 100

    @property
    def is_marketing_quota_used_up(self) -> bool:
        return self.marketing_quota <= self.sent_in_last_day

    @property
    def good_for(self) -> timedelta:
        """SES is asked again before sending at the full rate could pass marketing's share."""
        if self.is_marketing_quota_used_up:
            return _KEEP_ACCOUNT
        left = self.marketing_quota - self.sent_in_last_day
        seconds = min(left / max(self.per_second, _SANDBOX_RATE), _KEEP_ACCOUNT.total_seconds())
        return max(timedelta(seconds=seconds), _KEEP_ACCOUNT_AT_LEAST)


class _KeptAccount:
    """SES throttles questions about the account, so an answer is kept, and outlives a failure."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._account: Account | None = None
        self._asked_at: datetime | None = None

    def get(self) -> Account | None:
        from botocore.exceptions import BotoCoreError, ClientError

        with self._lock:
            keep = self._account.good_for if self._account else _KEEP_ACCOUNT_AT_LEAST
            if self._asked_at is None or abs(clock.now() - self._asked_at) >= keep:
                try:
                    self._account = Account.read(_client())
                except (BotoCoreError, ClientError) as error:
                    logs.warning("SES does not say what the account may send", error=error)
                self._asked_at = clock.now()
            return self._account


class _KeptBlock:
    """A refusal that every message would get is kept, so that SES is not asked for each of them."""

    def __init__(self) -> None:
        self._last: tuple[Result, datetime] | None = None

    def get(self) -> Result | None:
        last = self._last
        return last[0] if last and abs(clock.now() - last[1]) < _KEEP_BLOCK else None

    def note(self, result: Result) -> Result:
        if result.retry_after == _BLOCKED_WAIT_SECONDS:
            self._last = result, clock.now()
        return result


_kept_account = process.once(_KeptAccount)
_kept_block = process.once(_KeptBlock)


def connect() -> Send:
    config, client = settings.load(SesSettings), _client()
    sender = from_address()
    # A connection may have died while Lambda had the process frozen, and a send on it would have an
    # unknown result. So the old connections are closed.
    client.close()
    pace = Pace("ses", config.outreach_senders)
    kept = _kept_account(), _kept_block()
    return partial(_send, client, *kept, pace, sender, config.ses_configuration_set)


def from_address() -> str:
    address = mime.ascii_address(settings.load(SesSettings).ses_from_address)
    if address is None:
        raise NotConfigured("SES", "the setting SES_FROM_ADDRESS must be one e-mail address")
    return address


def warning() -> str | None:
    account = _kept_account().get()
    if account is None:
        return None
    if not account.may_send:
        return "Amazon SES has stopped this account from sending. E-mail waits until it may again."
    if account.is_in_sandbox:
        return (
            "Amazon SES is in its sandbox: it sends only to verified addresses, and at most "
            f"{account.daily_quota:,} e-mails a day. E-mail to anyone else fails. Whoever runs "
            "Handbill can ask AWS for production access."
        )
    if account.is_quota_used_up:
        return (
            f"Amazon SES has sent its quota of {account.daily_quota:,} e-mails in 24 hours. "
            "More e-mail waits until there is room."
        )
    if account.is_marketing_quota_used_up:
        return (
            f"Amazon SES has sent {account.sent_in_last_day:,} of its quota of "
            f"{account.daily_quota:,} e-mails in 24 hours. The rest is kept for transactional "
            "messages, so marketing e-mail waits until there is room."
        )
    if account.is_under_review:
        return (
            "Amazon SES is reviewing this account, and may stop its e-mail. Whoever runs Handbill "
            "can see why in SES, and should do so before you send more."
        )
    return None


def _client() -> Any:
    # SES has no idempotency token, so boto3's retry of a call that timed out could send twice.
    return aws.client("sesv2", attempts=1, read_seconds=_READ_SECONDS)


def _send(
    client: Any,
    kept: _KeptAccount,
    block: _KeptBlock,
    pace: Pace,
    sender: str,
    configuration_set: str,
    message: Message,
) -> Result:
    from botocore import exceptions

    if (to := mime.ascii_address(message.to)) is None:
        return Result(Verdict.FAILED, "SES takes only an address that is ASCII before its @")
    # A test has no delivery. It always asks, since its sender may just have mended the account.
    if message.delivery_id is not None and (refusal := block.get()):
        return refusal
    mail: dict[str, Any] = {
        "Destination": {"ToAddresses": [to]},
        "Content": {"Raw": {"Data": mime.as_bytes(message, sender=sender, to=to)}},
    }
    if configuration_set:
        mail["ConfigurationSetName"] = configuration_set
    if message.delivery_id is not None:
        mail["EmailTags"] = [{"Name": DELIVERY_TAG, "Value": str(message.delivery_id)}]
    account = kept.get()
    if account and account.is_marketing_quota_used_up and _is_bulk(message):
        why = "what is left of the daily quota is kept for transactional messages"
        return _put_off(why, _BLOCKED_WAIT_SECONDS)
    per_second = account.per_second if account and account.per_second > 0 else _SANDBOX_RATE
    if (wait := pace.reserve(per_second * _SHARE_OF_RATE)) is None:
        return _put_off("the account's sending rate is taken up")
    time.sleep(wait)
    try:
        return Result(Verdict.SENT, provider_message_id=client.send_email(**mail)["MessageId"])
    except exceptions.BotoCoreError as error:
        return verdicts.for_no_aws_answer("SES", error)
    except exceptions.ClientError as error:
        return block.note(_refusal(error, sender))


def _is_bulk(message: Message) -> bool:
    """A test of a marketing e-mail has no delivery, and is not held back."""
    return message.is_marketing_email and message.delivery_id is not None


def _refusal(error: Any, sender: str) -> Result:
    """SES's own text may quote an address, so it is read but never passed on."""
    code, status = verdicts.aws_code_and_status(error)
    text = error.response["Error"].get("Message", "").lower()
    if status == 429 or code.startswith("Throttl"):
        if "daily" in text:
            return _put_off("the daily quota is used up", _BLOCKED_WAIT_SECONDS)
        return _put_off("the account's sending rate is taken up")
    if code in _BLOCKED_BY_CODE:
        return _put_off(_BLOCKED_BY_CODE[code], _BLOCKED_WAIT_SECONDS)
    if code == "MessageRejected" and "not verified" in text:
        # One error serves for the sender and the recipient, and ends with those that failed.
        if sender.lower() in (word.strip("<>,.") for word in text.split()):
            return _put_off("the sender's address is not verified", _BLOCKED_WAIT_SECONDS)
        return Result(Verdict.FAILED, "SES is in its sandbox, and this address is not verified")
    if code == "MessageRejected" and ("paused" in text or "suspended" in text):
        return _put_off(_BLOCKED_BY_CODE["SendingPausedException"], _BLOCKED_WAIT_SECONDS)
    return verdicts.for_aws_error("SES", error)


def _put_off(why: str, seconds: int = 0) -> Result:
    return Result(Verdict.RETRY, f"SES: {why}", seconds, counts_as_attempt=False)
