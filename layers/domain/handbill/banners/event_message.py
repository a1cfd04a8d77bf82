"""What travels through the queue: impressions, clicks, and entries in experiments."""

from typing import Annotated, Literal, NotRequired
from uuid import UUID

from pydantic import AwareDatetime, Field, StringConstraints
from typing_extensions import TypedDict

Kind = Literal["impression", "click"]

# These stay text, since PostgreSQL parses them. Python objects would double a batch's cost.
_Uuid = Annotated[str, StringConstraints(min_length=36, max_length=36)]
_Day = Annotated[str, StringConstraints(pattern=r"^\d{4}-\d\d-\d\d$")]
_Instant = Annotated[str, StringConstraints(pattern=r"^\d{4}-\d\d-\d\dT")]
_Id = Annotated[str, StringConstraints(min_length=1, max_length=128)]


class EventMessage(TypedDict):
    v: Literal[1]
    kind: Kind
    correlation_id: _Id
    banner_public_id: _Uuid
    placement_public_id: _Uuid
    campaign_public_id: _Uuid
    user_id: _Id | None
    invalid_reason: Annotated[str, StringConstraints(max_length=32)]
    occurred_at: _Instant
    day: _Day
    user_agent: NotRequired[str]
    has_token: NotRequired[bool]
    token_id: NotRequired[_Id]
    """Identifies the tracking token, if that is young enough to spend."""


class EntryMessage(TypedDict):
    v: Literal[1]
    kind: Literal["entry"]
    experiment_ids: list[UUID]
    user_id: _Id
    occurred_at: AwareDatetime


QueueMessage = Annotated[EventMessage | EntryMessage, Field(union_mode="left_to_right")]
