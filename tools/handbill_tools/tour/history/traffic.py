"""A day's visitors, as the messages that the tracking routes would have queued."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from random import Random
from uuid import UUID

from handbill.ads.events import AdEvent, Kind
from handbill.banners.event_message import EventMessage
from handbill_tools.tour.history.days import Day

_VIEWED, _CLICKED_IF_VIEWED = 0.66, 0.06


def banner_events(
    day: Day, ids: Mapping[str, str], usual: int, clicked: float
) -> Iterator[EventMessage]:
    dice = day.dice(f"banner {usual}")
    for moment in day.moments(dice, usual):
        id = f"demo-{dice.getrandbits(64):016x}"
        seen = EventMessage(
            v=1,
            kind="impression",
            correlation_id=id,
            token_id=id,
            banner_public_id=ids["bannerPublicId"],
            placement_public_id=ids["placementPublicId"],
            campaign_public_id=ids["campaignPublicId"],
            user_id=None,
            invalid_reason="",
            occurred_at=moment.isoformat(),
            day=day.date.isoformat(),
        )
        yield seen
        if dice.random() < clicked:
            yield {**seen, "kind": "click", "occurred_at": _soon_after(moment, dice).isoformat()}


def ad_events(day: Day, booking: str, usual: int) -> Iterator[AdEvent]:
    dice = day.dice(f"ad {usual}")

    def event(kind: Kind, impression: str, moment: datetime) -> AdEvent:
        return AdEvent(
            v=1,
            kind=kind,
            id=impression if kind == "impression" else _id(dice),
            impression_id=impression,
            booking_id=None if kind == "view" else booking,
            viewer_id=None,
            invalid_reason="",
            at=moment.isoformat(),
            day=day.date.isoformat(),
        )

    for served in day.moments(dice, usual):
        impression, viewed = _id(dice), _soon_after(served, dice)
        yield event("impression", impression, served)
        if dice.random() < _VIEWED:
            yield event("view", impression, viewed)
            if dice.random() < _CLICKED_IF_VIEWED:
                yield event("click", impression, _soon_after(viewed, dice))


def _id(dice: Random) -> str:
    return str(UUID(int=dice.getrandbits(128), version=4))


def _soon_after(moment: datetime, dice: Random) -> datetime:
    return moment + timedelta(seconds=dice.uniform(1, 20))
