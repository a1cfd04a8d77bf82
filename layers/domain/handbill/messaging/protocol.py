"""The interface between the sender and a provider of e-mail, push or SMS."""

from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import NamedTuple, Protocol

CONCURRENT_SENDS = 16
"""How many messages one process sends at a time."""

DELIVERY_TAG = "handbill_delivery"
"""The name under which an e-mail carries its delivery's id to the provider and back."""


class Channel(StrEnum):
    EMAIL = "EMAIL"
    PUSH = "PUSH"
    SMS = "SMS"


class Message(NamedTuple):
    """One message to one recipient. A channel ignores the fields that it cannot carry.

    `to` is an e-mail address, a device token or an E.164 phone number. The provider repeats
    `delivery_id` in its reports of what became of an e-mail; a test message has none. `from_name`
    is used where the provider's own settings give the sender no name.
    """

    to: str
    title: str
    text: str
    html: str = ""
    unsubscribe_url: str = ""
    image_url: str = ""
    data: Mapping[str, str] = {}
    delivery_id: int | None = None
    reply_to: str = ""
    from_name: str = ""
    preheader: str = ""

    @property
    def is_marketing_email(self) -> bool:
        """Only such a message has a link to unsubscribe."""
        return bool(self.unsubscribe_url)


class Verdict(StrEnum):
    """The outcome of a send. For a person with several devices, the first listed here counts."""

    SENT = "SENT"
    UNKNOWN = "UNKNOWN"  # It may have been sent, so it must not be tried again.
    RETRY = "RETRY"  # It was not sent, and a later attempt may succeed.
    FAILED = "FAILED"  # It was not sent, and trying again would not help.
    GONE = "GONE"  # It was not sent, because the device token is dead.


class Result(NamedTuple):
    """`detail` is shown to admins and logged, so it holds no address.

    A RETRY that is no attempt never fails its delivery, however often it comes. That is for a
    refusal that every message would get, such as from a paused account.
    """

    verdict: Verdict
    detail: str = ""
    retry_after: int = 0
    provider_message_id: str | None = None
    counts_as_attempt: bool = True


Send = Callable[[Message], Result]


class Provider(Protocol):
    def connect(self) -> Send:
        """Return a send function that threads may share. Raises `NotConfigured`."""
