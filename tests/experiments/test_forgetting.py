"""Erasure and retention delete entries, and leave an experiment's sums as they were."""

from uuid import UUID

import pytest

from handbill.experiments.tables import Experiment
from handbill.host import erasure
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from handbill.lift import sums
from handbill.retention import batches, expiry
from tests.experiments import trials
from tests.experiments.test_entries import enter
from tests.promotions.shop import line
from tests.racing import together

HOST = Actor(id="host", roles=frozenset({"SERVICE"}))
PEOPLE = [f"user-{n}" for n in range(7)]


def totals(trial):
    with transaction() as work:
        return sums.of_arms(work, work.session.get(Experiment, UUID(trial.id)))


@pytest.fixture
def trial(till, clock):
    """Three people spend 1,000, 2,000 and 3,000 in their windows. Two other orders do not count."""
    till.report("before", customerId=PEOPLE[0])
    clock.advance(minutes=1)
    trial = trials.running()
    enter(trial, *PEOPLE)
    for n, user in enumerate(PEOPLE[:3], start=1):
        till.report(user, customerId=user, lines=[line() | {"quantity": n}])
    clock.advance(days=15)
    till.report("after", customerId=PEOPLE[0])
    assert sum(arm.revenue for arm in totals(trial)) == 6000
    return trial


def test_erased_users_leave_the_totals_as_they_were(trial, till, sql, clock):
    before, queued_at = totals(trial), clock.now()
    for user in 2 * PEOPLE[:4]:
        till.host.delete(f"/host/users/{user}").raise_for_status()
    enter(trial, *PEOPLE, at=queued_at)
    assert trial.entered(sql).keys() == set(PEOPLE[4:])
    assert totals(trial) == before


def expire():
    with transaction(total_seconds=900) as work:
        expiry.expire(work, "experiment_entries")


def test_entries_expire_only_after_the_last_window(trial, sql, clock, configure, monkeypatch):
    configure(EVENT_RETENTION_DAYS=30)
    monkeypatch.setattr(batches, "ROWS_AT_A_TIME", 2)
    before, still_running = totals(trial), trials.running()
    enter(still_running, *PEOPLE)
    trial.stop()
    clock.advance(days=14 + 30)
    expire()
    assert len(trial.entered(sql)) == len(PEOPLE)
    clock.advance(minutes=1)
    expire()
    assert trial.entered(sql) == {}
    assert len(still_running.entered(sql)) == len(PEOPLE)
    assert totals(trial) == before


def test_erasure_beside_retention_counts_each_person_once(trial, till, sql, clock, monkeypatch):
    monkeypatch.setattr(batches, "ROWS_AT_A_TIME", 2)
    before = totals(trial)
    trial.stop()
    clock.advance(days=500)

    def erase():
        for user in reversed(PEOPLE):
            with transaction(HOST) as work:
                erasure.erase(work, user)

    together(expire, expire, erase)
    assert trial.entered(sql) == {}
    assert totals(trial) == before
