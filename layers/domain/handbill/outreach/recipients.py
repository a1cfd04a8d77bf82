"""Who a campaign is for, and whether each can be reached at this moment."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, SQLColumnExpression, any_, case, exists, func, select

from handbill.audience import contacts, membership, suppressions
from handbill.audience.membership import Lookup
from handbill.audience.tables import User
from handbill.kit.db.work import Work
from handbill.messaging import devices
from handbill.messaging.protocol import Channel
from handbill.messaging.tables import Device
from handbill.outreach.tables import Delivery, OutreachCampaign
from handbill.subscriptions.tiers import is_in_tiers, tier_of

CUSTOMER_ROLES = ("EMPLOYER", "USER")
IS_CUSTOMER = User.role.in_(CUSTOMER_ROLES)
OPTED_OUT = "Opted out of marketing"
SUPPRESSED = "The address is suppressed"
EXCLUDED = "In an excluded segment"


class Recipient(NamedTuple):
    user: User
    tier: str
    addresses: Sequence[str]
    why_unreachable: str | None
    computed_segments: Sequence[str] = ()


class IdRange(NamedTuple):
    """The user ids after one, up to and including another. None leaves that end open."""

    after: str | None = None
    through: str | None = None

    def holds(self, id: SQLColumnExpression[str]) -> list[ColumnElement[bool]]:
        lower = [] if self.after is None else [id > self.after]
        return lower if self.through is None else [*lower, id <= self.through]


_ALL_IDS = IdRange()


def in_audience(
    campaign: OutreachCampaign, now: datetime, ids: IdRange = _ALL_IDS
) -> list[ColumnElement[bool]]:
    """Return the SQL conditions that select a campaign's audience from the users."""
    if campaign.is_to_named_users:
        return [*ids.holds(User.id), has_delivery(campaign)]
    return [IS_CUSTOMER, *is_targeted(campaign.target_audience, now, ids)]


def is_targeted(
    wanted: Mapping[str, Sequence[str]],
    now: datetime,
    ids: IdRange = _ALL_IDS,
    *,
    lookup: Lookup = Lookup.ONE_BY_ONE,
) -> list[ColumnElement[bool]]:
    """Return a targeting as SQL conditions. `matches_audience` applies it to one person.

    `lookup` is for its `userSegments`: see `membership.lookup_for`.
    """
    conditions = ids.holds(User.id)
    if tiers := wanted.get("tiers"):
        conditions.append(is_in_tiers(tiers, now))
    if countries := wanted.get("countries"):
        conditions.append(User.country.in_(countries))
    if segments := wanted.get("userSegments"):
        conditions.append(_is_in_segments(segments, ids, lookup))
    if excluded := wanted.get("excludeSegments"):
        conditions.append(~_joins_segments(excluded, ids))
    return conditions


def _is_in_segments(names: Collection[str], ids: IdRange, lookup: Lookup) -> ColumnElement[bool]:
    if lookup is Lookup.LABELS_ONLY:
        return membership.has_label(names)
    if lookup is Lookup.ONE_PASS or ids.through is not None:
        return _joins_segments(names, ids, many=lookup is Lookup.ONE_PASS)
    # The planner guesses that a label has one user in 200, and as a join may read every user for a
    # small segment. Given an array, it looks each member up.
    found = membership.ids_in_any(names).subquery()
    members = select(found.c.id).where(*ids.holds(found.c.id)).scalar_subquery()
    return User.id == any_(func.array(members))


def _joins_segments(
    names: Collection[str], ids: IdRange, *, many: bool = False
) -> ColumnElement[bool]:
    # The planner does not carry a range across a join, so without its own copy of the range each
    # step of a dispatch would read the whole segment.
    found = membership.ids_in_any(names, many=many).subquery()
    return exists().where(found.c.id == User.id, *ids.holds(found.c.id)).correlate(User)


def matches_audience(
    wanted: Mapping[str, Sequence[str]], tier: str, country: str | None, segments: Collection[str]
) -> bool:
    has = {"tiers": [tier], "countries": [country or ""], "userSegments": segments}
    if _overlap(wanted.get("excludeSegments", ()), segments):
        return False
    return all(_overlap(wanted[name], own) for name, own in has.items() if wanted.get(name))


def why_skipped(campaign: OutreachCampaign, person: Recipient) -> str | None:
    """Exclusions are read again, like consent, since a delivery may have waited for hours."""
    excluded = campaign.target_audience.get("excludeSegments", ())
    if _overlap(excluded, [*person.user.segments, *person.computed_segments]):
        return EXCLUDED
    return person.why_unreachable or (None if person.addresses else "No address")


def _overlap(some: Collection[str], others: Collection[str]) -> bool:
    return not {value.lower() for value in some}.isdisjoint(map(str.lower, others))


def has_delivery(campaign: OutreachCampaign, *where: ColumnElement[bool]) -> ColumnElement[bool]:
    same_user = Delivery.user_id == User.id.collate("C")
    # If the planner made this a join, each step of a dispatch would read all of the campaign's
    # deliveries. OFFSET 0 keeps it one index look-up for each user.
    found = select(1).where(same_user, Delivery.campaign_id == campaign.id, *where)
    return found.correlate(User).offset(0).exists()


def why_unreachable(channel: Channel) -> ColumnElement[str | None]:
    """SQL for the reason why a user cannot be sent to on this channel, or null if they can."""
    obstacles: dict[Channel, list[tuple[ColumnElement[bool], str]]] = {
        Channel.EMAIL: [
            (User.email.is_(None), "No e-mail address"),
            (suppressions.is_user_suppressed(), SUPPRESSED),
        ],
        Channel.PUSH: [
            (~exists().where(Device.user_id == User.id, Device.is_active), "No active device")
        ],
        Channel.SMS: [(User.phone.is_(None), "No phone number")],
    }
    return case((User.marketing_opt_out, OPTED_OUT), *obstacles[channel])


def load(work: Work, channel: Channel, user_ids: Collection[str]) -> dict[str, Recipient]:
    """Load the recipients by user id. An id that no user has is left out."""
    tokens = devices.tokens_of(work, user_ids) if channel is Channel.PUSH else {}
    tier_now = tier_of(User.id, work.now, User.tier)
    found = select(User, tier_now, why_unreachable(channel), membership.COMPUTED)
    rows = work.session.execute(found.where(User.id.in_(user_ids))).all()
    emails = [user.email for user, *_ in rows if user.email and channel is Channel.EMAIL]
    suppressed = suppressions.listed(work, emails)
    loaded = {}
    for user, tier, why_not, computed in rows:
        if channel is Channel.EMAIL:
            addresses = [contacts.email_or_as_given(user.email or "")]
            why_not = why_not or (SUPPRESSED if suppressed.get(user.email or "") else None)
        else:
            addresses = tokens.get(user.id, []) if channel is Channel.PUSH else [user.phone or ""]
        loaded[user.id] = Recipient(user, tier, addresses, why_not, computed)
    return loaded
