"""Ends an erased user's runs, and leaves nothing of the user in them."""

from sqlalchemy import delete, select, update

from handbill.audience.erasures import ErasedUser
from handbill.journeys import runs
from handbill.journeys.tables import JourneyEntry, JourneyRun, RunStatus
from handbill.kit.db.work import Work


def erase(work: Work, erased: ErasedUser) -> None:
    """The runs are kept under the alias of their messages, so that the counts still add up.

    Whatever starts or steps runs calls `erasure_lock.hold_up` first, so none of that is under way.
    """
    theirs = select(JourneyRun.id).filter_by(user_id=erased.user_id).order_by(JourneyRun.id)
    run_ids = work.session.scalars(theirs.with_for_update()).all()
    # The alias comes first, so that the events of the runs' ends do not name the user.
    forgotten = dict.fromkeys(("event", "triggered_at", "labelled_at"))
    anonymous: dict[str, object] = {"user_id": erased.alias("messages"), "heard": [], **forgotten}
    work.session.execute(update(JourneyRun).filter_by(user_id=erased.user_id).values(anonymous))
    runs.end(work, run_ids, RunStatus.EXITED, "Erased")
    work.session.execute(delete(JourneyEntry).filter_by(user_id=erased.user_id))
