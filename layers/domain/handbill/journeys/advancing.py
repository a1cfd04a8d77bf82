"""Takes claimed runs through their steps, until each must wait or has ended.

A step's successors all come after it in reading order. So one pass in that order meets every step
once, with all the runs that reach it, and the statements do not grow with the number of runs.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from handbill.journeys import actions, counts, definition, runs
from handbill.journeys.deciding import Facts, Wait, decide
from handbill.journeys.definition import (
    BranchStep,
    EmitStep,
    LabelStep,
    MessageStep,
    Node,
    WaitForStep,
)
from handbill.journeys.tables import JourneyVersion
from handbill.kit.db.work import Work

_ARRIVED, _FITS, _HEARD = Facts(), Facts(fits=True), Facts(has_heard=True)


class Group(NamedTuple):
    """Due runs that are alike."""

    version_id: UUID
    step: str
    facts: Facts
    heard: list[str]
    """The events that came since these runs fell due. Each can meet one `wait_for`."""
    run_ids: list[int]


def advance(work: Work, groups: Sequence[Group], journey_time: datetime) -> None:
    """The groups are of one version, and the caller has locked their runs."""
    version = work.session.get_one(JourneyVersion, groups[0].version_id)
    trails: dict[int, list[str]] = {id: [] for group in groups for id in group.run_ids}
    heard = {id: set(group.heard) for group in groups if group.heard for id in group.run_ids}
    at: defaultdict[str | None, defaultdict[Facts, list[int]]]
    at = defaultdict(lambda: defaultdict(list))
    for group in groups:
        at[group.step][group.facts] += group.run_ids
    reached: Counter[str] = Counter()
    for key, node in definition.flatten(version.parsed).items():
        here = at.pop(key, defaultdict(list))
        if arrived := here.pop(_ARRIVED, None):
            reached[key] = len(arrived)
            for id in arrived:
                trails[id].append(key)
            here.update(_begin(work, version.id, node, arrived, heard))
        for facts, ids in here.items():
            decision = decide(node, facts)
            if isinstance(decision, Wait):
                # A wait counts from now, so a run that is late does not hurry its next message.
                due_at = journey_time + decision.duration
                runs.wait(work, {id: trails[id] for id in ids}, key, due_at, decision.awaits)
            else:
                at[decision.to][_ARRIVED] += ids
    if finished := at.pop(None, None):
        runs.complete(work, {id: trails[id] for id in finished[_ARRIVED]})
    if at:
        raise LookupError(f"The version has no step {min(map(str, at))}.")
    counts.add(work, version.journey_id, steps=reached)


def _begin(
    work: Work, version_id: UUID, node: Node, run_ids: Collection[int], heard: dict[int, set[str]]
) -> dict[Facts, list[int]]:
    """Do what the step does, and sort its runs by what is then known of them."""
    match node.step:
        case MessageStep():
            actions.queue_messages(work, version_id, node.id, run_ids)
        case LabelStep():
            actions.change_labels(work, node.step, run_ids)
        case EmitStep():
            actions.emit(work, node.step, run_ids)
        case BranchStep():
            return _sorted_out(run_ids, actions.fitting(work, node.step, run_ids), _FITS)
        case WaitForStep(event=event):
            met = {id for id in run_ids if event in heard.get(id, ())}
            for id in met:
                heard[id].remove(event)
            return _sorted_out(run_ids, met, _HEARD)
    return {_ARRIVED: list(run_ids)}


def _sorted_out(run_ids: Collection[int], some: set[int], theirs: Facts) -> dict[Facts, list[int]]:
    by_facts = {theirs: sorted(some), _ARRIVED: [id for id in run_ids if id not in some]}
    return {facts: ids for facts, ids in by_facts.items() if ids}
