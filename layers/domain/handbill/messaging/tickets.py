"""The queue that wakes the senders.

A ticket is a queue message that lets one sender send up to `DELIVERIES_PER_TICKET` of a campaign's
waiting deliveries. It names no rows, so a repeated ticket finds nothing to do, and the dispatch job
replaces a lost one.
"""

from dataclasses import dataclass
from math import ceil
from typing import Literal
from uuid import UUID

from typing_extensions import TypedDict

from handbill.kit import queue, settings

DELIVERIES_PER_TICKET = 2000


@dataclass(frozen=True)
class TicketSettings:
    outreach_sends_queue_url: str


class Ticket(TypedDict):
    v: Literal[1]
    campaign_id: str


def issue(campaign_id: UUID, deliveries: int, delay_seconds: int = 0) -> None:
    """Queue enough tickets for this many deliveries."""
    tickets = [Ticket(v=1, campaign_id=str(campaign_id))] * ceil(deliveries / DELIVERIES_PER_TICKET)
    queue.send_all(settings.load(TicketSettings).outreach_sends_queue_url, tickets, delay_seconds)
