"""What the console says of journeys, beyond what the API does."""

from uuid import UUID

from sqlalchemy import func, select

from handbill.journeys import chains
from handbill.journeys.admin import versions
from handbill.journeys.tables import Journey, JourneyRun
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.kit.secrets import NotConfigured
from handbill.messaging import template_source
from handbill.messaging.rendering import composing

_READERS = ADMINS.or_holding("Outreach_READ")
LATEST_RUNS = 1000
_MOST_OF_A_USER = 10


@allow(_READERS)
def held_messages(work: Work, journey: Journey) -> dict[str, str]:
    """Why a message step cannot send now, by its key."""
    reasons = {}
    for key, template in versions.templates_of(work, journey.version_id).items():
        if template.deleted_at:
            reasons[key] = "Its template was deleted"
        elif why := template_source.why_held(template, work.now):
            reasons[key] = why
        else:
            try:
                composing.connect(template_source.draft_of(template))
            except NotConfigured as missing:
                reasons[key] = f"{missing.details['provider']} is not set up"
    return reasons


@allow(_READERS)
def stopped_chains(work: Work, journey_id: UUID) -> int:
    """How many of its latest runs ended at once, since journeys had triggered each other."""
    reasons = select(JourneyRun.reason).filter_by(journey_id=journey_id)
    latest = reasons.order_by(JourneyRun.id.desc()).limit(LATEST_RUNS).subquery()
    return work.session.scalar(select(func.count()).where(latest.c.reason == chains.TOO_LONG)) or 0


@allow(ADMINS.or_holding("Users_READ"))
def of_user(work: Work, user_id: str) -> list[tuple[Journey, JourneyRun]]:
    """A person's latest runs, those that are still going first."""
    found = (
        select(Journey, JourneyRun)
        .join(JourneyRun, JourneyRun.journey_id == Journey.id)
        .where(JourneyRun.user_id == user_id, Journey.deleted_at.is_(None))
        .order_by(JourneyRun.ended_at.is_not(None), JourneyRun.id.desc())
    )
    return [(journey, run) for journey, run in work.session.execute(found.limit(_MOST_OF_A_USER))]
