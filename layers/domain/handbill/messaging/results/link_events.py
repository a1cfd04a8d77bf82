"""What readers do with a message's links, as it travels through the queue."""

from typing import Literal, NamedTuple, NotRequired
from uuid import UUID

from typing_extensions import TypedDict

from handbill.kit import traffic
from handbill.kit.http.request import Request
from handbill.messaging.tables import SourceKind


class Click(NamedTuple):
    source_kind: SourceKind
    source_id: UUID
    delivery_id: int
    user_id: str
    destination: str
    link: str
    """The URL as its author wrote it. Reports go by it, since it holds nobody's details."""


class LinkClick(TypedDict):
    v: Literal[2]
    kind: Literal["link_click"]
    source_kind: SourceKind
    source_id: str
    delivery_id: int
    user_id: str
    link: str
    invalid_reason: str
    user_agent: NotRequired[str]
    at: str


class Open(TypedDict):
    v: Literal[2]
    kind: Literal["open"]
    delivery_id: int
    at: str


def clicked(request: Request, click: Click) -> LinkClick:
    return LinkClick(
        v=2,
        kind="link_click",
        source_kind=click.source_kind,
        source_id=str(click.source_id),
        delivery_id=click.delivery_id,
        user_id=click.user_id,
        link=click.link,
        invalid_reason=traffic.why_invalid(request.method, request.headers) or "",
        user_agent=traffic.agent_of(request.headers),
        at=request.now.isoformat(),
    )


def opened(request: Request, delivery_id: int) -> Open | None:
    """Return None for a request that says it is a machine's.

    The long list of crawlers is not asked. It names the proxies through which Gmail and others
    fetch a real reader's images.
    """
    if traffic.why_invalid(request.method, request.headers):
        return None
    return Open(v=2, kind="open", delivery_id=delivery_id, at=request.now.isoformat())
