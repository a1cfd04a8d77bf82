"""Adding, editing, moving and removing a journey's steps."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from handbill.console.formats import counted
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.posted import Posted
from handbill.console.pages.journeys import saving, step_edits
from handbill.console.pages.journeys.saving import NEEDS, SEEN
from handbill.console.pages.journeys.step_edits import Json, Place
from handbill.console.pages.journeys.step_forms import EDITOR, KINDS, StepKind, kind_of
from handbill.console.pages.messages.editor import preview_action
from handbill.console.pages.registry import Pages
from handbill.console.pages.segments import rule_editor
from handbill.console.visit import Done, Show, Visit
from handbill.journeys import event_data
from handbill.journeys.admin import journeys
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, NotFound
from handbill.messaging import previews

PAGES = Pages(saving.BASE)
_PREVIEW = preview_action(PAGES, previews.preview)
COUNT = rule_editor.count_action(PAGES, journeys.create, journeys.update, needs_any=True)
_WHICH = ("step", "kind", *Place._fields)
"""The inputs that say which step is meant: one that exists, or a new one of a kind at a place."""


@PAGES.get("/<id>/step", *NEEDS)
def write(visit: Visit, id: UUID) -> Show:
    journey = journeys.read(visit.work, id)
    which = {name: visit.query.get(name, "") for name in _WHICH}
    step, name = _step_and_kind(saving.steps_of(journey), which)
    kind, is_same_kind = KINDS[name], bool(step) and kind_of(step or {}) == name
    values = kind.to_values(step) if step and is_same_kind else {}
    which["kind"] = name
    shared: dict[str, Any] = {
        "journey": journey,
        "version_note": saving.version_note(journey),
        "hidden": which | saving.stamp_to_carry(visit, _stamp(step or {})),
        "back": f"{PAGES.base}/{id}",
        "submit": "Save" if step else "Add the step",
    }
    if name == "message":
        return EDITOR.page(
            visit,
            kind.label,
            kind.form,
            {"channel": "EMAIL", **values},
            preview_path=_PREVIEW,
            is_blank=not is_same_kind,
            sample=event_data.sample(journey.trigger),
            template="journeys/message_step",
            **shared,
        )
    if name == "branch":
        rule = rule_editor.RuleEditor(visit, COUNT, values.get("if"))
        shared |= {"rule": rule, "rule_heading": "Who takes the “Yes” side", "texts": {}}
        return Show("journeys/rule_form", kind.label, form=kind.form, **shared)
    return Show("journeys/step", kind.label, form=kind.form, values=values, **shared)


@PAGES.post("/<id>/step", *NEEDS)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    journey = saving.read_locked(work, id)
    steps, which = saving.steps_of(journey), {name: posted.text(name) for name in _WHICH}
    step, name = _step_and_kind(steps, which)
    fields = _typed(KINDS[name], posted)
    if step:
        if _stamp(step) != posted.text(SEEN):
            saving.ask_before_replacing(posted, "this step", step_edits.own_fields(step))
        step_edits.rewrite(step, fields)
    else:
        step_edits.insert(steps, _place(which), fields)
    path = next(at.path for at in step_edits.walk(steps) if at.step is (step or fields))
    notice = "The step is saved." if step else "The step is added."
    return saving.save(work, journey, {"steps": steps}, notice, path)


@PAGES.get("/<id>/move", *NEEDS)
def choose_place(visit: Visit, id: UUID) -> Show:
    journey = journeys.read(visit.work, id)
    moved = step_edits.find(saving.steps_of(journey), visit.query.get("step", "")).step
    return Show(
        "journeys/moving",
        "Move a step",
        journey=journey,
        version_note=saving.version_note(journey),
        drawing=saving.drawing_of(visit.work, journey),
        moved=moved["id"],
        within=[at.step["id"] for at in step_edits.walk([moved])],
    )


@PAGES.post("/<id>/move", *NEEDS)
def move(work: Work, posted: Posted, id: UUID) -> Done:
    journey = saving.read_locked(work, id)
    steps, which = saving.steps_of(journey), {name: posted.text(name) for name in _WHICH}
    step_edits.move(steps, which["step"], _place(which))
    return saving.save(work, journey, {"steps": steps}, "The step is moved.")


@PAGES.post("/<id>/remove-step", *NEEDS)
def remove(work: Work, posted: Posted, id: UUID) -> Done:
    journey = saving.read_locked(work, id)
    steps = saving.steps_of(journey)
    step = step_edits.remove(steps, posted.text("step"))
    if not steps:
        raise Conflict("JOURNEY_NEEDS_A_STEP", "A journey needs a step. Add another one first.")
    under = len(list(step_edits.walk([step]))) - 1
    effects = [
        saving.drawing_of(work, journey).boxes[step["id"]].sentence,
        f"This also removes the {counted(under, 'step')} under it." if under else "",
        saving.version_note(journey),
    ]
    asked = Question(
        "Remove this step?", "Yes, remove it", [*filter(None, effects)], about=saving.stamp(step)
    )
    confirm(posted, asked)
    return saving.save(work, journey, {"steps": steps}, "The step is removed.")


def _step_and_kind(steps: list[Json], which: Mapping[str, str]) -> tuple[Json | None, str]:
    """A step keeps its type, but a message may change from a template to its own text, and back."""
    step = step_edits.find(steps, which["step"]).step if which["step"] else None
    name = which["kind"] or (kind_of(step) if step else "")
    if name not in KINDS or (step and step["type"] != KINDS[name].type):
        raise NotFound("Step")
    if not step:
        step_edits.gap_at(steps, _place(which))
    return step, name


def _place(which: Mapping[str, str]) -> Place:
    return Place(*(which[name] for name in Place._fields))


def _stamp(step: Json) -> str:
    return saving.stamp(step_edits.own_fields(step))


def _typed(kind: StepKind, posted: Posted) -> Json:
    values, faults = kind.form.read(posted)
    if faults:
        raise Invalid(faults)
    if kind.type == "branch":
        values["if"] = rule_editor.finished_rule(posted)
    return {"type": kind.type, **kind.to_step(values)}
