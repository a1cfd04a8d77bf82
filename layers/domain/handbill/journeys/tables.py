"""The schema of journeys."""

from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import ForeignKey, Identity, Index, Text, UniqueConstraint, text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from handbill.experiments.tables import Testable
from handbill.journeys import definition as definitions
from handbill.kit.db.tables import SoftDeleted, Table
from handbill.kit.feed.history import History
from handbill.messaging.template_tables import MessageTemplate


class JourneyStatus(StrEnum):
    DRAFT = "DRAFT"
    ACTIVE = "ACTIVE"
    PAUSED = "PAUSED"
    ARCHIVED = "ARCHIVED"


LIVE = (JourneyStatus.ACTIVE, JourneyStatus.PAUSED)


class Journey(Testable, SoftDeleted):
    """A deleted journey keeps its rows, since deliveries, clicks and orders name its steps."""

    __tablename__ = "journeys"
    noun = "Journey"
    history = History(
        "journey",
        internal=(
            "version_id",
            "activated_at",
            "paused_at",
            "paused_for",
            "resumed_at",
            "deliveries_match",
        ),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    name: Mapped[str]
    status: Mapped[JourneyStatus] = mapped_column(default=JourneyStatus.DRAFT)
    # New runs begin on this version. It has no foreign key, since the version names the journey.
    version_id: Mapped[UUID]
    # This is its first activation. Resuming leaves it as it is.
    activated_at: Mapped[datetime | None]
    paused_at: Mapped[datetime | None]
    # This is when its last pause ended. What came before starts no run.
    resumed_at: Mapped[datetime | None]
    # This is the sum of the pauses that have ended.
    paused_for: Mapped[timedelta] = mapped_column(default=timedelta(), server_default="00:00:00")
    # This is the status that `halting` last brought its waiting deliveries in line with.
    deliveries_match: Mapped[JourneyStatus | None]

    current: Mapped["JourneyVersion"] = relationship(
        primaryjoin="foreign(Journey.version_id) == JourneyVersion.id", viewonly=True
    )

    def time_at(self, now: datetime) -> datetime:
        """The journey's own time, which stands still during a pause. Runs fall due by it."""
        return (self.paused_at or now) - self.paused_for


class JourneyVersion(Table):
    """A version never changes. Editing a draft replaces its only one."""

    __tablename__ = "journey_versions"
    __table_args__ = (UniqueConstraint("journey_id", "number"),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    journey_id: Mapped[UUID] = mapped_column(ForeignKey("journeys.id"))
    number: Mapped[int]
    definition: Mapped[dict[str, Any]] = mapped_column(JSONB)
    created_at: Mapped[datetime]

    @cached_property
    def parsed(self) -> definitions.Definition:
        return definitions.parse(self.definition)


class JourneyStep(Table):
    """One step of one version. A message step's row is the source of its deliveries."""

    __tablename__ = "journey_steps"
    __table_args__ = (UniqueConstraint("version_id", "key"),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    version_id: Mapped[UUID] = mapped_column(ForeignKey("journey_versions.id", ondelete="CASCADE"))
    # This is the step's `id` in the definition, which is the same in each version.
    key: Mapped[str]
    template_id: Mapped[UUID | None] = mapped_column(ForeignKey("message_templates.id"), index=True)

    version: Mapped[JourneyVersion] = relationship(viewonly=True)
    template: Mapped[MessageTemplate | None] = relationship(viewonly=True)


class RunStatus(StrEnum):
    ACTIVE = "ACTIVE"
    COMPLETED = "COMPLETED"
    EXITED = "EXITED"


_IS_ACTIVE = text("status = 'ACTIVE'")


class JourneyRun(Table):
    """One user's way through one version. Runs are written in bulk, so they have no foreign key."""

    __tablename__ = "journey_runs"
    __table_args__ = (
        Index(
            "ix_journey_runs_active",
            "journey_id",
            "user_id",
            unique=True,
            postgresql_where=_IS_ACTIVE,
        ),
        Index("ix_journey_runs_due", "journey_id", "due_at", postgresql_where=_IS_ACTIVE),
        Index(None, "user_id", "journey_id"),
        Index(None, "journey_id", "id"),
        Index("ix_journey_runs_by_age", "ended_at", postgresql_where=text("ended_at IS NOT NULL")),
    )

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    journey_id: Mapped[UUID]
    version_id: Mapped[UUID]
    user_id: Mapped[str]
    status: Mapped[RunStatus] = mapped_column(server_default="ACTIVE")
    # This is the key of the step that it is at.
    step: Mapped[str | None]
    # This is in the journey's own time: see `Journey.time_at`.
    due_at: Mapped[datetime | None]
    # This is the event that would cut its `wait_for` short.
    awaits: Mapped[str | None]
    # These events came while it was between two waits, and so count for its next `wait_for`.
    heard: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    # This is when its trigger happened, which may be well before it entered.
    triggered_at: Mapped[datetime | None]
    # This is when it last changed its user's labels, which may trigger another journey.
    labelled_at: Mapped[datetime | None]
    # This is the trigger, as its messages see it.
    event: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    # This counts the runs that led to it, each by triggering the next.
    depth: Mapped[int] = mapped_column(server_default="0")
    # These are the keys of the steps that it has taken.
    path: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    reason: Mapped[str | None]
    entered_at: Mapped[datetime]
    ended_at: Mapped[datetime | None]


class JourneyEntry(Table):
    """When a user last entered a journey. It outlives the run, since re-entry depends on it."""

    __tablename__ = "journey_entries"

    journey_id: Mapped[UUID] = mapped_column(primary_key=True)
    user_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    entered_at: Mapped[datetime]


class JourneyIntake(Table):
    """The members of a segment are being let into a journey, since `includeExisting` asked."""

    __tablename__ = "journey_intakes"

    journey_id: Mapped[UUID] = mapped_column(ForeignKey("journeys.id"), primary_key=True)
    segment_id: Mapped[UUID]
    # This is the last user id that it has reached. The row goes when it is done.
    place: Mapped[str]


class JourneyCount(Table):
    """A part of a count, which outlives the runs. `counts` adds to the parts and sums them."""

    __tablename__ = "journey_counts"
    __table_args__ = (Index(None, "journey_id", "key"),)

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    journey_id: Mapped[UUID]
    key: Mapped[str]
    count: Mapped[int]
