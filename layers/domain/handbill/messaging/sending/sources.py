"""What the sender asks of a source: the campaign, template or journey that a message comes from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol
from uuid import UUID

from handbill.experiments.gates import Gate
from handbill.kit.db.work import Work
from handbill.messaging.content import Draft
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import Delivery, SourceKind


class Held(Exception):
    """The source may not send now, so its deliveries wait. The text says why."""


class Ended(Exception):
    """The source will not send what is waiting, so that is skipped. The text says why."""


class Source(Protocol):
    """One source, for the length of a ticket. A class that inherits this needs only `draft`."""

    def draft(self, work: Work) -> Draft:
        """What it says at this moment. It is asked before each batch. Raises `Held` or `Ended`."""

    def keep_back(self, work: Work, claimed: Sequence[Delivery]) -> set[Delivery]:
        """Skip or put off the deliveries that must not go now, and return them."""
        return set()

    def why_skipped(self, work: Work, person: Recipient) -> str | None:
        """A reason of its own not to send to someone. The sender checks consent and reach."""
        return None

    def ignores_holdout(self) -> bool:
        """Whether its marketing also goes to people in the global holdout. Asked after `draft`."""
        return False

    def gate(self, work: Work) -> Gate | None:
        """The experiment that people enter as their marketing message is about to be sent."""
        return None

    def variant_for(self, draft: Draft, user_id: str) -> Draft:
        """What it says to this person, if that differs between the arms of its experiment."""
        return draft

    def claim_addresses(self, work: Work, addresses: Mapping[Delivery, str]) -> set[Delivery]:
        """Return the deliveries that are skipped, since their address has the message already."""
        return set()

    def lock(self, work: Work) -> None:
        """Take any lock that `settle` needs, before the sender locks the deliveries."""
        return

    def settle(self, work: Work, sent: Sequence[Delivery]) -> None:
        """Act on a batch whose results are stored. `sent` is those that the provider accepted."""
        return


Sources = Mapping[SourceKind, Callable[[UUID], Source]]
"""For each kind, what makes the source that has an id."""
