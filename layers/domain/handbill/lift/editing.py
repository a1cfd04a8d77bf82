"""Writing, reading and deleting experiments."""

from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator, Field, Strict
from sqlalchemy import select

from handbill.experiments import lifecycle
from handbill.experiments.assignment import Arm
from handbill.experiments.attaching import MOST_ARMS, ArmKey
from handbill.experiments.tables import Experiment, ExperimentStatus
from handbill.kit.api.fields import Name, Positive
from handbill.kit.api.models import Input, View, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.api.views import RecordView
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.lift import items
from handbill.lift.items import ExperimentItem

LONGEST_WINDOW_DAYS = 365
_MOST_NAMED = 3


class NewArm(Input):
    key: ArmKey
    weight: Positive = 1


def _comparable(arms: list[NewArm]) -> list[NewArm]:
    if len(arms) < 2:
        raise ValueError("must have at least two arms: the control, and one to compare with it")
    keys = [arm.key.strip().casefold() for arm in arms]
    if repeated := [arm.key for arm, key in zip(arms, keys, strict=True) if keys.count(key) > 1]:
        raise ValueError(f"has the key {repeated[0]} more than once")
    return arms


Arms = Annotated[
    list[NewArm],
    Field(max_length=MOST_ARMS, json_schema_extra={"minItems": 2}),
    AfterValidator(_comparable),
]
WindowDays = Annotated[int, Strict(), Field(ge=1, le=LONGEST_WINDOW_DAYS)]


class NewExperiment(Input):
    name: Name
    arms: Arms
    window_days: WindowDays = lifecycle.DEFAULT_WINDOW_DAYS


class ExperimentChanges(Input):
    name: Name = optional_not_null()
    arms: Arms = optional_not_null()
    window_days: WindowDays | None = None


class ExperimentQuery(SearchQuery):
    status: ExperimentStatus | None = None
    is_holdout: bool | None = None


class ArmView(View):
    key: str
    weight: int


class ExperimentSummary(RecordView):
    id: UUID
    name: str
    status: ExperimentStatus
    arms: list[ArmView]
    window_days: int | None
    is_holdout: bool
    started_at: Instant | None
    stopped_at: Instant | None


class ExperimentView(ExperimentSummary):
    items: list[ExperimentItem]


@allow(ADMINS.or_holding("Experiments_CREATE"))
def create(work: Work, body: NewExperiment) -> ExperimentView:
    """Create an experiment, as a draft. Its first arm is the control."""
    arms = [Arm(arm.key, arm.weight) for arm in body.arms]
    return view_of(work, lifecycle.create(work, body.name, arms, body.window_days))


@allow(ADMINS.or_holding("Experiments_READ"))
def search(work: Work, query: ExperimentQuery) -> Page[ExperimentSummary]:
    """List experiments, newest first. The global holdout's are among them."""
    found = select(Experiment).where(
        Experiment.deleted_at.is_(None),
        query.search_filter(Experiment.name),
        *query.equality_filters(Experiment, "status", "is_holdout"),
    )
    newest_first = found.order_by(Experiment.seq.desc())
    return page_of(work, newest_first, query, ExperimentSummary.model_validate)


@allow(ADMINS.or_holding("Experiments_READ"))
def read(work: Work, id: UUID) -> ExperimentView:
    """Read an experiment, with the items that are under it."""
    return view_of(work, records.fetch(work, Experiment, id))


@allow(ADMINS.or_holding("Experiments_UPDATE"))
def update(work: Work, id: UUID, body: ExperimentChanges) -> ExperimentView:
    """Change an experiment. Once it has started, only its name can change."""
    experiment, given = records.fetch(work, Experiment, id, lock=True), body.changes()
    if "arms" in given:
        given["arms"] = [arm.values() for arm in body.arms]
    changes = {name: value for name, value in given.items() if value != getattr(experiment, name)}
    if "window_days" in changes and body.window_days is None:
        raise Invalid({"windowDays": "must be a whole number"})
    if experiment.started_at and changes.keys() - {"name"}:
        part = "arms" if "arms" in changes else "window"
        message = (
            f"The experiment has started, so its {part} cannot change: its results would no"
            " longer compare like with like. Make a new experiment."
        )
        raise Conflict("EXPERIMENT_HAS_STARTED", message)
    if "arms" in changes:
        _check_used_arms_stay(work, id, {arm.key for arm in body.arms})
    records.change(work, experiment, **changes)
    return view_of(work, experiment)


@allow(ADMINS.or_holding("Experiments_DELETE"))
def remove(work: Work, id: UUID) -> None:
    """Delete an experiment that is not running, and has no items."""
    experiment = records.fetch(work, Experiment, id, lock=True)
    if attached := items.describe(work, id):
        message = f"The experiment is used by {_named(attached)}. Detach what uses it first."
        raise Conflict("EXPERIMENT_IN_USE", message, items=_as_details(attached))
    if experiment.status is ExperimentStatus.RUNNING:
        raise Conflict("EXPERIMENT_IS_RUNNING", "Stop the experiment before deleting it.")
    records.soft_delete(work, experiment)


def view_of(work: Work, experiment: Experiment) -> ExperimentView:
    summary = ExperimentSummary.model_validate(experiment)
    return ExperimentView(**dict(summary), items=items.describe(work, experiment.id))


def _check_used_arms_stay(work: Work, id: UUID, kept: set[str]) -> None:
    attached = items.describe(work, id)
    if dropped := [key for item in attached for key in item.arms if key not in kept]:
        users = [item for item in attached if dropped[0] in item.arms]
        message = f"The arm {dropped[0]} is used by {_named(users)}, so it must stay."
        raise Conflict("EXPERIMENT_ARM_IN_USE", message, arm=dropped[0], items=_as_details(users))


def _named(attached: list[ExperimentItem]) -> str:
    names = [f"the {item.kind.replace('_', ' ')} {item.name}" for item in attached[:_MOST_NAMED]]
    others = len(attached) - len(names)
    return ", ".join(names) + (f" and {others:,} more" if others else "")


def _as_details(attached: list[ExperimentItem]) -> list[dict[str, object]]:
    return [item.model_dump(mode="json") for item in attached]
