"""How an item stands to experiments, and the experiments that it could join."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import and_, false, or_, select
from sqlalchemy.orm import InstrumentedAttribute

from handbill.experiments.tables import Experiment, ExperimentStatus, Testable
from handbill.journeys.tables import Journey, JourneyStatus
from handbill.kit.db.work import Work
from handbill.kit.errors import NotFound
from handbill.promotions.tables import Promotion

MOST_OFFERED = 30


class TestedItem(NamedTuple):
    experiment: Experiment | None
    arms: list[str]
    ignores_holdout: bool
    has_own_experiment: bool
    """Whether it is an outreach campaign whose variants or holdout made the experiment."""


def read(work: Work, key: InstrumentedAttribute[Any], id: UUID) -> TestedItem:
    """Read an item's experiment and arms. `key` is the id column of a `Testable` table."""
    table: Any = key.class_
    is_own = getattr(table, "has_own_experiment", false())
    found = work.session.execute(
        select(Experiment, table.experiment_arms, table.ignores_holdout, is_own)
        .select_from(table)
        .outerjoin(Experiment, Experiment.id == table.experiment_id)
        .where(key == id)
    ).first()
    if found is None:
        raise NotFound(table.noun)
    return TestedItem(*found)


def journey_states(work: Work, ids: Iterable[UUID]) -> dict[UUID, str]:
    """Each journey's status, or "held" for an active one that its experiment keeps from all."""
    found = select(Journey.id, Journey.status, Journey.is_held_by_experiment())
    return {
        id: "held" if is_held and status is JourneyStatus.ACTIVE else status
        for id, status, is_held in work.session.execute(found.where(Journey.id.in_(list(ids))))
    }


def joinable(work: Work, first: UUID | None) -> list[Experiment]:
    """The experiment `first`, whatever its state, and then the newest that have not stopped."""
    is_open = and_(~Experiment.is_holdout, Experiment.status != ExperimentStatus.STOPPED)
    found = select(Experiment).where(
        Experiment.deleted_at.is_(None), or_(is_open, Experiment.id == first)
    )
    in_order = found.order_by(Experiment.id != first, Experiment.seq.desc())
    return list(work.session.scalars(in_order.limit(MOST_OFFERED)))


def why_code_is_refused(work: Work, promotion_id: UUID | None, sender: Testable) -> str | None:
    """A promotion under test works only in its arms, so a message must go to no others."""
    promotion = work.session.get(Promotion, promotion_id) if promotion_id else None
    if not promotion or not promotion.experiment_id:
        return None
    is_alike = sender.experiment_id == promotion.experiment_id
    if is_alike and {*sender.experiment_arms} <= {*promotion.experiment_arms}:
        return None
    name = work.session.get_one(Experiment, promotion.experiment_id).name
    return (
        f"Its promotion is under the experiment “{name}”, so some or all of its readers will be"
        " refused their code. Use “Test this” to put it in the same arms."
    )
