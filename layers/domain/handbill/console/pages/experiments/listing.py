"""The list of experiments, and each one's page."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field

from handbill.console.pages.experiments import drawing, items, wording
from handbill.console.pages.registry import Pages
from handbill.console.visit import Show, Visit
from handbill.experiments.tables import ExperimentStatus
from handbill.kit.api.models import Input
from handbill.kit.api.paging import Page
from handbill.kit.db.work import Work
from handbill.lift import editing, planning, results, stored_results
from handbill.lift.result_views import ExperimentResults, LiftInterval

PAGES = Pages("/console/experiments")
_MEASURES = {"revenue_per_user": "Revenue for each person", "conversion_rate": "Share who bought"}


class _PlanQuery(Input):
    lift: float = Field(10, ge=0.1, le=1000)


class _DrawnLift(NamedTuple):
    measure: str
    now: LiftInterval | None
    course: drawing.Course | None


@PAGES.get("", editing.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(editing.search, isHoldout="false")
    return Show(
        "experiments/list",
        "Experiments",
        statuses=list(ExperimentStatus),
        **with_findings(visit.work, page),
    )


def with_findings(work: Work, page: Page[editing.ExperimentSummary]) -> dict[str, Any]:
    """The values for a table of experiments."""
    latest = stored_results.latest_of_each(work, [each.id for each in page.data])
    return {"page": page, "latest": latest, "wording": wording}


@PAGES.get("/<id>", editing.read, results.over_time)
def detail(visit: Visit, id: UUID) -> Show:
    work, query = visit.work, visit.parse_query(results.ResultsQuery)
    experiment = editing.read(work, id)
    stored = results.over_time(work, id, query)
    last = stored[-1] if stored else None
    lifts = _lifts(stored) if last and last.users and not last.sample_ratio_mismatch else {}
    wanted = visit.parse_query(_PlanQuery).lift
    is_draft = experiment.status is ExperimentStatus.DRAFT
    return Show(
        "experiments/experiment",
        experiment.name,
        experiment=experiment,
        wording=wording,
        results=last,
        lifts=lifts,
        scale=drawing.scale_for(each.now for arm in lifts.values() for each in arm if each.now),
        may_update_now=not is_draft and results.is_small(work, id),
        wanted_lift=wanted,
        plan=is_draft and planning.people_needed(work, id, sorted({*planning.LIFTS, wanted})),
        kinds=items.KINDS,
        item_states=items.states_of(work, experiment.items),
    )


def _lifts(stored: Sequence[ExperimentResults]) -> dict[str, list[_DrawnLift]]:
    """Each compared arm's lifts, by its key."""

    def drawn(place: int, measure: str) -> _DrawnLift:
        lifts = [(each.computed_at, getattr(each.compared[place].lift, measure)) for each in stored]
        known = [(at, lift) for at, lift in lifts if lift]
        return _DrawnLift(_MEASURES[measure], lifts[-1][1], drawing.course(known))

    return {
        arm.key: [drawn(place, measure) for measure in _MEASURES]
        for place, arm in enumerate(stored[-1].compared)
    }


PAGES.button("/<id>/results", results.update_now, "The results are up to date.")
