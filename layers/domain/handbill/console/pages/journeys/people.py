"""Who is in a journey, where each of them is and why, and the walk that tests it for one person."""

from uuid import UUID

from sqlalchemy import select

from handbill.console import sources
from handbill.console.formats import moment, reason, words
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import CHECKS, PICK
from handbill.console.forms.posted import BACK
from handbill.console.pages.journeys import drawing, wording
from handbill.console.pages.messages import previewing
from handbill.console.pages.registry import Pages
from handbill.console.reads import deliveries
from handbill.console.reads.tested_items import journey_states
from handbill.console.visit import Show, SubmittedForm, Visit
from handbill.journeys import definition
from handbill.journeys.admin import journeys, run_listing, walking
from handbill.journeys.tables import Journey, JourneyVersion
from handbill.kit.db import records
from handbill.kit.errors import Invalid, NotFound

PAGES = Pages("/console/journeys")
_ONE_PERSON = Form(
    Field("userId", "Person", PICK, source=sources.PEOPLE, choices=[("", "Anyone")], wide=True)
)
_TESTED = Field(
    "userId",
    "Walk it for",
    PICK,
    source=sources.PEOPLE,
    required=True,
    codes=("USER_NOT_FOUND",),
    wide=True,
)


@PAGES.get("/<id>/runs", journeys.read, run_listing.list_runs)
def runs(visit: Visit, id: UUID) -> Show:
    work, journey = visit.work, journeys.read(visit.work, id)
    page = run_listing.list_runs(work, id, query := visit.parse_query(run_listing.RunQuery))
    # Each run is described by the version that it began on.
    used = select(JourneyVersion).where(JourneyVersion.number.in_({r.version for r in page.data}))
    versions = work.session.scalars(used.filter_by(journey_id=id)).all()
    user_ids = [query.user_id] if query.user_id else [run.user_id for run in page.data]
    latest = page.data[0] if query.user_id and page.data else None
    return Show(
        "journeys/runs",
        journey.name,
        journey=journey,
        state=journey_states(visit.work, [id])[id],
        page=page,
        user_id=query.user_id,
        people=deliveries.people(work, user_ids) if visit.may(deliveries.people) else {},
        drawings={each.number: drawing.of(work, each.parsed) for each in versions},
        one_person=_ONE_PERSON,
        latest=latest,
        figures=_outcomes(latest) if latest else {},
    )


def _outcomes(run: run_listing.RunView) -> dict[str, list[tuple[str, str]]]:
    """What to say under each step of one run."""
    said: dict[str, list[tuple[str, str]]] = {}
    for step in run.steps:
        if sent := step.message:
            said[step.id] = [(words(sent.status), moment(sent.attempted_at or sent.created_at))]
            said[step.id] += [("Why", reason(sent.detail))] if sent.detail else []
    if run.step and run.ended_at:
        said.setdefault(run.step, []).append(("They left here", moment(run.ended_at)))
    elif run.step:
        until = f"Until {moment(run.due_at)}" if run.due_at else run.why
        said.setdefault(run.step, []).append(("They are here", until))
    return said


@PAGES.get("/<id>/test", journeys.read, walking.walk, deliveries.people)
def test(visit: Visit, id: UUID) -> Show:
    """It is a GET, since the walk keeps nothing."""
    work, walked = visit.work, None
    journey = records.fetch(work, Journey, id)
    view, drawn = journeys.view_of(journey), drawing.of(work, journey.current.parsed)
    form = _test_form(journey.current.parsed)
    if visit.query:
        visit.sent = SubmittedForm(visit.path, visit.query_form)
    if visit.sent and BACK not in visit.query:
        try:
            walked = walking.walk(work, id, form.parse(walking.JourneyTest, visit.query_form))
        except (Invalid, NotFound) as problem:
            visit.sent = visit.sent._replace(problem=problem)
    path, messages = (walked.path, walked.messages) if walked else ([], [])
    return Show(
        "journeys/test",
        view.name,
        journey=view,
        state=journey_states(work, [id])[id],
        drawing=drawn,
        form=form,
        walked=walked,
        figures={step.id: _expected(step, drawn.boxes[step.id]) for step in path},
        unsent={each.step: _not_sent(each.why_not_sent) for each in messages if each.why_not_sent},
        previews={each.step: previewing.showing(work, each.channel, each) for each in messages},
    )


def _test_form(parsed: definition.Definition) -> Form:
    steps = (step for step, _ in definition.walk(parsed.steps))
    awaited = {step.event: None for step in steps if isinstance(step, definition.WaitForStep)}
    choices = [(event, wording.does(event)) for event in awaited]
    label = "Suppose that, while it waits, the person"
    supposed = Field("awaited", label, CHECKS, choices=choices, wide=True)
    return Form(_TESTED, *([supposed] if choices else []))


def _expected(step: walking.WalkedStep, box: drawing.Box) -> list[tuple[str, str]]:
    answers = [("Goes on by", arm.label) for arm in box.arms if arm.side == step.took]
    when = f"After {wording.duration(step.after_minutes)}" if step.after_minutes else "At once"
    return [("Reached", when), *answers]


def _not_sent(why: str) -> str:
    return f"It would not be sent. {why.removesuffix('.')}"
