"""What became of ad campaigns: when their ads really ran, and what they really cost.

These take campaigns that an operation has already given to the person.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlalchemy import select

from handbill.ads import capacity, fit, flight
from handbill.ads.employers import drafts
from handbill.ads.lifecycle import EDITABLE, AdCampaignStatus
from handbill.ads.states import AD_CAMPAIGN_STATE, AD_STATE, AdState
from handbill.ads.tables import AdCampaign, Booking, Price
from handbill.ads.views import AdCampaignView, BookingView
from handbill.catalog.tables import Category
from handbill.console.formats import counted, day, period, since, size, until
from handbill.kit import clock, countries
from handbill.kit.db import records
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work

_UNDECIDED = (*EDITABLE, AdCampaignStatus.PENDING_REVIEW)


@dataclass(frozen=True)
class Ad:
    booking: BookingView
    state: AdState
    placement_name: str
    price_name: str
    start: datetime | None
    """None if it is not approved, or was cancelled before it began."""
    end: datetime | None
    audience: str
    """Its targeting, as a sentence."""
    categories: list[tuple[str, str]]
    """The id and the name of each category that it targets."""
    changes: list[str]
    """For its reviewer: what has changed in the inventory since it was booked."""
    obstacle: str | None
    """For its advertiser: why it cannot be submitted."""


@dataclass(frozen=True)
class Run:
    campaign: AdCampaignView
    state: AdState
    ads: list[Ad]

    @property
    def start(self) -> datetime | None:
        return min((ad.start for ad in self.ads if ad.start), default=None)

    @property
    def end(self) -> datetime | None:
        return max((ad.end for ad in self.ads if ad.end), default=None)

    @property
    def booked(self) -> int:
        return sum(ad.booking.credit_cost_snapshot for ad in self.ads)

    @property
    def paid(self) -> int:
        return sum(ad.booking.credits_consumed for ad in self.ads)

    @property
    def is_called_off(self) -> bool:
        return bool(self.campaign.cancelled_at or (self.campaign.deleted_at and not self.start))

    @property
    def cost(self) -> int:
        return self.paid if self.is_called_off else self.booked

    @property
    def dates(self) -> str:
        if self.start:
            return period(self.start, self.end)
        if self.is_called_off:
            return "Never ran"
        wanted = self.campaign.requested_start_date
        return f"Asked for {since(wanted)}" if wanted else "The day after approval"

    @property
    def facts(self) -> list[tuple[str, str]]:
        if self.start and self.end:
            facts = [("Start", since(self.start)), ("End", until(self.end))]
        else:
            facts = [("Start", self.dates)]
        credits = {"Cost": self.cost}
        if self.is_called_off:
            credits["Booked for"] = self.booked
            if self.campaign.approved_at:
                credits["Returned"] = self.booked - self.paid
        elif held := sum(ad.booking.credits_reserved for ad in self.ads):
            credits |= {"Paid so far": self.paid, "Held": held}
        return facts + [(name, counted(count, "credit")) for name, count in credits.items()]


def of(work: Work, campaigns: Sequence[AdCampaignView]) -> dict[UUID, Run]:
    by_id = {campaign.id: campaign for campaign in campaigns}
    # Deleting a campaign deletes its ads at the same instant. Others were removed before.
    belongs = Booking.deleted_at.is_(None) | (Booking.deleted_at == AdCampaign.deleted_at)
    found = (
        select(Booking, Price, AD_STATE.at(work.now))
        .join_from(Booking, Price)
        .join_from(Booking, AdCampaign)
        .where(Booking.campaign_id.in_(by_id), belongs)
        .order_by(Booking.seq)
    )
    ads = defaultdict(list)
    rows = work.session.execute(found).all()
    names = _category_names(work, [booking for booking, _, _ in rows])
    for booking, price, state in rows:
        campaign = by_id[booking.campaign_id]
        ads[campaign.id].append(_ad(campaign, booking, price, AdState(state), names))
    states = AD_CAMPAIGN_STATE.of(work, by_id)
    return {id: Run(campaign, states[id], ads[id]) for id, campaign in by_id.items()}


def why_no_room(work: Work, campaign: AdCampaignView) -> str | None:
    """What would keep the campaign from being approved today for the start that it asks for."""
    if campaign.status not in _UNDECIDED:
        return None
    bookings = records.fetch(work, AdCampaign, campaign.id, deleted=True).bookings
    placements = list(dict.fromkeys(booking.placement for booking in bookings))
    start = flight.start_on_approval(campaign.requested_start_date, work.now, clock.zone())
    if not (full := capacity.why_no_room(work, placements, bookings, start)):
        return None
    name, most = full.placement.name, counted(full.placement.max_concurrent_ads or 0, "ad")
    if not full.first_free_day:
        return f"{name} takes {most} at a time. This campaign has more, so it cannot be approved."
    return (
        f"{name} is too full for a start on {day(clock.day_of(start))}: it takes {most} at a time."
        f" The first start with room is {day(full.first_free_day)}."
    )


def _ad(
    campaign: AdCampaignView,
    booking: Booking,
    price: Price,
    state: AdState,
    category_names: Mapping[str, str],
) -> Ad:
    start, end = booking.start_time, booking.end_time
    if start and end and (cancelled := campaign.cancelled_at):
        start, end = (start, min(end, cancelled)) if start <= cancelled else (None, None)
    is_in_review = state is AdState.PENDING_REVIEW
    refusal = drafts.why_not_submittable(booking) if campaign.status in EDITABLE else None
    category_ids = booking.targeting["categories"] if booking.targeting else []
    return Ad(
        booking=BookingView.model_validate(booking),
        state=state,
        placement_name=booking.placement.name,
        price_name=price.name,
        start=start,
        end=end,
        audience=_audience(booking.targeting, category_names),
        categories=[(id, category_names.get(id, id)) for id in category_ids],
        changes=list(_changes_since_booking(booking, price)) if is_in_review else [],
        obstacle=refusal.message if refusal else None,
    )


def _category_names(work: Work, bookings: Sequence[Booking]) -> dict[str, str]:
    ids = {id for each in bookings if each.targeting for id in each.targeting["categories"]}
    if not ids:
        return {}
    named = select(Category.id, Category.name).where(is_among(Category.id, ids))
    return dict(work.session.execute(named).all())


def _audience(targeting: Mapping[str, list[str]] | None, category_names: Mapping[str, str]) -> str:
    """Every value is named, however many there are, since a reviewer approves them all."""
    if not targeting:
        return "For every visitor, on every page."
    visitors = {
        "in": [countries.names()[code] for code in targeting["countries"]],
        "on": targeting["devices"],
    }
    pages = {
        "in": [f"“{category_names.get(id, id)}”" for id in targeting["categories"]],
        "about": [f"“{keyword}”" for keyword in targeting["keywords"]],
    }
    who = " ".join(f"{word} {_either(names)}" for word, names in visitors.items() if names)
    where = " and ".join(f"{word} {_either(names)}" for word, names in pages.items() if names)
    who = f"visitors {who}" if who else "every visitor"
    return f"For {who}, on {f'pages {where}' if where else 'every page'}."


def _either(names: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _changes_since_booking(booking: Booking, price: Price) -> Iterator[str]:
    placement, creative = booking.placement, booking.creative
    then = _terms(booking.duration_days, booking.credit_cost_snapshot)
    now = _terms(price.duration_days, price.credit_cost)
    if price.deleted_at or not price.is_active:
        yield f"This price is no longer on sale. If approved, the ad still gets {then}."
    elif now != then:
        yield f"The price has changed to {now}. If approved, the ad still gets {then}."
    if not placement.is_active:
        yield f"{placement.name} is no longer on sale. If approved, the ad still runs there."
    shape = (placement.required_width, placement.required_height)
    if fit.why_wrong_shape((creative.width, creative.height), shape):
        yield f"{placement.name} is now {size(*shape)}, and this image does not fit it."


def _terms(days: int, cost: int) -> str:
    return f"{counted(days, 'day')} for {counted(cost, 'credit')}"
