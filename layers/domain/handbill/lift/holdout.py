"""The global holdout: the share of users who get no marketing."""

from typing import Annotated
from uuid import UUID

from pydantic import Field, Strict
from sqlalchemy import select

from handbill.experiments import lifecycle
from handbill.experiments.gates import HELD_OUT, holdout_arms
from handbill.experiments.tables import Experiment
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.lift import items

LARGEST_PERCENT = 15
_RUNNING = select(Experiment).where(Experiment.is_running_holdout())


class HoldoutChange(Input):
    percent: Annotated[int, Strict(), Field(ge=0, le=LARGEST_PERCENT)]


class HoldoutView(View):
    percent: int = 0
    experiment_id: UUID | None = None
    started_at: Instant | None = None


@allow(ADMINS.or_holding("Experiments_READ"))
def read(work: Work) -> HoldoutView:
    """Read the share of users who are kept from marketing."""
    return _view(work.session.scalar(_RUNNING))


@allow(ADMINS.or_holding("Experiments_UPDATE"))
def save(work: Work, body: HoldoutChange) -> HoldoutView:
    """Set the share of users who are kept from marketing. A new share starts a new experiment."""
    work.advisory_lock("holdout")  # There may be no row to lock.
    work.refresh_now()
    running = work.session.scalar(_RUNNING.with_for_update(key_share=True))
    if _view(running).percent == body.percent:
        return _view(running)
    if running:
        lifecycle.stop(work, running)
    started = _start(work, body.percent) if body.percent else None
    items.outdate(work, None)
    return _view(started)


def _start(work: Work, percent: int) -> Experiment:
    name = f"Global holdout of {percent}%"
    experiment = lifecycle.create(work, name, holdout_arms(percent), None, is_holdout=True)
    lifecycle.start(work, experiment)
    return experiment


def _view(running: Experiment | None) -> HoldoutView:
    if running is None:
        return HoldoutView()
    percent = dict(running.parsed_arms)[HELD_OUT]
    return HoldoutView(percent=percent, experiment_id=running.id, started_at=running.started_at)
