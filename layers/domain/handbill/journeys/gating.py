"""Whom a journey under an experiment may reach. Every arm enters the experiment at the same point.

That point is where a run would begin, or the next step of a run that was there before.
"""

from collections import defaultdict
from collections.abc import Collection
from enum import StrEnum
from typing import Literal

from handbill.experiments import attaching, entries
from handbill.experiments.gates import Gate, is_held_out
from handbill.journeys import runs
from handbill.journeys.tables import Journey, RunStatus
from handbill.kit.db.work import Work

RefusalCode = Literal["EXPERIMENT_ARM", "HOLDOUT"]

_USERS_OF_RUNS = "SELECT id, user_id FROM journey_runs WHERE id = ANY(CAST(:ids AS bigint[]))"


class Refusal(StrEnum):
    NOT_RUNNING = "The journey's experiment is not running, so it reaches nobody"
    HOLDOUT = "The user is in the global holdout, and so in no test of the journey"
    OTHER_ARM = "The user is in an arm of the experiment that the journey does not reach"

    @property
    def code(self) -> RefusalCode:
        return "HOLDOUT" if self is Refusal.HOLDOUT else "EXPERIMENT_ARM"


def why_kept_out(gate: Gate | None, holdout: Gate | None, user_id: str) -> Refusal | None:
    """Outside an experiment the holdout stops no run, since the sender skips its messages."""
    if gate is None:
        return None
    if not gate.is_running:
        return Refusal.NOT_RUNNING
    if is_held_out(holdout, user_id):
        return Refusal.HOLDOUT
    return None if gate.admits(user_id) else Refusal.OTHER_ARM


def gates_of(work: Work, journey: Journey) -> tuple[Gate | None, Gate | None]:
    """Its experiment's gate and the holdout's. A journey that is not under test reads nothing."""
    gate = attaching.gate_of(work, journey)
    return gate, attaching.holdout(work) if gate and not journey.ignores_holdout else None


def expose(work: Work, journey: Journey, user_ids: Collection[str]) -> dict[str, Refusal]:
    """Enter into the experiment those whom the journey is about to reach, whatever their arms.

    Gives those whom it must not reach. The caller has called `erasure_lock.hold_up`.
    """
    gate, holdout = gates_of(work, journey)
    refused = {id: why for id in user_ids if (why := why_kept_out(gate, holdout, id))}
    if gate and gate.is_running:
        entries.enter(work, gate, (id for id in user_ids if refused.get(id) is not Refusal.HOLDOUT))
    return refused


def end_runs_kept_out(work: Work, journey: Journey, run_ids: Collection[int]) -> set[int]:
    """End those of these due, locked runs that may take no further step, and give their ids."""
    if journey.experiment_id is None or not run_ids:
        return set()
    run_of = {user_id: id for id, user_id in work.run(_USERS_OF_RUNS, ids=list(run_ids))}
    refused, by_reason = expose(work, journey, run_of), defaultdict(list)
    for user_id, why in refused.items():
        by_reason[why].append(run_of[user_id])
    for why, ids in by_reason.items():
        runs.end(work, ids, RunStatus.EXITED, why.value)
    return {run_of[user_id] for user_id in refused}
