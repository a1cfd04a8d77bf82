"""The parts of a campaign that admins write and apps read."""

from typing import Annotated, Any
from uuid import UUID

from pydantic import AfterValidator, Field

from handbill.audience.users import Country, Segments
from handbill.kit.api.amounts import Money
from handbill.kit.api.fields import Count, Flag, Name, Number, distinct
from handbill.kit.api.models import Input, View
from handbill.kit.api.times import Instant
from handbill.outreach.lifecycle import OutreachStatus, OutreachType
from handbill.subscriptions.offer_rules import OfferType
from handbill.subscriptions.offers import Tiers


class StoredAsJson(Input):
    """A model that is stored in a JSON column, with only the fields that were given."""

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_none=True)


class TargetAudience(StoredAsJson):
    tiers: Tiers | None = None
    user_segments: Segments | None = None
    exclude_segments: Segments | None = None
    countries: Annotated[list[Country], Field(max_length=300), AfterValidator(distinct)] | None = (
        None
    )


class DisplaySettings(StoredAsJson):
    position: Name | None = None
    dismissible: Flag | None = None
    auto_hide_after: Count | None = None
    show_on_pages: Annotated[list[Name], Field(max_length=100)] | None = None


class LinkedOffer(View):
    id: UUID
    name: str
    type: OfferType
    promo_code: str | None
    discount_percentage: Number | None
    discount_amount: Money | None
    free_trial_days: int | None
    valid_until: Instant | None
    terms_and_conditions: str | None


class ShownCampaign(View):
    id: UUID
    name: str
    type: OutreachType
    status: OutreachStatus
    title: str
    message: str
    call_to_action: str | None
    call_to_action_url: str | None
    image_url: str | None
    priority: int
    display_settings: dict[str, Any]
    scheduled_from: Instant | None
    scheduled_until: Instant | None
    promotional_item_id: UUID | None
    promotional_item: LinkedOffer | None = Field(validation_alias="offer")
    coupon_code: str | None = Field(description="Its promotion's code, if all readers share that.")
