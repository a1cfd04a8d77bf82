"""What every edit of a journey shares: its lock, colleagues' edits, its version and its errors.

An edit is applied to the journey as it is now, so it leaves a colleague's edit of another part
alone. A form also carries a *stamp* of the part that it showed, to notice an edit of that one.
"""

import json
import re
from hashlib import sha256
from uuid import UUID

from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.errors import in_sentences
from handbill.console.forms.fields import field_errors
from handbill.console.forms.posted import Posted
from handbill.console.pages.journeys import drawing, step_edits
from handbill.console.pages.journeys.step_edits import Json
from handbill.console.visit import Done, Visit
from handbill.journeys import definition
from handbill.journeys.admin import journeys
from handbill.journeys.admin.journeys import JourneyChanges, JourneyView
from handbill.journeys.tables import LIVE, Journey
from handbill.kit.api.models import validate_input
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, Problem

BASE = "/console/journeys"
NEEDS = (journeys.read, journeys.update)
SEEN = "seen"
_STEP_PATH = re.compile(r"steps\[\d+\](\.(then|else)\[\d+\])*")


def read_locked(work: Work, id: UUID) -> JourneyView:
    records.fetch(work, Journey, id, lock=True)
    return journeys.read(work, id)


def steps_of(journey: JourneyView) -> list[Json]:
    return [step.model_dump(mode="json") for step in journey.steps]


def drawing_of(work: Work, journey: JourneyView) -> drawing.Drawing:
    parts = {name: getattr(journey, name) for name in definition.Definition.model_fields}
    return drawing.of(work, definition.Definition(**parts))


def stamp(part: object) -> str:
    return sha256(json.dumps(part, sort_keys=True, default=str).encode()).hexdigest()[:16]


def stamp_to_carry(visit: Visit, current: str) -> dict[str, str]:
    """The hidden input for the stamp. A form that is shown again keeps its first stamp."""
    return {SEEN: visit.sent.posted.text(SEEN) if visit.sent else current}


def ask_before_replacing(posted: Posted, what: str, theirs: object) -> None:
    effects = [
        f"Someone changed {what} after you opened this page, so nothing is saved yet.",
        "To see their edit, open the journey in another tab. Going back keeps what you typed.",
    ]
    question = Question("Replace their edit?", "Yes, replace it", effects, about=stamp(theirs))
    confirm(posted, question)


def version_note(journey: JourneyView) -> str:
    if journey.status not in LIVE:
        return ""
    return (
        f"This journey is live, so this change makes version {journey.version + 1}. "
        "People who are in it now finish the version that they began."
    )


def save(work: Work, journey: JourneyView, changes: Json, notice: str, own_path: str = "") -> Done:
    """Save the changes. Errors in the step at `own_path` are put beside its form's fields."""
    try:
        body = validate_input(JourneyChanges.model_validate, changes)
        saved = journeys.update(work, journey.id, body)
    except Invalid as problem:
        raise _placed(work, journey, changes.get("steps"), own_path, problem) from None
    if saved.version != journey.version:
        notice += f" People who enter from now on get version {saved.version}."
    return Done(notice, f"{BASE}/{journey.id}")


def _placed(
    work: Work, journey: JourneyView, steps: list[Json] | None, own_path: str, problem: Invalid
) -> Problem:
    faults = {}
    for path, fault in field_errors(problem).items():
        if not (step := _STEP_PATH.match(path)):
            faults[path] = fault
            continue
        name = re.sub(r"^if\b", "rule", path[step.end() + 1 :]) or "Step"
        if step[0] == own_path:
            faults[name if name.startswith("rule") else name.partition("[")[0]] = fault
            continue
        ids = {at.path: at.step.get("id") for at in step_edits.walk(steps or steps_of(journey))}
        box = drawing_of(work, journey).boxes.get(ids.get(step[0]) or "")
        where = f"Another step is in the way: {box.sentence.removesuffix('?')}. " if box else ""
        return Conflict(problem.code, where + in_sentences(Invalid({name: fault})))
    return Invalid(faults, problem.code)
