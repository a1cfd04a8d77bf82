"""Who a campaign is for."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, SQLColumnExpression, any_, exists, func, select

from handbill.audience import membership
from handbill.audience.membership import Lookup
from handbill.audience.tables import User
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import Delivery
from handbill.outreach.tables import OutreachCampaign
from handbill.subscriptions.tiers import is_in_tiers

CUSTOMER_ROLES = ("EMPLOYER", "USER")
IS_CUSTOMER = User.role.in_(CUSTOMER_ROLES)
EXCLUDED = "In an excluded segment"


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


def why_excluded(campaign: OutreachCampaign, person: Recipient) -> str | None:
    """Exclusions are read again, like consent, since a delivery may have waited for hours."""
    excluded = campaign.target_audience.get("excludeSegments", ())
    segments = [*person.user.segments, *person.computed_segments]
    return EXCLUDED if _overlap(excluded, segments) else None


def _overlap(some: Collection[str], others: Collection[str]) -> bool:
    return not {value.lower() for value in some}.isdisjoint(map(str.lower, others))


def has_delivery(campaign: OutreachCampaign, *where: ColumnElement[bool]) -> ColumnElement[bool]:
    same_user = Delivery.user_id == User.id.collate("C")
    # If the planner made this a join, each step of a dispatch would read all of the campaign's
    # deliveries. OFFSET 0 keeps it one index look-up for each user.
    found = select(1).where(same_user, Delivery.source_id == campaign.id, *where)
    return found.correlate(User).offset(0).exists()
