"""The form for all of a journey but its steps: its name, trigger, audience, exits and re-entry."""

import re
from collections.abc import Mapping
from typing import Any
from uuid import UUID

from pydantic.alias_generators import to_snake

from handbill.console import sources
from handbill.console.forms.errors import renaming_error_fields
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import PICK, PICKS, WHOLE, Texts
from handbill.console.forms.posted import Posted
from handbill.console.forms.typed_values import ANY_VALUE, EXACT_TEXT
from handbill.console.pages.journeys import event_fields, saving
from handbill.console.pages.journeys.event_fields import CHOOSER
from handbill.console.pages.journeys.saving import NEEDS, SEEN
from handbill.console.pages.journeys.step_edits import Json
from handbill.console.pages.journeys.steps import COUNT
from handbill.console.pages.registry import Pages
from handbill.console.pages.segments import rule_editor
from handbill.console.visit import Done, Show, Visit
from handbill.journeys import event_names
from handbill.journeys.admin import journeys
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.segments.rules import MOST_PROPERTIES

PAGES = Pages(saving.BASE)
_SEGMENT = "segment"
_PARTS = {
    "name": "its name",
    "trigger": "what starts it",
    "audience": "who may enter",
    "exitOn": "what stops it",
    "reentryDays": "when people may enter again",
}
# A journey must have a step, and this one sends nothing if it is forgotten.
_FIRST_STEP = {"type": "wait", "minutes": 60}


@PAGES.get("/new/blank", journeys.create)
def new(visit: Visit) -> Show:
    return _show(visit, "New journey", {}, submit="Create journey", back=f"{PAGES.base}/new")


@PAGES.post("/new/blank", journeys.create)
def create(work: Work, posted: Posted) -> Done:
    body = _typed(posted) | {"steps": [_FIRST_STEP]}
    with renaming_error_fields(_input_for):
        made = journeys.create(work, validate_input(journeys.NewJourney.model_validate, body))
    notice = "The draft is created, with a wait as its first step. Add the others below."
    return Done(notice, f"{PAGES.base}/{made.id}")


@PAGES.get("/<id>/edit", *NEEDS)
def edit(visit: Visit, id: UUID) -> Show:
    journey = journeys.read(visit.work, id)
    return _show(
        visit,
        "Edit journey",
        _parts_of(journey),
        journey=journey,
        version_note=saving.version_note(journey),
        submit="Save",
        back=f"{PAGES.base}/{id}",
    )


@PAGES.post("/<id>/edit", *NEEDS)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    """A part that was not touched is not sent, so that a colleague's edit of it stays."""
    journey, body = saving.read_locked(work, id), _typed(posted)
    with renaming_error_fields(_input_for):
        typed = _parts_of(validate_input(journeys.JourneyChanges.model_validate, body))
    seen = dict(zip(_PARTS, posted.text(SEEN).split("."), strict=False))
    touched = [part for part in _PARTS if saving.stamp(typed[part]) != seen.get(part)]
    now = _parts_of(journey)
    if theirs := {p: now[p] for p in touched if saving.stamp(now[p]) != seen.get(p)}:
        saving.ask_before_replacing(posted, " and ".join(map(_PARTS.__getitem__, theirs)), theirs)
    with renaming_error_fields(_input_for):
        return saving.save(work, journey, {p: body[p] for p in touched}, "The journey is saved.")


def _parts_of(journey: journeys.JourneyView | journeys.JourneyChanges) -> Json:
    document = journey.model_dump(mode="json", by_alias=True, exclude={"steps"})
    return {part: document[part] for part in _PARTS}


def _show(visit: Visit, title: str, saved: Json, **more: Any) -> Show:
    everyone = "With no condition, everyone may enter."
    rule = rule_editor.RuleEditor(visit, COUNT, saved.get("audience"), everyone)
    texts: Mapping[str, Texts]
    if rule.sent:
        texts = rule.sent.posted.texts
    else:
        texts = _form(MOST_PROPERTIES).initial_texts(_as_values(saved))
    stamps = ".".join(saving.stamp(saved.get(part)) for part in _PARTS)
    return Show(
        "journeys/rule_form",
        title,
        form=_form(min(_details_in(texts) + 1, MOST_PROPERTIES)),
        texts=texts,
        hidden=saving.stamp_to_carry(visit, stamps),
        rule=rule,
        rule_heading="Who may enter",
        is_rule_optional=True,
        **more,
    )


def _form(details: int) -> Form:
    event = event_fields.fields("When someone", "user.created", (_SEGMENT, "Joins a segment…"))
    is_event = (CHOOSER, *(value for value, _ in event[0].choices if value != _SEGMENT))
    hint = "Optional: a detail of the event, such as “tier”. Saving makes room for another."
    where = []
    for n in range(details):
        where += [
            Field(f"property{n}", "Only if its detail", EXACT_TEXT, hint, when=is_event),
            Field(f"equals{n}", "Equals", ANY_VALUE, "Capitals matter.", when=is_event),
        ]
    return Form(
        Field("name", "Name", required=True, wide=True),
        "What starts it",
        *event,
        Field(
            _SEGMENT,
            "Segment",
            PICK,
            source=sources.SEGMENTS,
            required=True,
            wide=True,
            when=(CHOOSER, _SEGMENT),
        ),
        *where,
        Field(
            "reentryDays",
            "Days before someone may enter again",
            WHOLE,
            "If blank, a person enters once, ever.",
            wide=True,
        ),
        "What stops it",
        Field(
            "exitOn",
            "It stops for someone who",
            PICKS,
            "They leave at once, and a message that has not gone yet is not sent.",
            source=event_fields.EVENTS,
            wide=True,
        ),
    )


def _details_in(texts: Mapping[str, Texts]) -> int:
    """How many rows of details it takes to show all that are filled in."""
    filled = [
        n + 1
        for n in range(MOST_PROPERTIES)
        if "".join([*texts.get(f"property{n}", ()), *texts.get(f"equals{n}", ())]).strip()
    ]
    return max(filled, default=0)


def _as_values(saved: Json) -> Json:
    trigger = saved.get("trigger", {})
    values = dict(saved)
    if _SEGMENT in trigger:
        values |= {CHOOSER: _SEGMENT, _SEGMENT: trigger[_SEGMENT]}
    elif "event" in trigger:
        values |= event_fields.values_for(trigger["event"])
    for n, (name, value) in enumerate(trigger.get("where", {}).items()):
        values |= {f"property{n}": name, f"equals{n}": value}
    return values


def _typed(posted: Posted) -> Json:
    values, faults = _form(MOST_PROPERTIES).read(posted)
    event = event_fields.chosen(values)
    faults = _faults_of_details(values, event) | faults
    try:
        audience = None if rule_editor.is_empty(posted) else rule_editor.finished_rule(posted)
    except Invalid:
        if not faults:
            raise
    if faults:
        raise Invalid(faults)
    named = [n for n in range(MOST_PROPERTIES) if f"property{n}" in values]
    where = {_field_named(values[f"property{n}"], event): values[f"equals{n}"] for n in named}
    by_event = {"event": event, "where": where or None}
    return {
        "name": values["name"],
        "trigger": {_SEGMENT: values[_SEGMENT]} if _SEGMENT in values else by_event,
        "audience": audience,
        "exitOn": values.get("exitOn", []),
        "reentryDays": values.get("reentryDays"),
    }


def _fields_in_words(event: str | None) -> dict[str, str]:
    """A feed event's fields by their plain names, such as "cart id". An activity has no list."""
    known = event_names.data_fields(event) if event and event in event_names.about_users() else []
    return {to_snake(field).replace("_", " "): field for field in known}


def _field_named(typed: str, event: str | None) -> str:
    return _fields_in_words(event).get(typed.lower(), typed)


def _faults_of_details(values: Json, event: str | None) -> dict[str, str]:
    known = _fields_in_words(event)
    faults = {}
    for n in range(MOST_PROPERTIES):
        name, has_value = values.get(f"property{n}"), f"equals{n}" in values
        if (name is not None) != has_value:
            faults[f"property{n}" if has_value else f"equals{n}"] = "is required"
        elif known and name is not None and _field_named(name, event) not in known.values():
            listed = ", ".join(f"“{each}”" for each in known)
            faults[f"property{n}"] = f"is not a detail of this event, which has {listed}"
    return faults


def _input_for(path: str) -> str:
    if path.startswith("trigger.where"):
        return "property0"
    if path.startswith("audience"):
        return path.replace("audience", "rule", 1)
    return re.sub(r"^trigger\.|\[\d+\]$", "", path)
