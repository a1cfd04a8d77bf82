"""How campaigns look, to their advertiser and to the team alike."""

from uuid import UUID

from pydantic import AliasPath, Field, computed_field

from handbill.ads.lifecycle import AdCampaignStatus, BookingStatus
from handbill.ads.tables import ReviewAction
from handbill.kit import public_url
from handbill.kit.api.models import View
from handbill.kit.api.times import Instant
from handbill.kit.api.views import SoftDeletedView


class CreativeView(SoftDeletedView):
    id: UUID
    name: str
    width: int
    height: int
    asset_key: str = Field(exclude=True)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def asset_url(self) -> str:
        return f"{public_url.base()}/{self.asset_key}"


class AdTargetingView(View):
    countries: list[str]
    devices: list[str]
    categories: list[str]
    keywords: list[str]


class BookingView(SoftDeletedView):
    id: UUID
    campaign_id: UUID
    placement_id: UUID
    placement_key: str = Field(validation_alias=AliasPath("placement", "key"))
    price_id: UUID
    creative_id: UUID
    creative: CreativeView
    status: BookingStatus
    destination_url: str
    headline: str
    description: str | None
    targeting: AdTargetingView | None
    credit_cost_snapshot: int
    duration_days: int
    credits_reserved: int
    credits_consumed: int
    start_time: Instant | None
    end_time: Instant | None
    last_served_at: Instant | None


class ReviewView(View):
    id: int
    admin_id: str
    action: ReviewAction
    notes: str | None
    created_at: Instant


class AdCampaignView(SoftDeletedView):
    id: UUID
    company_id: str
    company_name: str | None
    name: str
    status: AdCampaignStatus
    requested_start_date: Instant | None
    submitted_at: Instant | None
    approved_at: Instant | None
    paused_at: Instant | None
    cancelled_at: Instant | None
    cancelled_by: str | None
    cancelled_by_team: bool | None
    cancellation_reason: str | None
    submission: int | None
    placements: list[BookingView] = Field(validation_alias="bookings")
    reviews: list[ReviewView]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def total_credits(self) -> int:
        return sum(booking.credit_cost_snapshot for booking in self.placements)
