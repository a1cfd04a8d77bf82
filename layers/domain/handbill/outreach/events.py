"""Impressions, clicks and conversions, as they travel through the queue."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NotRequired
from uuid import UUID, uuid4

from typing_extensions import TypedDict

from handbill.kit import queue, settings, traffic
from handbill.kit.http.request import Request

if TYPE_CHECKING:
    from handbill.messaging.results.link_events import LinkClick, Open

Kind = Literal["impression", "click", "conversion"]
"""The kinds of event that an app may report. An e-mail click comes only from a signed link."""
AnyKind = Kind | Literal["email_click"]


@dataclass(frozen=True)
class OutreachEventSettings:
    outreach_events_queue_url: str
    outreach_event_rate_limit: int = 600


class OutreachEvent(TypedDict):
    v: Literal[1]
    kind: AnyKind
    campaign_id: str
    user_id: str
    correlation_id: str
    invalid_reason: str
    user_agent: NotRequired[str]
    at: str
    # Only an event that a user reports for themselves has this, and only such an event is checked
    # against the campaign's audience.
    token_segments: NotRequired[list[str]]


def received(
    request: Request,
    kind: AnyKind,
    campaign_id: UUID,
    user_id: str,
    correlation_id: str | None = None,
) -> OutreachEvent:
    """Build the event for a request.

    The queue may deliver a message twice. An event without a correlation id gets one here, so that
    the repeat is recognised.
    """
    return OutreachEvent(
        v=1,
        kind=kind,
        campaign_id=str(campaign_id),
        user_id=user_id,
        correlation_id=correlation_id or str(uuid4()),
        invalid_reason=traffic.why_invalid(request.method, request.headers) or "",
        user_agent=traffic.agent_of(request.headers),
        at=request.now.isoformat(),
    )


def send(event: "OutreachEvent | LinkClick | Open") -> None:
    queue.send(settings.load(OutreachEventSettings).outreach_events_queue_url, event)
