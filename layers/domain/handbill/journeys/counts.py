"""How many runs entered and left a journey, and how many reached each of its steps."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from uuid import UUID

from sqlalchemy import func, select

from handbill.journeys.tables import JourneyCount
from handbill.kit.db.work import Work

# A step's id cannot have this character, so it marks the counts of the whole journey.
_WHOLE = "*"
_SENDS = ">"  # This, before a step's key, marks the count of its messages that were sent.

# A count is the sum of its rows. A writer adds to one that nobody has locked, or else makes one. So
# writers never wait for each other, and a count has only as many rows as it had writers at once.
_ADD = """
WITH wanted AS MATERIALIZED (
  SELECT key, amount, (
    SELECT id FROM journey_counts WHERE journey_id = :journey AND key = given.key
    LIMIT 1 FOR UPDATE SKIP LOCKED) AS free_id
  FROM unnest(CAST(:keys AS text[]), CAST(:amounts AS bigint[])) AS given (key, amount)
), added AS (
  UPDATE journey_counts SET count = count + amount FROM wanted WHERE id = free_id
)
INSERT INTO journey_counts (journey_id, key, count)
SELECT :journey, key, amount FROM wanted WHERE free_id IS NULL"""


@dataclass
class Counts:
    entered: int = 0
    completed: int = 0
    exited: int = 0
    steps: Counter[str] = field(default_factory=Counter)
    """The runs that have reached each step, by its key."""
    sends: Counter[str] = field(default_factory=Counter)
    kept_out: int = 0
    """The triggers that started no run, because of the journey's experiment."""

    @property
    def active(self) -> int:
        return self.entered - self.completed - self.exited


def add(
    work: Work,
    journey_id: UUID,
    *,
    entered: int = 0,
    completed: int = 0,
    exited: int = 0,
    kept_out: int = 0,
    steps: Mapping[str, int] | None = None,
) -> None:
    whole = {"entered": entered, "completed": completed, "exited": exited, "kept_out": kept_out}
    named = {_WHOLE + name: amount for name, amount in whole.items()} | dict(steps or {})
    if amounts := {key: amount for key, amount in named.items() if amount}:
        work.run(_ADD, journey=journey_id, keys=list(amounts), amounts=list(amounts.values()))


def add_sends(work: Work, journey_id: UUID, step: str, sent: int) -> None:
    if sent:
        work.run(_ADD, journey=journey_id, keys=[_SENDS + step], amounts=[sent])


def of(work: Work, journey_ids: Collection[UUID]) -> dict[UUID, Counts]:
    counts = {id: Counts() for id in journey_ids}
    counted = (JourneyCount.journey_id, JourneyCount.key)
    sums = select(*counted, func.sum(JourneyCount.count)).group_by(*counted)
    for id, key, total in work.session.execute(sums.where(JourneyCount.journey_id.in_(counts))):
        if key.startswith(_WHOLE):
            setattr(counts[id], key.removeprefix(_WHOLE), int(total))
        elif key.startswith(_SENDS):
            counts[id].sends[key.removeprefix(_SENDS)] = int(total)
        else:
            counts[id].steps[key] = int(total)
    return counts
