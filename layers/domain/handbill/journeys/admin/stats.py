"""A journey's figures, over all its versions. None of them reads a run that has ended."""

from collections import defaultdict
from collections.abc import Collection
from uuid import UUID

from sqlalchemy import func, literal_column, select
from sqlalchemy.dialects.postgresql import distinct_on

from handbill.journeys import counts, definition
from handbill.journeys.counts import Counts
from handbill.journeys.tables import Journey, JourneyRun, JourneyStep, JourneyVersion, RunStatus
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.messaging.results import crediting, figures
from handbill.messaging.results.crediting import Sales


class JourneyTotals(View):
    entered: int
    active: int
    completed: int
    exited: int
    orders: int
    revenue: int


class StepStats(View):
    id: str
    type: str
    path: str | None
    people: int
    active: int
    sends: int
    clicks: int
    orders: int
    revenue: int


class JourneyStats(JourneyTotals):
    kept_out: int
    steps: list[StepStats]


@allow(ADMINS.or_holding("Outreach_READ"))
def get_stats(work: Work, id: UUID) -> JourneyStats:
    """Get a journey's figures and those of each step, over all its versions."""
    journey = records.fetch(work, Journey, id)
    counted, here = counts.of(work, [id])[id], _active_by_step(work, id)
    sources = _sources(work, [id])[id]
    every_source = [source for each in sources.values() for source in each]
    sales, clicks = crediting.sales_of(work, every_source), figures.clicks_of(work, every_source)
    steps = [
        StepStats(
            id=key,
            type=type,
            path=path,
            people=counted.steps[key],
            active=here.get(key, 0),
            sends=counted.sends[key],
            clicks=sum(link.clicks for each in sources[key] for link in clicks[each].links),
            **_sum([sales[each] for each in sources[key]])._asdict(),
        )
        for key, (type, path) in _steps(work, journey, counted).items()
    ]
    totals = _totals(counted, sales.values())
    return JourneyStats(**dict(totals), kept_out=counted.kept_out, steps=steps)


def totals_of(work: Work, journey_ids: Collection[UUID]) -> dict[UUID, JourneyTotals]:
    """The totals of any number of journeys, in three statements."""
    counted = counts.of(work, journey_ids)
    sources = {
        id: [source for each in by_key.values() for source in each]
        for id, by_key in _sources(work, journey_ids).items()
    }
    sales = crediting.sales_of(work, [source for each in sources.values() for source in each])
    return {id: _totals(counted[id], [sales[each] for each in sources[id]]) for id in journey_ids}


def _totals(counted: Counts, sales: Collection[Sales]) -> JourneyTotals:
    return JourneyTotals(
        entered=counted.entered,
        active=counted.active,
        completed=counted.completed,
        exited=counted.exited,
        **_sum(sales)._asdict(),
    )


def _sum(sales: Collection[Sales]) -> Sales:
    return Sales(sum(each.orders for each in sales), sum(each.revenue for each in sales))


def _steps(work: Work, journey: Journey, counted: Counts) -> dict[str, tuple[str, str | None]]:
    """Each step's type and path. Those that an edit removed follow, if anyone had reached them."""
    steps: dict[str, tuple[str, str | None]] = {
        node.id: (node.step.type, node.path)
        for node in definition.flatten(journey.current.parsed).values()
    }
    if removed := counted.steps.keys() - steps.keys():
        newest = (
            select(JourneyStep.key, JourneyVersion)
            .join(JourneyStep.version)
            .where(JourneyVersion.journey_id == journey.id, JourneyStep.key.in_(removed))
            .ext(distinct_on(JourneyStep.key))
            .order_by(JourneyStep.key, JourneyVersion.number.desc())
        )
        for key, version in work.session.execute(newest):
            steps[key] = definition.flatten(version.parsed)[key].step.type, None
    return steps


def _active_by_step(work: Work, journey_id: UUID) -> dict[str | None, int]:
    # Written out, so that a generic plan can use a partial index, which holds no ended run.
    is_active = JourneyRun.status == literal_column(f"'{RunStatus.ACTIVE}'")
    found = select(JourneyRun.step, func.count()).filter_by(journey_id=journey_id).where(is_active)
    return dict(work.session.execute(found.group_by(JourneyRun.step)).all())


def _sources(work: Work, journey_ids: Collection[UUID]) -> dict[UUID, dict[str, list[UUID]]]:
    """The ids under which a step's messages were sent, by journey and key: one for each version."""
    sources: dict[UUID, dict[str, list[UUID]]] = {id: defaultdict(list) for id in journey_ids}
    found = (
        select(JourneyVersion.journey_id, JourneyStep.key, JourneyStep.id)
        .join(JourneyStep.version)
        .where(JourneyVersion.journey_id.in_(journey_ids), JourneyStep.template_id.is_not(None))
    )
    for journey_id, key, source_id in work.session.execute(found):
        sources[journey_id][key].append(source_id)
    return sources
