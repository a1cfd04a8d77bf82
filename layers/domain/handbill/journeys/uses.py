"""What journeys need in order to go on: their templates, segments, labels and promotions.

Only a live journey counts, which is an active or a paused one. It needs what its current version
names, and what an older one names while that still has runs.
"""

from collections.abc import Callable, Iterable, Iterator
from uuid import UUID

from sqlalchemy import ColumnElement, exists, or_, select

from handbill.journeys.definition import BranchStep, Definition, LabelStep, walk
from handbill.journeys.tables import (
    LIVE,
    Journey,
    JourneyRun,
    JourneyStep,
    JourneyVersion,
    RunStatus,
)
from handbill.kit.db.work import Work
from handbill.messaging.template_tables import MessageTemplate
from handbill.segments import references
from handbill.segments.rules import Rule

Named = list[tuple[UUID, str]]


def rules_in(definition: Definition) -> Iterator[tuple[Rule, str]]:
    """Each rule, with its path."""
    if definition.audience:
        yield definition.audience, "audience"
    for step, path in walk(definition.steps):
        if isinstance(step, BranchStep):
            yield step.rule, f"{path}.if"


def segments_in(definition: Definition) -> set[str]:
    """The segments and labels that it asks about, in lower case."""
    names = {name for rule, _ in rules_in(definition) for name in references.named_by(rule)}
    return names | {name.lower() for name in [definition.trigger.segment] if name}


def labels_in(definition: Definition) -> set[str]:
    """The labels that it adds or removes, in lower case."""
    steps = (step for step, _ in walk(definition.steps) if isinstance(step, LabelStep))
    return {name.lower() for step in steps for name in (*step.add, *step.remove)}


def journeys_sending(work: Work, template: MessageTemplate) -> Named:
    return _sending(work, MessageTemplate.id == template.id)


def journeys_offering(work: Work, promotion_id: UUID) -> Named:
    return _sending(work, MessageTemplate.promotion_id == promotion_id)


def journeys_naming(work: Work, segment_name: str) -> Named:
    return _with_name(work, segments_in, segment_name)


def journeys_labelling(work: Work, label: str) -> Named:
    return _with_name(work, labels_in, label)


def _sending(work: Work, is_wanted: ColumnElement[bool]) -> Named:
    versions = select(JourneyStep.version_id).join(MessageTemplate).where(is_wanted)
    return _still_needing(work, work.session.scalars(versions))


def _with_name(work: Work, names_in: Callable[[Definition], set[str]], name: str) -> Named:
    live = select(JourneyVersion).join(Journey, Journey.id == JourneyVersion.journey_id)
    versions = work.session.scalars(live.where(Journey.status.in_(LIVE)))
    naming = (each.id for each in versions if name.lower() in names_in(each.parsed))
    return _still_needing(work, naming)


def _still_needing(work: Work, version_ids: Iterable[UUID]) -> Named:
    has_runs = exists().where(
        JourneyRun.journey_id == JourneyVersion.journey_id,
        JourneyRun.version_id == JourneyVersion.id,
        JourneyRun.status == RunStatus.ACTIVE,
    )
    found = (
        select(Journey.id, Journey.name)
        .join(JourneyVersion, JourneyVersion.journey_id == Journey.id)
        .where(Journey.status.in_(LIVE), JourneyVersion.id.in_(set(version_ids)))
        .where(or_(JourneyVersion.id == Journey.version_id, has_runs))
        .distinct()
        .order_by(Journey.name, Journey.id)
    )
    return [(id, name) for id, name in work.session.execute(found)]
