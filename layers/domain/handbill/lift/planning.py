"""How many people an experiment will need, judged by what the shop's users have ordered lately."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from sqlalchemy import func, select, true

from handbill.audience.tables import User
from handbill.experiments.tables import Experiment
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.lift import statistics
from handbill.lift.statistics import Sums
from handbill.orders.tables import Order

LIFTS = (5, 10, 20, 50)
MOST_SAMPLED = 20_000
_DAYS_WITHOUT_WINDOW = 30


@dataclass(frozen=True)
class Plan:
    days: int
    usual: Sums
    """What a sample of the users ordered in the last `days`."""
    people_by_lift: dict[float, int | None]
    """For a lift in percent, how many must enter over all arms. None if it cannot be told."""


@allow(ADMINS.or_holding("Experiments_READ"))
def people_needed(work: Work, id: UUID, lifts: Sequence[float] = LIFTS) -> Plan:
    """It is a guide only, since those who enter may buy more often than the average user."""
    experiment = records.fetch(work, Experiment, id)
    days = experiment.window_days or _DAYS_WITHOUT_WINDOW
    usual, weights = _recent_sums(work, days), [arm.weight for arm in experiment.parsed_arms]
    needed = {lift: statistics.people_needed(usual, weights, lift / 100) for lift in lifts}
    return Plan(days, usual, needed)


def _recent_sums(work: Work, days: int) -> Sums:
    # Ids often rise with time, so the first users would not be typical. Every table page has the
    # same chance instead, by PostgreSQL's own estimate of the table's size.
    [[estimate]] = work.run("SELECT reltuples FROM pg_class WHERE oid = CAST('users' AS regclass)")
    percent = 100 * MOST_SAMPLED / max(estimate, MOST_SAMPLED)
    sample = User.__table__.tablesample(func.system(percent), seed=func.abs(0))
    people = select(sample.c.id).limit(2 * MOST_SAMPLED).subquery()
    spent = (
        select(func.sum(Order.revenue).label("revenue"))
        .where(Order.customer_id == people.c.id, Order.stands())
        .where(Order.placed_at >= work.now - timedelta(days))
        .lateral()
    )
    revenue = spent.c.revenue
    sums = select(func.count(), func.count(revenue), func.sum(revenue), func.sum(revenue * revenue))
    found = work.session.execute(sums.join_from(people, spent, true())).one()
    return Sums(*(int(each or 0) for each in found))
