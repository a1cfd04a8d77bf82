"""Whom a send would reach if it were started now. The console says so before it starts one."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, except_, func, select

from handbill.audience.tables import User
from handbill.kit.db.work import Work
from handbill.messaging.protocol import Channel
from handbill.messaging.rendering import personalising
from handbill.messaging.sending import recipients
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.outreach import dispatch, targeting
from handbill.outreach.admin import audiences
from handbill.outreach.admin.audiences import LeftOut
from handbill.outreach.lifecycle import CHANNELS
from handbill.outreach.tables import OutreachCampaign, Repeat

_HAS_NO_NAME = func.btrim(func.coalesce(User.name, "")) == ""


class Forecast(NamedTuple):
    people: int
    with_blank_name: int = 0
    """How many would read a blank where the text prints their name."""
    left_out: LeftOut = LeftOut()


def of_first_send(
    work: Work, campaign: OutreachCampaign, user_ids: Sequence[str] | None = None
) -> Forecast:
    """`user_ids` are those of a broadcast that is not stored yet."""
    if user_ids:
        count = audiences.of_named_users(work, campaign.type, user_ids)
    else:
        count = audiences.of_campaign(work, campaign)
    blank = 0
    if _prints_name(campaign):
        blank = _count(work, campaign, _audience(work, campaign, user_ids) & _HAS_NO_NAME)
    return Forecast(count.total, blank, count.left_out)


def of_sending_again(work: Work, campaign: OutreachCampaign, repeats: Repeat) -> Forecast:
    passed_over = dispatch.is_passed_over(campaign, repeats)
    return _forecast(work, campaign, _audience(work, campaign), passed_over)


def of_resuming(work: Work, campaign: OutreachCampaign) -> Forecast:
    wanted = targeting.has_delivery(campaign, Delivery.status == DeliveryStatus.WAITING)
    if campaign.written_through is not None:
        is_unwritten = User.id > campaign.written_through
        is_due = ~dispatch.is_passed_over(campaign, campaign.repeats)
        wanted |= is_unwritten & is_due & _audience(work, campaign)
    return _forecast(work, campaign, wanted)


def longest_message(work: Work, campaign: OutreachCampaign, user_ids: Sequence[str] | None) -> int:
    """The message's length for the sample user, or for the recipient with the longest name."""
    readers = [personalising.sample(None)]
    if "user" in campaign.message:
        named = select(User).where(
            _audience(work, campaign, user_ids), *_reachable(campaign), ~_HAS_NO_NAME
        )
        if user := work.session.scalar(named.order_by(func.length(User.name).desc()).limit(1)):
            readers.append(personalising.variables(user, user.tier, None))
    lengths = [0]
    for values in readers:
        # A text that fails for one person is reported on their delivery, and stops nobody else's.
        with suppress(personalising.BadTemplate):
            lengths.append(len(personalising.render(campaign.message, values)))
    return max(lengths)


def _forecast(
    work: Work,
    campaign: OutreachCampaign,
    wanted: ColumnElement[bool],
    passed_over: ColumnElement[bool] | None = None,
) -> Forecast:
    people = _count(work, campaign, wanted, passed_over)
    if people and _prints_name(campaign):
        return Forecast(people, _count(work, campaign, wanted & _HAS_NO_NAME, passed_over))
    return Forecast(people)


def _count(
    work: Work,
    campaign: OutreachCampaign,
    wanted: ColumnElement[bool],
    passed_over: ColumnElement[bool] | None = None,
) -> int:
    """Count addresses, since users who share one get one message between them."""
    address = audiences.ADDRESSES[CHANNELS.get(campaign.type, Channel.PUSH)]
    found = select(address).select_from(User).where(wanted, *_reachable(campaign))
    found = found.where(audiences.is_not_held_out(work, campaign)).distinct()
    if passed_over is None:
        addresses = found.subquery()
    else:
        addresses = except_(found, select(address).select_from(User).where(passed_over)).subquery()
    return work.session.execute(select(func.count()).select_from(addresses)).scalar_one()


def _audience(
    work: Work, campaign: OutreachCampaign, user_ids: Sequence[str] | None = None
) -> ColumnElement[bool]:
    return User.id.in_(user_ids) if user_ids else and_(*targeting.in_audience(campaign, work.now))


def _reachable(campaign: OutreachCampaign) -> list[ColumnElement[bool]]:
    channel = CHANNELS.get(campaign.type)
    return [recipients.why_unreachable(channel).is_(None)] if channel else []


def _prints_name(campaign: OutreachCampaign) -> bool:
    return any(map(personalising.needs_name, campaign.contents()))
