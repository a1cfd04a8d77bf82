"""What an admin sends to write, move or list outreach campaigns."""

from typing import Annotated, Any, Literal
from uuid import UUID

from pydantic import (
    AfterValidator,
    Field,
    Strict,
    StringConstraints,
    model_validator,
)

from handbill.experiments.attaching import MOST_ARMS, ArmKey, Attachment
from handbill.kit.api.fields import AppLink, Flag, Link, LongText, Name, ShortText
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.paging import SearchQuery
from handbill.kit.api.times import End, Start
from handbill.messaging.content import (
    Body,
    MessageFields,
)
from handbill.outreach import variants
from handbill.outreach.content import DisplaySettings, StoredAsJson, TargetAudience
from handbill.outreach.lifecycle import OutreachStatus, OutreachType
from handbill.outreach.states import OutreachState

Text = Annotated[Body, StringConstraints(min_length=1)]
CampaignType = Annotated[
    Literal["EMAIL", "IN_APP_NOTIFICATION", "BANNER", "POPUP", "SIDEBAR"],
    AfterValidator(OutreachType),
]


class Variant(StoredAsJson):
    """What one arm gets. A text that is left out is the campaign's own."""

    key: ArmKey
    title: Name | None = None
    message: Text | None = None


def _check_keys(listed: list[Variant]) -> list[Variant]:
    keys = [variant.key.strip().casefold() for variant in listed]
    if variants.HOLDOUT_ARM in keys:
        raise ValueError(f"cannot have the key {variants.HOLDOUT_ARM}, which is the holdout's")
    if len(set(keys)) < len(keys):
        raise ValueError("must each have a different key")
    return listed


Variants = Annotated[list[Variant], Field(max_length=MOST_ARMS), AfterValidator(_check_keys)]


class OutreachChanges(MessageFields):
    name: Name = optional_not_null()
    description: LongText | None = None
    type: OutreachType = optional_not_null()
    status: OutreachStatus = OutreachStatus.DRAFT
    title: Name = optional_not_null()
    message: Text = optional_not_null()
    call_to_action: ShortText | None = None
    call_to_action_url: AppLink | None = None
    image_url: Link | None = None
    target_audience: TargetAudience | None = None
    display_settings: DisplaySettings | None = None
    scheduled_from: Start | None = None
    scheduled_until: End | None = None
    priority: Annotated[int, Strict(), Field(ge=1, le=100)] = 50
    promotional_item_id: UUID | None = None
    experiment: Attachment | None = None
    ignores_holdout: Flag = False
    variants: Variants | None = None
    holdout_percent: Annotated[int, Strict(), Field(ge=0, le=99)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sms_title(cls, body: Any) -> Any:
        if isinstance(body, dict) and (body.get("type"), body.get("title")) == ("SMS", ""):
            return {name: value for name, value in body.items() if name != "title"}
        return body


class NewOutreach(OutreachChanges):
    name: Name
    type: CampaignType  # type: ignore[assignment]
    title: Name
    message: Text


class StatusChange(Input):
    status: OutreachStatus


class OutreachQuery(SearchQuery):
    status: OutreachStatus | None = None
    state: OutreachState | None = None
    type: OutreachType | None = None
    is_broadcast: bool = False
