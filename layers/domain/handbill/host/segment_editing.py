"""Creating, changing and deleting segments. It is here because every product may use one.

Two edits can each be sound and together close a cycle, so all are made under one lock.
"""

import json
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator
from sqlalchemy import select
from sqlalchemy.orm.attributes import flag_modified

from handbill.audience import membership
from handbill.audience.segment_tables import Segment
from handbill.host import segment_usage
from handbill.host.segment_usage import SegmentUse
from handbill.journeys import uses as journeys
from handbill.kit.api.fields import HostId, LongText
from handbill.kit.api.models import Input, View, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.segments import compiling, filling, members, reading, references, rules
from handbill.segments.reading import SegmentView
from handbill.segments.references import RulesByName
from handbill.segments.rules import CheckedRule

SegmentName = Annotated[HostId, AfterValidator(str.strip)]
_MOST_USES_NAMED = 5


class NewSegment(Input):
    name: SegmentName
    description: LongText | None = None
    rule: CheckedRule


class SegmentChanges(Input):
    name: SegmentName = optional_not_null()
    description: LongText | None = None
    rule: CheckedRule = optional_not_null()


class SegmentUsage(View):
    uses: list[SegmentUse]


@allow(ADMINS.or_holding("Segments_CREATE"))
def create(work: Work, body: NewSegment) -> SegmentView:
    """Create a segment, and start to find its members."""
    members.lock(work)
    stored = compiling.stored_rules(work)
    _check_name_is_free(work, body.name, stored)
    affected = _check_references(body.name, stored | {body.name.lower(): body.rule})
    with records.constraint_errors_as({"uq_segments_name": _name_taken()}):
        segment = records.add(work, Segment, **body.values() | {"rule": rules.to_json(body.rule)})
    _refill(work, segment, affected)
    return reading.view_of(work, segment.id)


@allow(ADMINS.or_holding("Segments_UPDATE"))
def update(work: Work, id: UUID, body: SegmentChanges) -> SegmentView:
    """Change a segment. A field that is left out keeps its value, and a rule is replaced whole."""
    members.lock(work)
    segment = records.fetch(work, Segment, id, lock=True)
    stored = compiling.stored_rules(work)
    old_name, old_rule = segment.name, stored.pop(segment.name.lower())
    name, rule = body.name or old_name, body.rule or old_rule
    is_renamed = name.lower() != old_name.lower()
    if is_renamed:
        _check_unused(work, segment, "renamed")
        _check_name_is_free(work, name, stored)
    has_new_rule = _as_text(rule) != _as_text(old_rule)
    affected = set()
    if is_renamed or has_new_rule:
        affected = _check_references(name, stored | {name.lower(): rule})
    changes = body.changes() | {"rule": rules.to_json(rule)}
    if has_new_rule and changes["rule"] == segment.rule:
        # To Python 1 equals true, so neither the session nor the history would notice this edit.
        work.emit("segment.updated", id, changes={"rule": {}})
        flag_modified(segment, "rule")
    with records.constraint_errors_as({"uq_segments_name": _name_taken()}):
        records.change(work, segment, **changes)
    if name != old_name:
        membership.changed_for_everyone(work)
    _refill(work, segment, affected)
    return reading.view_of(work, id)


@allow(ADMINS.or_holding("Segments_DELETE"))
def delete(work: Work, id: UUID) -> None:
    """Delete a segment that nothing uses."""
    members.lock(work)
    segment = records.fetch(work, Segment, id, lock=True)
    _check_unused(work, segment, "deleted")
    filling.discard(work, segment)
    records.remove(work, segment)


@allow(ADMINS.or_holding("Segments_READ"))
def usage(work: Work, id: UUID) -> SegmentUsage:
    """List the campaigns, promotions, journeys and other segments that use a segment."""
    return SegmentUsage(uses=segment_usage.describe(work, records.fetch(work, Segment, id).name))


def _as_text(rule: rules.Rule) -> str:
    return json.dumps(rules.to_json(rule), sort_keys=True)


def _name_taken(by: str = "Another segment") -> Conflict:
    return Conflict("SEGMENT_NAME_TAKEN", f"{by} already has this name.")


def _check_name_is_free(work: Work, name: str, others: RulesByName) -> None:
    if name.lower() in others:
        raise _name_taken()
    if work.session.scalar(select(select(1).where(membership.has_label([name])).exists())):
        raise _name_taken("A label")
    if labelling := journeys.journeys_labelling(work, name):
        raise _name_taken(f"A label of the journey “{labelling[0][1]}”")


def _check_unused(work: Work, segment: Segment, verb: str) -> None:
    if not (uses := segment_usage.describe(work, segment.name)):
        return
    named = [f"the {use.kind.replace('_', ' ')} “{use.name}”" for use in uses[:_MOST_USES_NAMED]]
    more = f" and {len(uses) - len(named):,} more" if len(uses) > len(named) else ""
    message = f"The segment cannot be {verb} while it is used by {', '.join(named)}{more}."
    raise Conflict("SEGMENT_IN_USE", message, uses=[use.model_dump(mode="json") for use in uses])


def _check_references(name: str, after_edit: RulesByName) -> set[str]:
    """Return the segments whose members the edit may change, if all of their rules stay sound.

    A new name can have dependents too, which took it for a label until now.
    """
    key = name.lower()
    references.check(after_edit[key], after_edit, key)
    dependents = references.dependents_of(key, after_edit)
    for other in sorted(dependents):
        try:
            references.check(after_edit[other], after_edit, other)
        except Invalid:
            fault = f"would make the segment “{other}”, which uses this one, too large or too deep"
            raise Invalid({"rule": fault}) from None
    return {key, *dependents}


def _refill(work: Work, edited: Segment, names: set[str]) -> None:
    """The edited segment goes first, since a request may have time to fill only a few at once."""
    every = work.session.scalars(select(Segment).order_by(Segment.id != edited.id, Segment.seq))
    for segment in every.all():
        if segment.name.lower() in names:
            filling.start(work, segment)
