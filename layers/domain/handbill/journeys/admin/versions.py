"""Storing a definition as a version, with a row for each step."""

import json
from collections.abc import Iterator, Mapping
from itertools import count
from uuid import UUID

from sqlalchemy import delete, select

from handbill.journeys import definition as definitions
from handbill.journeys.admin import checks
from handbill.journeys.definition import Definition, MessageStep, Step, flatten, walk
from handbill.journeys.tables import Journey, JourneyStep, JourneyVersion
from handbill.kit.db.work import Work
from handbill.messaging.admin import templates
from handbill.messaging.protocol import Channel
from handbill.messaging.template_tables import MessageTemplate


def with_ids(work: Work, definition: Definition, journey: Journey | None = None) -> Definition:
    """Give each step an id. One that is just like a step of the current version takes that one's.

    A new id is none that the journey ever had, since figures are kept by id.
    """
    steps = [step for step, _ in walk(definition.steps)]
    taken = {step.id for step in steps}
    earlier = flatten(journey.current.parsed) if journey else {}
    free = {id: _own_fields(node.step) for id, node in earlier.items() if id not in taken}
    if journey:
        keys = select(JourneyStep.key).join(JourneyVersion).filter_by(journey_id=journey.id)
        taken |= set(work.session.scalars(keys))

    def ids() -> Iterator[str]:
        for step in (each for each in steps if not each.id):
            fields = _own_fields(step)
            id = next((id for id, theirs in free.items() if theirs == fields), None)
            numbered = (f"{step.type}-{number}" for number in count(1))
            id = id or next(each for each in numbered if each not in taken)
            free.pop(id, None)
            taken.add(id)
            yield id

    return definition.model_copy(update={"steps": definitions.with_ids(definition.steps, ids())})


def changed_fields(before: Definition, after: Definition) -> list[str]:
    was, now = definitions.to_json(before), definitions.to_json(after)
    return [name for name in now if _as_text(was[name]) != _as_text(now[name])]


def kept_parts(before: Definition, after: Definition) -> set[str]:
    """The paths, in `after`, of the fields and steps that are as they were."""
    earlier = {step.id: _own_fields(step) for step, _ in walk(before.steps)}
    steps = {path for step, path in walk(after.steps) if earlier.get(step.id) == _own_fields(step)}
    return steps | (definitions.to_json(after).keys() - changed_fields(before, after))


def add(
    work: Work,
    journey: Journey,
    id: UUID,
    definition: Definition,
    named: Mapping[str, MessageTemplate],
    previous: JourneyVersion | None = None,
) -> JourneyVersion:
    """Store a version. If the journey was never activated, it takes the place of `previous`."""
    sent = _templates_by_step(work, definition, named, previous)
    number = previous.number + 1 if previous and journey.activated_at else 1
    if previous and not journey.activated_at:
        discard_messages(work, previous, keep=sent)
        work.session.execute(delete(JourneyVersion).filter_by(id=previous.id))
    version = JourneyVersion(
        id=id,
        journey_id=journey.id,
        number=number,
        definition=definitions.to_json(definition),
        created_at=work.now,
    )
    work.session.add(version)
    work.session.flush()
    work.session.add_all(
        JourneyStep(version_id=id, key=key, template_id=sent[key].id if key in sent else None)
        for key in flatten(definition)
    )
    work.session.flush()
    return version


def check_again(work: Work, version: JourneyVersion, named: Mapping[str, MessageTemplate]) -> None:
    """Nothing keeps a draft's promotion from going, or its template's key from passing on."""
    nodes = flatten(version.parsed)
    for row in work.session.scalars(select(JourneyStep).filter_by(version_id=version.id)).all():
        node = nodes[row.key]
        if isinstance(node.step, MessageStep) and node.step.template:
            row.template_id = named[node.step.template].id
        elif row.template_id:
            with checks.blamed_on(node.path):
                checks.check_message(work, work.session.get_one(MessageTemplate, row.template_id))
    work.session.flush()


def templates_of(work: Work, version_id: UUID) -> dict[str, MessageTemplate]:
    """What each message step sends, by the step's id."""
    found = select(JourneyStep.key, MessageTemplate).join(MessageTemplate)
    return dict(work.session.execute(found.where(JourneyStep.version_id == version_id)).all())


def discard_messages(
    work: Work, version: JourneyVersion, keep: Mapping[str, MessageTemplate] | None = None
) -> None:
    """Delete the messages in place of a version that never ran, which frees their images."""
    for key, template in templates_of(work, version.id).items():
        if template.key is None and template is not (keep or {}).get(key):
            templates.discard(work, template)


def _templates_by_step(
    work: Work,
    definition: Definition,
    named: Mapping[str, MessageTemplate],
    previous: JourneyVersion | None,
) -> dict[str, MessageTemplate]:
    """A message in place is a template without a key, which versions share until it is edited."""
    earlier = flatten(previous.parsed) if previous else {}
    stored = templates_of(work, previous.id) if previous else {}
    sent = {}
    for id, node in flatten(definition).items():
        if not isinstance(step := node.step, MessageStep):
            continue
        with checks.blamed_on(node.path):
            if step.template:
                sent[id] = named.get(step.template) or stored[id]
            elif id in earlier and earlier[id].step == step:
                sent[id] = stored[id]
            else:
                fields = {"channel": Channel.EMAIL, "title": None} | step.in_place()
                sent[id] = templates.add(work, **fields)
    return sent


def _own_fields(step: Step) -> str:
    return _as_text(step.model_dump(mode="json", exclude={"id", "then", "otherwise"}))


def _as_text(value: object) -> str:
    """To Python 1 equals true, and to a rule it does not."""
    return json.dumps(value, sort_keys=True)
