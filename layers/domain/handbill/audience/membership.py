"""A user's segments are their labels and their computed segments. Names ignore case."""

from collections.abc import Collection, Iterable
from enum import Enum, auto

from sqlalchemy import (
    ColumnElement,
    CompoundSelect,
    Select,
    SQLColumnExpression,
    Text,
    and_,
    func,
    literal_column,
    or_,
    select,
    union,
    union_all,
)
from sqlalchemy.dialects.postgresql import ARRAY, array

from handbill.audience import segment_cache
from handbill.audience.segment_tables import Filling, Member, Segment
from handbill.audience.tables import User
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work

# Above this, one command that outdates everybody costs less than a command for each user.
_MOST_OUTDATED_SINGLY = 1000
_MOST_LOOKED_UP = 100_000

COMPUTED: ColumnElement[list[str]] = func.array(
    select(Segment.name)
    .join(Member, Member.filling == Segment.filling)
    .where(Member.user_id == User.id)
    .order_by(func.lower(Segment.name))
    .correlate(User)
    .scalar_subquery(),
    type_=ARRAY(Text),
)
"""SQL for the names of a user's computed segments, in alphabetical order."""

IS_FILLING: ColumnElement[bool] = or_(
    Segment.filling.is_(None),
    select(Filling.id)
    .where(Filling.segment_id == Segment.id, Filling.id != Segment.filling)
    .correlate(Segment)
    .exists(),
)
"""SQL that is true of a segment until the members of its present rule have all been found."""


class Lookup(Enum):
    """How a statement finds the users in some segments."""

    LABELS_ONLY = auto()
    ONE_BY_ONE = auto()
    ONE_PASS = auto()


def has_label(names: Collection[str | SQLColumnExpression[str]]) -> ColumnElement[bool]:
    """SQL that is true of a user who has any of these labels."""
    # A cached plan cannot match a parameter to a partial index, so the empty list is a literal.
    has_any = User.segments != literal_column("'{}'")
    return and_(has_any, func.lower_each(User.segments).bool_op("&&")(array(_lowered(names))))


def ids_in_any(names: Collection[str], *, many: bool = False) -> CompoundSelect[tuple[str]]:
    """SQL for the ids of those in any of these segments, from the indexes. An id may repeat.

    The planner takes a UNION ALL for 200 ids, and so looks up each one's user. That is slow if
    they are `many`, and a UNION then has it read the users in one pass.
    """
    labelled = select(User.id).where(has_label(names)).correlate(None)
    members = select(Member.user_id).where(Member.filling.in_(_fillings(names))).correlate(None)
    return union(labelled, members) if many else union_all(labelled, members)


def lookup_for(work: Work, names: Collection[str]) -> Lookup:
    """The quickest way to find everybody in these segments."""
    sizes = select(func.sum(Segment.size)).where(func.lower(Segment.name).in_(_lowered(names)))
    computed_members = work.session.scalar(sizes) if names else None
    if not computed_members:
        return Lookup.LABELS_ONLY
    return Lookup.ONE_PASS if computed_members > _MOST_LOOKED_UP else Lookup.ONE_BY_ONE


def computed_for(work: Work, user_ids: Iterable[str]) -> dict[str, list[str]]:
    """The names of each user's computed segments, in one statement. Every id has an entry."""
    names: dict[str, list[str]] = {id: [] for id in user_ids}
    if names:
        is_asked = is_among(User.id, names)
        for id, computed in work.session.execute(select(User.id, COMPUTED).where(is_asked)):
            names[id] = computed
    return names


def segments_of(work: Work, user_id: str) -> list[str]:
    """A user's labels and computed segments, by the statement that serving uses."""
    return [name for (name,) in work.run(segment_cache.QUERY, user_id=user_id)]


def changed(work: Work, user_ids: Iterable[str]) -> None:
    """Call this when these users' labels or computed segments change, or they are erased."""
    ids = set(user_ids)
    if len(ids) > _MOST_OUTDATED_SINGLY:
        changed_for_everyone(work)
    elif ids:
        work.after_commit(lambda: segment_cache.outdate(ids))


def changed_for_everyone(work: Work) -> None:
    """Call this when a segment gets a new filling or a new name, or is deleted."""
    work.after_commit(segment_cache.outdate_all)


def _fillings(names: Collection[str]) -> Select[int | None]:
    return select(Segment.filling).where(func.lower(Segment.name).in_(_lowered(names)))


def _lowered(names: Collection[str | SQLColumnExpression[str]]) -> list[ColumnElement[str]]:
    return [func.lower(name) for name in names]
