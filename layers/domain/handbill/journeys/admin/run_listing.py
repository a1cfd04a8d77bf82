"""Lists a journey's runs: where each person is and why, and what became of their messages."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import select

from handbill.journeys import definition, gating
from handbill.journeys.admin import admission
from handbill.journeys.tables import (
    Journey,
    JourneyRun,
    JourneyStatus,
    JourneyStep,
    JourneyVersion,
    RunStatus,
)
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.messaging.message_views import MessageView
from handbill.messaging.tables import Delivery
from handbill.messaging.template_tables import MessageTemplate

_TAKES_NOBODY = {
    JourneyStatus.DRAFT: "The journey is a draft, so nobody enters.",
    JourneyStatus.PAUSED: "The journey is paused, so nobody enters.",
    JourneyStatus.ARCHIVED: "The journey is archived, so nobody enters.",
}
_NOT_TRIGGERED = (
    "Nothing keeps the user out now. The trigger has not come for them while the journey was"
    " active and they fitted its audience. Imports and old events do not count."
)


class RunQuery(PageQuery):
    user_id: HostId | None = None
    status: RunStatus | None = None


class PassedStep(View):
    id: str
    type: str
    path: str
    message: MessageView | None


class RunView(View):
    id: int
    user_id: str
    version: int
    status: RunStatus
    step: str | None
    why: str
    due_at: Instant | None
    awaits: str | None
    steps: list[PassedStep]
    entered_at: Instant
    ended_at: Instant | None


class RunPage(Page[RunView]):
    why_no_run: str | None
    kept_out_by: gating.RefusalCode | None


@allow(ADMINS.or_holding("Outreach_READ"))
def list_runs(work: Work, id: UUID, query: RunQuery) -> RunPage:
    """List a journey's runs, newest first. For a user who has none, say why."""
    journey = records.fetch(work, Journey, id)
    filters = query.equality_filters(JourneyRun, "user_id", "status")
    found = select(JourneyRun).filter_by(journey_id=id).where(*filters)
    page: Page[Any] = page_of(work, found.order_by(JourneyRun.id.desc()), query, lambda run: run)
    why_no_run = kept_out_by = None
    if query.user_id and not query.status and not page.meta.total:
        why_no_run = (
            admission.why_not_admitted(work, journey, query.user_id)
            or _TAKES_NOBODY.get(journey.status)
            or _NOT_TRIGGERED
        )
        kept_out_by = admission.kept_out_by(work, journey, query.user_id)
    views = _views(work, journey, page.data)
    return RunPage(data=views, meta=page.meta, why_no_run=why_no_run, kept_out_by=kept_out_by)


def _views(work: Work, journey: Journey, runs: Sequence[JourneyRun]) -> list[RunView]:
    if not runs:
        return []
    used = select(JourneyVersion).where(JourneyVersion.id.in_({run.version_id for run in runs}))
    versions = {each.id: each for each in work.session.scalars(used)}
    nodes = {id: definition.flatten(each.parsed) for id, each in versions.items()}
    messages = _messages(work, runs)
    is_running = journey.status is JourneyStatus.ACTIVE
    return [
        RunView(
            id=run.id,
            user_id=run.user_id,
            version=versions[run.version_id].number,
            status=run.status,
            step=run.step,
            why=_why(journey, run, work.now),
            due_at=run.due_at + journey.paused_for if run.due_at and is_running else None,
            awaits=run.awaits,
            steps=[
                PassedStep(
                    id=key,
                    type=nodes[run.version_id][key].step.type,
                    path=nodes[run.version_id][key].path,
                    message=messages[run.id].get(key),
                )
                for key in run.path
            ],
            entered_at=run.entered_at,
            ended_at=run.ended_at,
        )
        for run in runs
    ]


def _why(journey: Journey, run: JourneyRun, now: datetime) -> str:
    if run.status is not RunStatus.ACTIVE:
        return run.reason or "It reached the end"
    if journey.status is JourneyStatus.PAUSED:
        return "The journey is paused"
    if run.reason:
        return run.reason
    if not run.due_at or run.due_at <= journey.time_at(now):
        return "Its next step is due"
    return f"It waits for {run.awaits}" if run.awaits else "It waits for its delay to pass"


def _messages(work: Work, runs: Sequence[JourneyRun]) -> dict[int | None, dict[str, MessageView]]:
    """The messages that retention has left, by run and by step."""
    found = (
        select(Delivery, JourneyStep.key, MessageTemplate)
        .join(JourneyStep, JourneyStep.id == Delivery.source_id)
        .join(JourneyStep.template)
        .where(Delivery.user_id.in_({run.user_id for run in runs}))
        .where(Delivery.round.in_([run.id for run in runs]))
    )
    messages: dict[int | None, dict[str, MessageView]] = defaultdict(dict)
    for delivery, key, template in work.session.execute(found):
        messages[delivery.round][key] = MessageView.of(delivery, template)
    return messages
