"""Says why a user would not enter a journey now. It only explains: `entering` is what decides."""

from datetime import timedelta

from sqlalchemy import exists, select

from handbill.audience.tables import User
from handbill.journeys import entering, gating
from handbill.journeys.tables import Journey, JourneyEntry, JourneyRun, RunStatus
from handbill.kit import clock
from handbill.kit.db.work import Work
from handbill.outreach.targeting import IS_CUSTOMER


def why_not_admitted(work: Work, journey: Journey, user_id: str) -> str | None:
    """What would keep the user out if the journey were active and its trigger came."""
    is_customer = work.session.scalar(select(IS_CUSTOMER).where(User.id == user_id))
    if is_customer is None:
        return "There is no user with this id."
    if not is_customer:
        return "Only customers enter journeys, and the user has another role."
    active = select(JourneyRun).filter_by(
        journey_id=journey.id, user_id=user_id, status=RunStatus.ACTIVE
    )
    if work.session.scalar(select(exists(active))):
        return "The user is in the journey already."
    if entry := work.session.get(JourneyEntry, (journey.id, user_id)):
        entered = f"The user entered on {clock.day_of(entry.entered_at)}"
        if (days := journey.current.parsed.reentry_days) is None:
            return f"{entered}, and the journey takes each person once."
        if (again := entry.entered_at + timedelta(days=days)) > work.now:
            return f"{entered}, and cannot enter again until {clock.day_of(again)}."
    if not entering.in_audience(work, journey, [user_id]):
        return "The user does not fit the journey's audience now."
    refusal = gating.why_kept_out(*gating.gates_of(work, journey), user_id)
    return f"{refusal}." if refusal else None


def kept_out_by(work: Work, journey: Journey, user_id: str) -> gating.RefusalCode | None:
    """What the journey's experiment says of the user. It enters nobody."""
    refusal = gating.why_kept_out(*gating.gates_of(work, journey), user_id)
    return refusal.code if refusal else None
