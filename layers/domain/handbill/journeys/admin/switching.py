"""Activating, pausing and archiving a journey."""

from typing import Any
from uuid import UUID

from pydantic import Field

from handbill.journeys import existing_members
from handbill.journeys.admin import journeys, versions
from handbill.journeys.admin.journeys import JourneyView
from handbill.journeys.lifecycle import LIFECYCLE
from handbill.journeys.tables import Journey, JourneyStatus
from handbill.kit.api.fields import Flag
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid


class JourneyActivation(Input):
    include_existing: Flag = False


class ExistingMembers(View):
    """Those who are in a journey's segment already."""

    count: int = Field(description="How many would enter now, if `includeExisting` were asked for.")
    is_filling: bool = Field(
        description="Whether the segment's members are still being found, so the count may change."
    )


@allow(ADMINS.or_holding("Outreach_READ"))
def count_existing(work: Work, id: UUID) -> ExistingMembers:
    """Count who would enter with `includeExisting`. Nobody would, if the trigger is an event."""
    journey = records.fetch(work, Journey, id)
    if not (segment := existing_members.segment_of(work, journey)):
        return ExistingMembers(count=0, is_filling=False)
    return ExistingMembers(
        count=existing_members.count(work, journey, segment),
        is_filling=existing_members.is_filling(work, segment),
    )


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def activate(work: Work, id: UUID, body: JourneyActivation) -> JourneyView:
    """Switch a draft on, or resume a paused journey."""
    journey = _locked_for(work, id, JourneyStatus.ACTIVE)
    version = journey.current
    if body.include_existing and not version.parsed.trigger.segment:
        raise Invalid({"includeExisting": "is only for a journey that a segment triggers"})
    versions.check_again(work, version, journeys.checked(work, journey, version.parsed))
    journeys.check_providers(work, version.id)
    began = {"resumed_at" if journey.activated_at else "activated_at": work.now}
    _move(work, journey, JourneyStatus.ACTIVE, **began)
    if body.include_existing:
        existing_members.start(work, journey)
    return journeys.view_of(journey)


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def pause(work: Work, id: UUID) -> JourneyView:
    """Pause a journey. Its runs stay at their steps, and their waits stand still."""
    journey = _locked_for(work, id, JourneyStatus.PAUSED)
    records.change(work, journey, status=JourneyStatus.PAUSED, paused_at=work.now)
    return journeys.view_of(journey)


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def archive(work: Work, id: UUID) -> JourneyView:
    """End a journey and its runs for good. Its figures stay."""
    journey = _locked_for(work, id, JourneyStatus.ARCHIVED)
    _move(work, journey, JourneyStatus.ARCHIVED)
    return journeys.view_of(journey)


def _locked_for(work: Work, id: UUID, status: JourneyStatus) -> Journey:
    journey = records.fetch(work, Journey, id, lock=True)
    LIFECYCLE.check(journey.status, status)
    # With a time from before the wait for the lock, a pause could end before it began.
    work.refresh_now()
    return journey


def _move(work: Work, journey: Journey, status: JourneyStatus, **others: Any) -> None:
    """Change the status, and end the pause if there is one."""
    paused_for = work.now - journey.time_at(work.now)
    records.change(work, journey, status=status, paused_at=None, paused_for=paused_for, **others)
