"""The sender's last check: the global holdout, and then the experiment of the message's source.

A delivery that is held out is skipped, so it has no code and counts towards no cap.
"""

from collections.abc import Sequence

from handbill.experiments import attaching, entries
from handbill.experiments.gates import Gate, is_held_out
from handbill.kit.db.work import Work
from handbill.messaging.tables import Delivery, DeliveryStatus

BY_HOLDOUT = "Held out of all marketing by the global holdout"
BY_EXPERIMENT = "Held out by an experiment"
DETAILS = (BY_HOLDOUT, BY_EXPERIMENT)
NOT_RUNNING = "Its experiment is not running"


def outside_holdout(work: Work, rows: Sequence[Delivery]) -> list[Delivery]:
    """Skip the deliveries to people in the global holdout, and return the others."""
    with work.session.no_autoflush:  # The batch would otherwise be written twice.
        holdout = attaching.holdout(work) if rows else None
    return skip(rows, {row for row in rows if is_held_out(holdout, row.user_id)}, BY_HOLDOUT)


def enter_and_admit(work: Work, gate: Gate, rows: Sequence[Delivery]) -> list[Delivery]:
    """Enter all of these people, and return the deliveries to those whose arm gets the message.

    The caller has locked the deliveries, so none of these people is being erased.
    """
    if not gate.is_running:
        return skip(rows, set(rows), NOT_RUNNING)
    entries.enter(work, gate, [row.user_id for row in rows])
    return skip(rows, {row for row in rows if not gate.admits(row.user_id)}, BY_EXPERIMENT)


def skip(rows: Sequence[Delivery], skipped: set[Delivery], why: str) -> list[Delivery]:
    """Skip some of the deliveries, and return the rest in their order."""
    for row in skipped:
        row.status, row.detail = DeliveryStatus.SKIPPED, why
    return [row for row in rows if row not in skipped]
