"""The list of journeys, and a journey's own page."""

from uuid import UUID

from handbill.console.formats import money, number
from handbill.console.pages.experiments.items import JOURNEY
from handbill.console.pages.journeys import drawing, step_forms, wording
from handbill.console.pages.registry import Pages
from handbill.console.reads import journeys as reads
from handbill.console.reads.tested_items import journey_states
from handbill.console.visit import Show, Visit
from handbill.journeys.admin import journeys, stats
from handbill.journeys.lifecycle import LIFECYCLE
from handbill.journeys.tables import Journey, JourneyStatus
from handbill.kit.db import records

PAGES = Pages("/console/journeys")


@PAGES.get("", journeys.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(journeys.search)
    return Show(
        "journeys/list",
        "Journeys",
        page=page,
        totals=stats.totals_of(visit.work, [each.id for each in page.data]),
        triggers={each.id: wording.trigger(each.trigger) for each in page.data},
        states=journey_states(visit.work, (each.id for each in page.data)),
        statuses=list(JourneyStatus),
    )


@PAGES.get("/<id>", journeys.read, stats.get_stats)
def detail(visit: Visit, id: UUID) -> Show:
    work = visit.work
    journey = records.fetch(work, Journey, id)
    counted = stats.get_stats(work, id) if journey.activated_at else None
    steps = counted.steps if counted else []
    is_over = journey.status is JourneyStatus.ARCHIVED
    return Show(
        "journeys/journey",
        journey.name,
        journey=journeys.view_of(journey),
        drawing=drawing.of(work, journey.current.parsed),
        state=journey_states(work, [id])[id],
        tested=JOURNEY.tested(visit.work, id),
        step_kinds=step_forms.KINDS,
        moves=LIFECYCLE.next_statuses(journey.status),
        stats=counted,
        figures={step.id: _figures(step) for step in steps},
        removed=[step for step in steps if step.path is None],
        unsent={} if is_over else reads.held_messages(work, journey),
        stopped_chains=0 if is_over else reads.stopped_chains(work, id),
    )


def _figures(step: stats.StepStats) -> list[tuple[str, str]]:
    figures = [("Reached", number(step.people))]
    if step.active or step.type in ("wait", "wait_for"):
        figures.append(("Here now", number(step.active)))
    if step.type == "message":
        figures += [("Sent", number(step.sends)), ("Clicks", number(step.clicks))]
        figures += [("Orders", number(step.orders)), ("Revenue", money(step.revenue))]
    return figures
