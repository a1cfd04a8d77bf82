"""The schema of experiments, and the columns of an item that can be tested."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, ForeignKey, Index, Numeric, Text, and_, exists, text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.experiments.assignment import Arm
from handbill.experiments.gates import Gate
from handbill.kit.db.tables import SoftDeleted, Table
from handbill.kit.feed.history import History


class ExperimentStatus(StrEnum):
    DRAFT = "DRAFT"
    RUNNING = "RUNNING"
    STOPPED = "STOPPED"


class Experiment(SoftDeleted):
    """A deleted experiment keeps its row, since a deleted item that names it can be restored."""

    __tablename__ = "experiments"
    noun = "Experiment"
    history = History("experiment")
    __table_args__ = (
        Index(None, "seq"),
        Index(
            "ix_experiments_running_holdout",
            "is_holdout",
            unique=True,
            postgresql_where=text("is_holdout AND status = 'RUNNING'"),
        ),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    name: Mapped[str]
    # As the API has them: [{key, weight}]. The first is the control.
    arms: Mapped[list[dict[str, Any]]] = mapped_column(JSONB)
    # The global holdout has no window.
    window_days: Mapped[int | None]
    is_holdout: Mapped[bool] = mapped_column(default=False)
    status: Mapped[ExperimentStatus] = mapped_column(default=ExperimentStatus.DRAFT)
    started_at: Mapped[datetime | None]
    stopped_at: Mapped[datetime | None]

    @classmethod
    def is_running_holdout(cls) -> ColumnElement[bool]:
        return and_(cls.is_holdout, cls.status == ExperimentStatus.RUNNING)

    @property
    def parsed_arms(self) -> tuple[Arm, ...]:
        return tuple(Arm(arm["key"], arm["weight"]) for arm in self.arms)

    @property
    def last_window_closes_at(self) -> datetime | None:
        """No later order counts. It is None until the stop."""
        return self.stopped_at and self.stopped_at + timedelta(self.window_days or 0)

    def gate(self, reaches: Iterable[str] = ()) -> Gate:
        """The gate of an item that reaches these arms. Entering people needs none of them."""
        is_running = self.status is ExperimentStatus.RUNNING
        return Gate(self.id, self.parsed_arms, frozenset(reaches), is_running)


class Entry(Table):
    """When a person entered an experiment. Entries are written in bulk, with no foreign key."""

    __tablename__ = "experiment_entries"

    experiment_id: Mapped[UUID] = mapped_column(primary_key=True)
    user_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    arm: Mapped[str]
    entered_at: Mapped[datetime]


class ClosedTotals(Table):
    """The sums of the people whose entries were erased or have expired. Results add them in."""

    __tablename__ = "experiment_closed_totals"

    experiment_id: Mapped[UUID] = mapped_column(ForeignKey(Experiment.id), primary_key=True)
    arm: Mapped[str] = mapped_column(primary_key=True)
    users: Mapped[int]
    buyers: Mapped[int]
    revenue: Mapped[int]
    # Each person's revenue is squared, and the squares are summed. A bigint could overflow.
    revenue_squares: Mapped[Decimal] = mapped_column(Numeric)
    discount: Mapped[int]


class StoredResult(Table):
    """An experiment's sums at one time. They name nobody."""

    __tablename__ = "experiment_results"

    experiment_id: Mapped[UUID] = mapped_column(ForeignKey(Experiment.id), primary_key=True)
    computed_at: Mapped[datetime] = mapped_column(primary_key=True)
    # Each has an arm's `key`, and the sums that `ClosedTotals` has.
    arms: Mapped[list[dict[str, Any]]] = mapped_column(JSONB)


class Testable:
    """The columns of a banner campaign, a promotion, an outreach campaign or a journey."""

    experiment_id: Mapped[UUID | None] = mapped_column(ForeignKey(Experiment.id), index=True)
    # These are the keys of the arms that it reaches.
    experiment_arms: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    ignores_holdout: Mapped[bool] = mapped_column(server_default="false")

    @property
    def experiment(self) -> dict[str, Any] | None:
        """As the API has it, so that a view can be read straight from the row."""
        if self.experiment_id is None:
            return None
        return {"id": self.experiment_id, "arms": self.experiment_arms}

    @classmethod
    def is_held_by_experiment(cls) -> ColumnElement[bool]:
        """Whether it reaches nobody, since its experiment has not started or has stopped."""
        return exists().where(
            Experiment.id == cls.experiment_id, Experiment.status != ExperimentStatus.RUNNING
        )
