from datetime import timedelta
from uuid import UUID

import pytest

from handbill.audience import stand_ins
from handbill.audit import experiments as audit
from handbill.experiments import entries
from handbill.kit.db.work import transaction
from tests.experiments import trials
from tests.promotions.shop import NOW

HOUR = timedelta(hours=1)


def enter(trial, *user_ids, at=None):
    with transaction() as work:
        entries.enter(work, trial.gate, user_ids, at)


def test_every_arm_is_entered_and_a_repeat_changes_nothing(sql):
    trial = trials.running()
    control, treated = trial.user_in("control"), trial.user_in("treated")
    enter(trial, control, treated, control)
    enter(trial, treated)
    assert trial.entered(sql) == {control: "control", treated: "treated"}


def times(sql):
    return dict(sql("SELECT user_id, entered_at FROM experiment_entries"))


def test_the_earliest_time_stays_whichever_arrives_first(sql, clock):
    clock.set(NOW)
    trial, start = trials.running(), clock.now()
    for hours in (2, 1, 3):
        enter(trial, "ada", at=start + hours * HOUR)
    assert times(sql) == {"ada": start + HOUR}


def test_only_a_time_within_the_run_counts_however_late_it_arrives(sql, clock):
    clock.set(NOW)
    trial, start = trials.running(), clock.now()
    enter(trials.draft(), "draft")
    clock.advance(hours=2)
    trial.stop()
    for user, hours in {"early": -1, "within": 1, "late": 2}.items():
        enter(trial, user, at=start + hours * HOUR)
    assert times(sql).keys() == {"within"}


def test_an_erased_user_enters_again_only_once_created_anew(sql, till, clock):
    trial, before = trials.running(), clock.now()
    clock.advance(hours=1)
    till.host.delete("/host/users/ada").raise_for_status()
    clock.advance(hours=1)
    enter(trial, "ada", at=before)
    enter(trial, "ada")
    assert times(sql) == {}
    till.host.put("/host/users/ada", json={}).raise_for_status()
    enter(trial, "ada", at=before)
    enter(trial, "ada")
    assert times(sql) == {"ada": clock.now()}


@pytest.mark.parametrize("by_import", [False, True])
def test_a_user_takes_over_the_earlier_entry_of_their_stand_in(system, sql, till, clock, by_import):
    def import_users(*users):
        till.host.post("/host/users/import", json=users).raise_for_status()

    stand_in = stand_ins.id_for("ada@example.com")
    import_users({"email": "ada@example.com"})
    alone, earlier, later = (trials.running(id=UUID(int=n)) for n in (1, 2, 3))
    holdout, start = trials.holdout(), clock.now()
    for trial in (alone, earlier, later, holdout):
        enter(trial, stand_in, at=start + HOUR)
    enter(earlier, "ada", at=start + 2 * HOUR)
    enter(later, "ada", at=start)
    clock.advance(hours=3)
    if by_import:
        import_users({"id": "ada", "email": "ada@example.com"})
    else:
        till.host.put("/host/users/ada", json={"email": "ada@example.com"}).raise_for_status()
    system.run_job("feed_catch_up")

    found = sql(
        "SELECT CAST(experiment_id AS text), user_id, arm, entered_at FROM experiment_entries"
    )
    assert set(found) == {
        (alone.id, "ada", alone.arm_of(stand_in), start + HOUR),
        (earlier.id, "ada", earlier.arm_of(stand_in), start + HOUR),
        (later.id, "ada", later.arm_of("ada"), start),
        (holdout.id, stand_in, holdout.arm_of(stand_in), start + HOUR),
    }
    with transaction() as work:
        assert work.run(audit.CHECKS[0].sql()) == []
