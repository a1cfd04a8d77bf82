"""The queue that wakes the senders.

A ticket is a queue message that lets one sender send up to `DELIVERIES_PER_TICKET` waiting
deliveries: a campaign's, or single messages. It names no rows, so a repeated ticket finds nothing
to do, and a job replaces a lost one.
"""

from dataclasses import dataclass
from math import ceil
from typing import Literal
from uuid import UUID

from typing_extensions import TypedDict

from handbill.kit import queue, settings
from handbill.messaging.tables import SourceKind

DELIVERIES_PER_TICKET = 2000


@dataclass(frozen=True)
class TicketSettings:
    outreach_sends_queue_url: str


class CampaignTicket(TypedDict):
    """The first release's senders read this too, as they must during a deploy."""

    v: Literal[1]
    campaign_id: str


class SinglesTicket(TypedDict):
    v: Literal[2]
    single_messages: int


Ticket = CampaignTicket | SinglesTicket


def issue(campaign_id: UUID, deliveries: int, delay_seconds: int = 0) -> None:
    """Queue enough tickets for this many of a campaign's deliveries."""
    ticket = CampaignTicket(v=1, campaign_id=str(campaign_id))
    queue.send_all(_queue_url(), [ticket] * ceil(deliveries / DELIVERIES_PER_TICKET), delay_seconds)


def issue_for_singles(deliveries: int) -> None:
    """Queue enough tickets for this many single messages. It waits only briefly for the queue."""
    tickets = [
        SinglesTicket(v=2, single_messages=min(left, DELIVERIES_PER_TICKET))
        for left in range(deliveries, 0, -DELIVERIES_PER_TICKET)
    ]
    queue.send(_queue_url(), *tickets)


def issue_for(kind: SourceKind, source_id: UUID, deliveries: int) -> None:
    if kind is SourceKind.CAMPAIGN:
        issue(source_id, deliveries)
    else:
        issue_for_singles(deliveries)


def _queue_url() -> str:
    return settings.load(TicketSettings).outreach_sends_queue_url
