"""Writing, reading and deleting journeys."""

from collections.abc import Collection
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import select
from sqlalchemy.orm import joinedload

from handbill.experiments import attaching
from handbill.experiments.attaching import Attachment, AttachmentView
from handbill.journeys import uses
from handbill.journeys.admin import checks, versions
from handbill.journeys.definition import Audience, Days, Definition, ExitEvents, Steps, Trigger
from handbill.journeys.tables import LIVE, Journey, JourneyStatus, JourneyVersion
from handbill.kit.api.fields import Flag, Name
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.api.views import RecordView
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.messaging import template_source
from handbill.messaging.rendering import composing
from handbill.messaging.template_tables import MessageTemplate

# These fields are the journey's own, so a change applies at once to the runs of every version.
_UNVERSIONED = ("name", "experiment", "ignores_holdout")


class NewJourney(Definition):
    name: Name
    experiment: Attachment | None = None
    ignores_holdout: Flag = False


class JourneyChanges(Input):
    name: Name = optional_not_null()
    trigger: Trigger = optional_not_null()
    audience: Audience | None = None
    exit_on: ExitEvents = optional_not_null()
    reentry_days: Days | None = None
    steps: Steps = optional_not_null()
    experiment: Attachment | None = None
    ignores_holdout: Flag = optional_not_null()


class JourneyQuery(SearchQuery):
    status: JourneyStatus | None = None
    event: Name | None = None


class JourneyView(RecordView):
    id: UUID
    name: str
    status: JourneyStatus
    version: int
    trigger: Trigger
    audience: Audience | None
    exit_on: list[str]
    reentry_days: int | None
    steps: Steps
    experiment: AttachmentView | None
    ignores_holdout: bool
    activated_at: Instant | None
    paused_at: Instant | None


@allow(ADMINS.or_holding("Outreach_CREATE"))
def create(work: Work, body: NewJourney) -> JourneyView:
    """Create a journey, as a draft."""
    fields = {name: getattr(body, name) for name in Definition.model_fields}
    definition = versions.with_ids(work, Definition(**fields))
    named = checks.check(work, definition)
    own = attaching.with_columns(work, {name: getattr(body, name) for name in _UNVERSIONED})
    journey = records.add(work, Journey, version_id=uuid4(), **own)
    versions.add(work, journey, journey.version_id, definition, named)
    return view_of(journey)


@allow(ADMINS.or_holding("Outreach_READ"))
def search(work: Work, query: JourneyQuery) -> Page[JourneyView]:
    """List journeys, newest first."""
    found = select(Journey).where(
        Journey.deleted_at.is_(None),
        query.search_filter(Journey.name),
        *query.equality_filters(Journey, "status"),
    )
    if query.event:
        trigger = {"trigger": {"event": query.event}}
        found = found.where(Journey.current.has(JourneyVersion.definition.contains(trigger)))
    found = found.options(joinedload(Journey.current)).order_by(Journey.seq.desc())
    return page_of(work, found, query, view_of)


@allow(ADMINS.or_holding("Outreach_READ"))
def read(work: Work, id: UUID) -> JourneyView:
    """Read a journey, with its current version."""
    return view_of(records.fetch(work, Journey, id))


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def update(work: Work, id: UUID, body: JourneyChanges) -> JourneyView:
    """Change a journey. Once it has been activated, a change to its definition is a new version."""
    journey, changes = records.fetch(work, Journey, id, lock=True), body.changes()
    own = {name: changes.pop(name) for name in _UNVERSIONED if name in changes}
    before = journey.current.parsed
    definition = versions.with_ids(work, before.model_copy(update=changes), journey)
    if changed := versions.changed_fields(before, definition):
        _redefine(work, journey, definition, changed)
    records.change(work, journey, **attaching.with_columns(work, own))
    return view_of(journey)


@allow(ADMINS.or_holding("Outreach_DELETE"))
def remove(work: Work, id: UUID) -> None:
    """Delete a draft, or an archived journey."""
    journey = records.fetch(work, Journey, id, lock=True)
    if journey.status in LIVE:
        raise Conflict("JOURNEY_IS_LIVE", "Archive the journey before deleting it.")
    if not journey.activated_at:
        versions.discard_messages(work, journey.current)
    records.soft_delete(work, journey)


def view_of(journey: Journey) -> JourneyView:
    derived: dict[str, Any] = {"version": journey.current.number, **dict(journey.current.parsed)}
    own = {name: getattr(journey, name) for name in JourneyView.model_fields if name not in derived}
    return JourneyView(**own, **derived)


def checked(
    work: Work, journey: Journey, definition: Definition, kept: Collection[str] = ()
) -> dict[str, MessageTemplate]:
    accepted = uses.segments_in(journey.current.parsed) if journey.status in LIVE else set()
    return checks.check(work, definition, accepted, kept)


def check_providers(work: Work, version_id: UUID) -> None:
    for template in versions.templates_of(work, version_id).values():
        composing.connect(template_source.draft_of(template))


def _redefine(work: Work, journey: Journey, definition: Definition, changed: list[str]) -> None:
    if journey.status is JourneyStatus.ARCHIVED:
        raise Conflict("JOURNEY_IS_ARCHIVED", "Only the name of an archived journey can change.")
    previous = journey.current
    named = checked(work, journey, definition, versions.kept_parts(previous.parsed, definition))
    version = versions.add(work, journey, uuid4(), definition, named, previous)
    if journey.status is JourneyStatus.ACTIVE:
        check_providers(work, version.id)
    # The steps may hold whole e-mails, so the event names them without their values.
    was, now = previous.definition, version.definition
    changes = {
        name: {} if name == "steps" else {"from": was[name], "to": now[name]} for name in changed
    }
    if version.number != previous.number:
        changes["version"] = {"from": previous.number, "to": version.number}
    work.emit("journey.updated", journey.id, changes=changes)
    records.change(work, journey, version_id=version.id)
    work.session.expire(journey, ["current"])
