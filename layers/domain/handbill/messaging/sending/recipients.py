"""Whether each person can be reached at this moment, and where."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, case, exists, select

from handbill.audience import contacts, membership, suppressions
from handbill.audience.tables import User
from handbill.kit.db.work import Work
from handbill.messaging import devices
from handbill.messaging.protocol import Channel
from handbill.messaging.tables import Device
from handbill.subscriptions.tiers import tier_of

OPTED_OUT = "Opted out of marketing"
SUPPRESSED = "The address is suppressed"


class Recipient(NamedTuple):
    user: User
    tier: str
    addresses: Sequence[str]
    why_unreachable: str | None
    computed_segments: Sequence[str] = ()


def why_unreachable(channel: Channel, *, transactional: bool = False) -> ColumnElement[str | None]:
    """SQL for the reason why a user cannot be sent to on this channel, or null if they can.

    A transactional message needs no consent. `load` checks its address for a hard bounce.
    """
    obstacles: dict[Channel, list[tuple[ColumnElement[bool], str]]] = {
        Channel.EMAIL: [
            (User.email.is_(None), "No e-mail address"),
            *([] if transactional else [(suppressions.is_user_suppressed(), SUPPRESSED)]),
        ],
        Channel.PUSH: [
            (~exists().where(Device.user_id == User.id, Device.is_active), "No active device")
        ],
        Channel.SMS: [(User.phone.is_(None), "No phone number")],
    }
    consent = [] if transactional else [(User.marketing_opt_out, OPTED_OUT)]
    return case(*consent, *obstacles[channel])


def load(
    work: Work, channel: Channel, user_ids: Collection[str], *, transactional: bool = False
) -> dict[str, Recipient]:
    """Load the recipients by user id. An id that no user has is left out."""
    tokens = devices.tokens_of(work, user_ids) if channel is Channel.PUSH else {}
    tier_now = tier_of(User.id, work.now, User.tier)
    obstacle = why_unreachable(channel, transactional=transactional)
    found = select(User, tier_now, obstacle, membership.COMPUTED)
    rows = work.session.execute(found.where(User.id.in_(user_ids))).all()
    emails = [user.email for user, *_ in rows if user.email and channel is Channel.EMAIL]
    suppressed = suppressions.listed(work, emails)
    loaded = {}
    for user, tier, why_not, computed in rows:
        if channel is Channel.EMAIL:
            addresses = [contacts.email_or_as_given(user.email or "")]
            reasons = {each.reason for each in suppressed.get(user.email or "", ())}
            is_barred = (
                reasons.intersection(suppressions.HARD_BOUNCES) if transactional else reasons
            )
            why_not = why_not or (SUPPRESSED if is_barred else None)
        else:
            addresses = tokens.get(user.id, []) if channel is Channel.PUSH else [user.phone or ""]
        loaded[user.id] = Recipient(user, tier, addresses, why_not, computed)
    return loaded
