"""Counts the people who fit a rule now, and stores nothing."""

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.exc import DBAPIError

from handbill.audience.tables import User
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.driver import sqlstate
from handbill.kit.db.work import Work
from handbill.kit.errors import Forbidden, Problem
from handbill.segments import compiling, references
from handbill.segments.members import TIMED_OUT
from handbill.segments.reading import SegmentMember, as_members, sees_people
from handbill.segments.rules import CheckedRule

SAMPLE_SIZE = 10
MOST_SECONDS = 8.0  # Under the role's limits, which would be taken for an outage.

_SET_TIMEOUT = "SELECT set_config('statement_timeout', :milliseconds, true)"


class RuleToPreview(Input):
    rule: CheckedRule


class SegmentPreview(View):
    total: int
    sample: list[SegmentMember]


@allow(ADMINS.or_holding("Segments_READ", "Segments_CREATE", "Segments_UPDATE"))
def preview(work: Work, body: RuleToPreview) -> SegmentPreview:
    """Count the users who fit a rule now, and show a few of them."""
    stored = compiling.stored_rules(work)
    references.check(body.rule, stored)
    total, first_ids = _count(work, compiling.condition(body.rule, work.now, stored))
    try:
        sees_people(work)
    except Forbidden:
        return SegmentPreview(total=total, sample=[])
    work.answer_owners.update(first_ids)
    sample = work.session.scalars(select(User).where(User.id.in_(first_ids)).order_by(User.id))
    return SegmentPreview(total=total, sample=as_members(sample))


def _count(work: Work, fits: ColumnElement[bool]) -> tuple[int, list[str]]:
    """The rule runs once, for both the count and the first ids."""
    found = select(User.id).where(fits).cte("found")
    first = select(found.c.id).order_by(found.c.id).limit(SAMPLE_SIZE).correlate(None)
    counted = select(func.count(), func.array(first.scalar_subquery())).select_from(found)
    try:
        # Rolling back ends the settings, and leaves a transaction that a page can go on with.
        with work.rolled_back():
            compiling.plan_for_many_users(work)
            work.run(_SET_TIMEOUT, milliseconds=str(int(MOST_SECONDS * 1000)))
            total, first_ids = work.session.execute(counted).one()
    except DBAPIError as error:
        if sqlstate(error.orig) != TIMED_OUT:
            raise
        message = (
            f"Counting took longer than {MOST_SECONDS:g} seconds. Narrow the rule, or save it: "
            "a segment is counted in the background."
        )
        raise Problem(400, "PREVIEW_TOO_SLOW", message) from None
    return total, first_ids
