"""Claims the runs that are due, and has them take their steps. The feed's functions call this.

A batch's steps commit with its runs, whose rows stay locked until then. So each step happens once,
whether a worker dies or several work on one journey.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from time import monotonic
from uuid import UUID

from handbill.audience import erasure_lock
from handbill.journeys import actions, gating, halting, runs, unread, uses
from handbill.journeys.advancing import Group, advance
from handbill.journeys.deciding import Facts
from handbill.journeys.tables import Journey, JourneyStatus, JourneyVersion
from handbill.kit import logs
from handbill.kit.db.work import Work, is_outage
from handbill.kit.feed.emitting import nudge_readers

RUNS_AT_A_TIME = 2000
TURN_SECONDS = 3.0
MOST_WORKERS = 3
"""How many may work on one journey at once."""
RETRY_AFTER = timedelta(minutes=5)
FAILED = "Its step failed, and will be tried again"
_SEARCH_SECONDS = 6.0  # This is how long a batch that fails is searched for the runs to blame.

_DUE = """
SELECT id FROM journeys, LATERAL (
  SELECT min(due_at) + paused_for AS due_at FROM journey_runs
  WHERE journey_id = journeys.id AND status = 'ACTIVE'
) AS first
WHERE status <> 'DRAFT' AND (deliveries_match IS DISTINCT FROM status
  OR status = 'ACTIVE' AND due_at <= :now OR status = 'ARCHIVED' AND due_at IS NOT NULL)
ORDER BY due_at NULLS FIRST"""
_TAKE_A_PLACE = """
SELECT place FROM generate_series(1, CAST(:most AS int)) AS place
WHERE pg_try_advisory_xact_lock(hashtextextended(CAST(:name AS text), place)) LIMIT 1"""
_CLAIM = f"""
WITH claimed AS MATERIALIZED (
  SELECT id, version_id, step, awaits, heard,
    coalesce(path[cardinality(path)] = step, false) AS has_waited
  FROM journey_runs
  WHERE journey_id = :journey AND status = 'ACTIVE' AND due_at <= :time
    AND user_id NOT IN ({unread.USER_IDS})
  ORDER BY due_at LIMIT :most FOR UPDATE SKIP LOCKED
)
SELECT version_id, step, has_waited, has_waited AND awaits IS NULL, heard, json_agg(id ORDER BY id)
FROM claimed GROUP BY 1, 2, 3, 4, 5"""


def due_journeys(work: Work) -> list[UUID]:
    """The journeys that have work to do, most overdue first. It reads one run of each."""
    return [id for (id,) in work.run(_DUE, now=work.now)]


def take_turn(work: Work, journey_id: UUID) -> Counter[str]:
    """Work on one journey for a few seconds, and wake others if there is more to do."""
    turn_ends = monotonic() + TURN_SECONDS
    done: Counter[str] = Counter()
    names = unread.names_that_matter(work, journey_id)
    # The limit on workers is what stops the nudges below from multiplying.
    while places := work.run(_TAKE_A_PLACE, name=f"journey {journey_id}", most=MOST_WORKERS):
        # An erasure locks the user and their deliveries before their runs, and this the reverse.
        erasure_lock.hold_up(work)
        journey = work.session.get_one(Journey, journey_id)
        has_more = halting.apply_status(work, journey, done)
        if journey.status is JourneyStatus.ACTIVE and not has_more:
            has_more = _step_a_batch(work, journey, names, done)
        if not has_more:
            break
        if monotonic() > turn_ends:
            for _ in range(1 if places[0][0] == MOST_WORKERS else 2):
                work.after_commit(nudge_readers)
            break
        work.checkpoint()
    return done


def _step_a_batch(work: Work, journey: Journey, names: list[str], done: Counter[str]) -> bool:
    """Return whether the batch was full."""
    time = journey.time_at(work.now)
    values = {"journey": journey.id, "time": time, "most": RUNS_AT_A_TIME}
    claimed = work.run(_CLAIM, **values, **unread.parameters(names))
    run_ids = [id for *_, ids in claimed for id in ids]
    if ended := gating.end_runs_kept_out(work, journey, run_ids):
        done["runs_exited"] += len(ended)
    by_version = defaultdict(list)
    for version_id, step, has_waited, has_heard, heard, ids in claimed:
        if going_on := [id for id in ids if id not in ended]:
            facts = Facts(has_waited, has_heard)
            by_version[version_id].append(Group(version_id, step, facts, heard, going_on))
    versions = [work.session.get_one(JourneyVersion, id) for id in by_version]
    if any(uses.labels_in(version.parsed) for version in versions):
        actions.lock_users(work, run_ids)
    search_ends = monotonic() + _SEARCH_SECONDS
    for groups in by_version.values():
        done += _advance_or_put_off(work, groups, time, search_ends)
    return len(run_ids) == RUNS_AT_A_TIME


def _advance_or_put_off(
    work: Work, groups: Sequence[Group], time: datetime, search_ends: float
) -> Counter[str]:
    """Halve what fails, so that only the runs which cannot go on are put off."""
    run_ids = [id for group in groups for id in group.run_ids]
    try:
        with work.savepoint():
            advance(work, groups, time)
    except Exception as error:
        if is_outage(error):
            raise
        if len(run_ids) == 1 or monotonic() > search_ends:
            logs.exception("a journey's step failed", version=str(groups[0].version_id))
            logs.add_to_metric("RefusedMessages", len(run_ids))
            runs.put_off(work, run_ids, time + RETRY_AFTER, FAILED)
            return Counter(runs_put_off=len(run_ids))
    else:
        return Counter(runs_stepped=len(run_ids))
    halves = (_advance_or_put_off(work, half, time, search_ends) for half in _halves(groups))
    return sum(halves, Counter())


def _halves(groups: Sequence[Group]) -> list[Sequence[Group]]:
    if middle := len(groups) // 2:
        return [groups[:middle], groups[middle:]]
    [group] = groups
    middle = len(group.run_ids) // 2
    return [
        [group._replace(run_ids=ids)] for ids in (group.run_ids[:middle], group.run_ids[middle:])
    ]
