"""Checks what a journey names: events, segments, labels and templates. Each fault has its path.

The segments and templates stay locked. So a deletion either waits and then finds the journey, or
comes first and has the journey refused.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from sqlalchemy import exists, select

from handbill.audience import membership
from handbill.audience.activity_tables import Activity
from handbill.feed.event_types import EVENT_TYPES
from handbill.journeys import event_names, uses
from handbill.journeys.definition import (
    Definition,
    LabelStep,
    MessageStep,
    WaitForStep,
    at,
    walk,
)
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.messaging import checks, coupons, template_source
from handbill.messaging.admin import templates
from handbill.messaging.template_tables import MessageTemplate
from handbill.segments import compiling, members, references, rules
from handbill.segments.references import RulesByName

_RECENT_ACTIVITY = 10_000
_PART = re.compile(r"steps\[\d+\](\.(then|else)\[\d+\])*|\w+")


def check(
    work: Work, definition: Definition, accepted: Collection[str] = (), kept: Collection[str] = ()
) -> dict[str, MessageTemplate]:
    """Return the templates that it names, by key. A message in place is checked as it is stored.

    `accepted` are the labels that a live journey names already, which nobody may have just now.
    `kept` are the paths of the steps and fields that an edit leaves alone. They are not checked,
    since each of two broken parts would otherwise stop the other from being mended.
    """
    _check_events(work, definition, kept)
    if uses.segments_in(definition) or uses.labels_in(definition):
        members.lock(work)
        segments = compiling.stored_rules(work)
        _check_labels(definition, segments, kept)
        _check_segments(work, definition, segments, {*accepted, *uses.labels_in(definition)}, kept)
    return _locked_templates(work, definition, kept)


def check_message(work: Work, template: MessageTemplate) -> None:
    coupons.check(work, template)
    checks.check_draft(template_source.draft_of(template))


@contextmanager
def blamed_on(path: str) -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        raise at(path, error) from None


def _is_within(path: str, parts: Collection[str]) -> bool:
    part = _PART.match(path)
    return part is not None and part[0] in parts


def _check_events(work: Work, definition: Definition, kept: Collection[str]) -> None:
    trigger = definition.trigger
    named = {"trigger.event": trigger.event} if trigger.event else {}
    named |= {f"exitOn[{index}]": name for index, name in enumerate(definition.exit_on)}
    for step, path in walk(definition.steps):
        if isinstance(step, WaitForStep):
            named[f"{path}.event"] = step.event
    for path, name in named.items():
        if not _is_within(path, kept) and (fault := _fault_of_event(work, name)):
            raise Invalid({path: fault})
    if trigger.event in EVENT_TYPES:
        fields = event_names.data_fields(trigger.event)
        if unknown := [name for name in trigger.where or {} if name not in fields]:
            fault = f"is not in the data of {trigger.event}, which has {', '.join(fields)}"
            raise Invalid({f"trigger.where.{unknown[0][:60]}": fault})


def _fault_of_event(work: Work, name: str) -> str | None:
    if name in EVENT_TYPES:
        is_usable = name in event_names.about_users()
        return None if is_usable else "is not an event about a user who can be in a journey"
    meant = event_names.meant_by(name)
    if meant and not _is_recent_activity(work, name):
        return f"is no type of event, and no recent activity has this name. Did you mean {meant}?"
    return None


def _is_recent_activity(work: Work, name: str) -> bool:
    """No index leads with an activity's name, so only the latest are read."""
    latest = select(Activity.type).order_by(Activity.seq.desc()).limit(_RECENT_ACTIVITY).subquery()
    return bool(work.session.scalar(select(exists().where(latest.c.type == name))))


def _check_labels(definition: Definition, segments: RulesByName, kept: Collection[str]) -> None:
    for step, path in walk(definition.steps):
        if not isinstance(step, LabelStep) or path in kept:
            continue
        for side, names in (("add", step.add), ("remove", step.remove)):
            for index, name in enumerate(names):
                if name.lower() in segments:
                    fault = "is a computed segment, whose rule alone decides who is in it"
                    raise Invalid({f"{path}.{side}[{index}]": fault})


def _check_segments(
    work: Work,
    definition: Definition,
    segments: RulesByName,
    labels: set[str],
    kept: Collection[str],
) -> None:
    joined = definition.trigger.segment
    if joined and joined.lower() not in segments and "trigger" not in kept:
        raise Invalid({"trigger.segment": "is not a computed segment that exists"})
    known = {*segments, *labels}
    for rule, path in uses.rules_in(definition):
        if _is_within(path, kept):
            continue
        references.check(rule, segments, path=path)
        for condition, inner_path, _ in rules.conditions_of(rule, path):
            if not isinstance(condition, rules.MembershipRule):
                continue
            name = condition.segment.lower()
            if name not in known and not _is_label(work, name):
                fault = "is neither a segment nor a label that anyone has"
                raise Invalid({f"{inner_path}.segment": fault})
            known.add(name)


def _is_label(work: Work, name: str) -> bool:
    is_held = work.session.scalar(select(exists().where(membership.has_label([name]))))
    return bool(is_held or uses.journeys_labelling(work, name))


def _locked_templates(
    work: Work, definition: Definition, kept: Collection[str]
) -> dict[str, MessageTemplate]:
    paths: dict[str, str] = {}
    for step, path in walk(definition.steps):
        if isinstance(step, MessageStep) and step.template and path not in kept:
            paths.setdefault(step.template, f"{path}.template")
    # They are locked in one order, so that two journeys cannot deadlock.
    locked = {key: templates.find(work, key, lock=True) for key in sorted(paths)}
    return {key: _usable(work, locked[key], path) for key, path in paths.items()}


def _usable(work: Work, template: MessageTemplate | None, path: str) -> MessageTemplate:
    if template is None:
        raise Invalid({path: "is not the key of a template that exists"})
    if template.transactional:
        raise Invalid({path: "is transactional, so it would pass by opt-outs and quiet hours"})
    try:
        check_message(work, template)
    except Invalid as error:
        raise Invalid({path: f"cannot be sent by a journey ({error.message})"}) from None
    return template
