"""Activating, pausing, archiving and deleting a journey, and what is asked first."""

from dataclasses import replace
from uuid import UUID

from handbill.console.formats import number
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.posted import Posted
from handbill.console.pages.journeys import drawing
from handbill.console.pages.outreach.questions import people
from handbill.console.pages.registry import Pages
from handbill.console.reads import journeys as reads
from handbill.console.reads import tested_items
from handbill.console.visit import Done
from handbill.journeys import counts, definition
from handbill.journeys.admin import journeys, switching, versions
from handbill.journeys.lifecycle import LIFECYCLE
from handbill.journeys.tables import Journey, JourneyStatus
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid

PAGES = Pages("/console/journeys")


@PAGES.post("/<id>/activate", switching.activate, journeys.read)
def activate(work: Work, posted: Posted, id: UUID) -> Done:
    journey = records.fetch(work, Journey, id, lock=True)
    LIFECYCLE.check(journey.status, JourneyStatus.ACTIVE)
    drawn, is_resumed = drawing.of(work, journey.current.parsed), bool(journey.activated_at)
    _check_is_ready(work, journey, drawn)
    question = _resuming(work, journey) if is_resumed else _starting(work, journey, drawn)
    held = [
        f"{drawn.boxes[key].sentence}: this message cannot go out. {why}."
        for key, why in reads.held_messages(work, journey).items()
    ]
    for key, template in versions.templates_of(work, journey.version_id).items():
        if refused := tested_items.why_code_is_refused(work, template.promotion_id, journey):
            held.append(f"{drawn.boxes[key].sentence}. {refused}")
    about = (journey.version_id, held)
    with_members = confirm(
        posted, replace(question, warnings=held, is_destructive=bool(held), about=about)
    )
    switching.activate(work, id, switching.JourneyActivation(include_existing=with_members))
    if is_resumed:
        return Done("The journey is active again.")
    also = " Those who are in the segment now are entering it." if with_members else ""
    return Done(f"The journey is active.{also}")


def _check_is_ready(work: Work, journey: Journey, drawn: drawing.Drawing) -> None:
    """What would be refused is said before the question, and by a step's words, not by its path."""
    version = journey.current
    try:
        versions.check_again(work, version, journeys.checked(work, journey, version.parsed))
    except Invalid as problem:
        fault = problem.details["fields"][0]
        nodes = definition.flatten(version.parsed).values()
        keys = [node.id for node in nodes if fault["field"].startswith(node.path)]
        part = drawn.boxes[keys[-1]].sentence if keys else "Its trigger or its audience"
        reason = f"Edit the journey first. {part}: this {fault['message']}."
        raise Conflict("JOURNEY_NOT_READY", reason) from None
    journeys.check_providers(work, version.id)


def _starting(work: Work, journey: Journey, drawn: drawing.Drawing) -> Question:
    when = drawn.trigger[0].lower() + drawn.trigger[1:]
    effects = [
        " ".join([f"From now on, it starts {when}.", *drawn.conditions]),
        *([f"{drawn.exit}."] if drawn.exit else []),
    ]
    heading = f"Activate {journey.name}?"
    if journey.current.parsed.trigger.event:
        effects.append("Nobody enters for what they did before now.")
        return Question(heading, "Yes, activate it", effects)
    existing = switching.count_existing(work, journey.id)
    count, is_filling = existing.count, existing.is_filling
    if not count and not is_filling:
        effects.append("Nobody who could enter is in that segment yet.")
        return Question(heading, "Yes, activate it", effects)
    effects.append(
        "Those who are in the segment already stay out, unless you include them. If you do, they "
        "start at once, and what is sent to them cannot be taken back."
    )
    members = "everyone who is found" if is_filling else f"the {people(count)}"
    return Question(
        heading,
        "Yes, for new members only",
        effects,
        figures=[("Could enter at once", "Not known yet" if is_filling else people(count))],
        other_button=f"Yes, and include {members} in it now",
    )


def _resuming(work: Work, journey: Journey) -> Question:
    effect = "Each person goes on from their step, and has as long left to wait as at the pause."
    figures = [("People in it", number(_active(work, journey.id)))]
    return Question(f"Resume {journey.name}?", "Yes, resume it", [effect], figures=figures)


def _archiving(work: Work, id: UUID) -> Question:
    journey = records.fetch(work, Journey, id)
    LIFECYCLE.check(journey.status, JourneyStatus.ARCHIVED)
    effects = ["Nobody enters it any more, and it cannot be activated again. Its figures stay."]
    if active := _active(work, id):
        effects.append(f"It ends for the {people(active)} in it, who get no more of its messages.")
    return Question(f"Archive {journey.name}?", "Yes, archive it", effects)


def _active(work: Work, id: UUID) -> int:
    return counts.of(work, [id])[id].active


@PAGES.post("/<id>/delete", journeys.remove)
def delete(work: Work, posted: Posted, id: UUID) -> Done:
    name = records.fetch(work, Journey, id).name
    journeys.remove(work, id)
    effect = "It cannot be restored, nor can its figures. Links in what was sent still work."
    confirm(posted, Question(f"Delete {name}?", "Yes, delete it", [effect]))
    return Done("The journey is deleted.", PAGES.base)


PAGES.button("/<id>/pause", switching.pause, "The journey is paused.")
PAGES.button("/<id>/archive", switching.archive, "The journey is archived.", ask=_archiving)
