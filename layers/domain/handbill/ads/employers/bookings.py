"""The ads in an advertiser's campaign."""

from dataclasses import dataclass
from typing import Annotated, Literal
from uuid import UUID

from pydantic import AfterValidator, Field, StringConstraints
from sqlalchemy import select

from handbill.ads import fit
from handbill.ads.employers import creatives, drafts
from handbill.ads.lifecycle import BookingStatus
from handbill.ads.tables import AdCampaign, AdPlacement, Booking, Creative, Price
from handbill.ads.views import BookingView, CreativeView
from handbill.audience.users import Country
from handbill.kit import host_names, settings
from handbill.kit.api.fields import TO_LOWER_CASE, HostId, Link, Name, ShortText, distinct
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.auth.access import EMPLOYERS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, NotFound
from handbill.media import images
from handbill.targeting import rule_values

_MOST_IN_A_CAMPAIGN = 100
_MOST_COUNTRIES = 300
_MOST_TARGETS = 100


@dataclass(frozen=True)
class BookingSettings:
    ads_allowed_domains: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for domain in self.ads_allowed_domains:
            if not host_names.canonical(domain):
                complaint = f"must list hosts such as example.com, not {domain!r}"
                raise settings.SettingError("ADS_ALLOWED_DOMAINS", complaint)


def _checked_keyword(text: str) -> str:
    """It is kept as it was typed, for the reviewer to read."""
    rule_values.keyword(text)
    return text


Device = Annotated[Literal["mobile", "tablet", "desktop"], TO_LOWER_CASE]
Keyword = Annotated[str, StringConstraints(strip_whitespace=True), AfterValidator(_checked_keyword)]


class AdTargeting(Input):
    countries: list[Country] = Field(default_factory=list, max_length=_MOST_COUNTRIES)
    devices: list[Device] = Field(default_factory=list, max_length=_MOST_TARGETS)
    categories: list[HostId] = Field(default_factory=list, max_length=_MOST_TARGETS)
    keywords: list[Keyword] = Field(default_factory=list, max_length=_MOST_TARGETS)


class BookingChanges(Input):
    price_id: UUID = optional_not_null()
    creative_id: UUID = optional_not_null()
    destination_url: Link = optional_not_null()
    headline: Name = optional_not_null()
    description: ShortText | None = None
    targeting: AdTargeting | None = None


class NewBooking(BookingChanges):
    price_id: UUID
    creative_id: UUID
    destination_url: Link
    headline: Name


@allow(EMPLOYERS)
def create(work: Work, id: UUID, body: NewBooking) -> BookingView:
    """Book a placement, at the cost and for the days that its price has now."""
    if len(drafts.lock_for_edit(work, id).bookings) >= _MOST_IN_A_CAMPAIGN:
        raise Conflict("CAMPAIGN_FULL", f"A campaign has at most {_MOST_IN_A_CAMPAIGN} bookings.")
    price = records.fetch(work, Price, body.price_id)
    placement = records.fetch(work, AdPlacement, price.placement_id)
    if not (price.is_active and placement.is_active):
        raise Invalid({"priceId": "is not on sale: it or its placement is inactive"})
    _check_creative(work, body.creative_id, placement)
    _check_destination(body.destination_url)
    booking = records.add(
        work,
        Booking,
        **body.values() | {"targeting": _stored(body.targeting)},
        campaign_id=id,
        placement_id=placement.id,
        status=BookingStatus.PENDING,
        credit_cost_snapshot=price.credit_cost,
        duration_days=price.duration_days,
    )
    return BookingView.model_validate(booking)


@allow(EMPLOYERS)
def search(work: Work, id: UUID, query: PageQuery) -> Page[BookingView]:
    """List a campaign's bookings, oldest first."""
    records.fetch_own(work, AdCampaign, id)
    found = select(Booking).filter_by(campaign_id=id, deleted_at=None).order_by(Booking.seq)
    return page_of(work, found, query, BookingView.model_validate)


@allow(EMPLOYERS)
def read(work: Work, id: UUID, booking_id: UUID) -> BookingView:
    """Read a booking."""
    return BookingView.model_validate(_find(records.fetch_own(work, AdCampaign, id), booking_id))


@allow(EMPLOYERS)
def update(work: Work, id: UUID, booking_id: UUID, body: BookingChanges) -> BookingView:
    """Change a booking's creative, destination, text or targeting."""
    booking = _find(drafts.lock_for_edit(work, id), booking_id)
    changes = body.changes()
    if changes.get("price_id", booking.price_id) != booking.price_id:
        raise Invalid({"priceId": "cannot change: remove this booking and book again"})
    if changes.get("creative_id", booking.creative_id) != booking.creative_id:
        _check_creative(work, body.creative_id, booking.placement)
    if "destination_url" in changes:
        _check_destination(body.destination_url)
    if "targeting" in changes:
        changes["targeting"] = _stored(body.targeting)
    records.change(work, booking, **changes)
    work.session.expire(booking, ["creative"])
    return BookingView.model_validate(booking)


@allow(EMPLOYERS)
def remove(work: Work, id: UUID, booking_id: UUID) -> None:
    """Remove a booking."""
    records.soft_delete(work, _find(drafts.lock_for_edit(work, id), booking_id))


@allow(EMPLOYERS)
def upload_creative(
    work: Work, id: UUID, price_id: UUID, destination_url: str | None, name: str, data: bytes
) -> CreativeView:
    """Keep the image of an ad that is about to be booked or changed.

    A stored file outlives a rollback, so what would refuse the ad is checked first.
    """
    drafts.lock_for_edit(work, id)
    price = records.fetch(work, Price, price_id, deleted=True)
    placement = records.fetch(work, AdPlacement, price.placement_id)
    image = images.inspect_field("file", data)
    slot = (placement.required_width, placement.required_height)
    if fault := fit.why_wrong_shape((image.width, image.height), slot):
        raise Invalid({"file": fault})
    if destination_url:
        _check_destination(destination_url)
    return creatives.create_from_bytes(work, name, data)


def _stored(targeting: AdTargeting | None) -> dict[str, list[str]] | None:
    """Each list without its repeats, or None if all of them are empty."""
    lists = {name: distinct(values) for name, values in targeting or ()}
    return lists if any(lists.values()) else None


def _find(campaign: AdCampaign, booking_id: UUID) -> Booking:
    for booking in campaign.bookings:
        if booking.id == booking_id:
            return booking
    raise NotFound(Booking.noun)


def _check_creative(work: Work, creative_id: UUID, placement: AdPlacement) -> None:
    # The lock keeps the creative from being deleted while it is booked.
    creative = records.fetch_own(work, Creative, creative_id, lock=True)
    slot = (placement.required_width, placement.required_height)
    if fault := fit.why_wrong_shape((creative.width, creative.height), slot):
        raise Invalid({"creativeId": fault})


def _check_destination(url: str) -> None:
    if fault := fit.why_not_allowed(url, settings.load(BookingSettings).ads_allowed_domains):
        raise Invalid({"destinationUrl": fault})
