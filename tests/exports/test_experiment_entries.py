from datetime import date

from handbill.experiments import entries
from handbill.kit.db.work import transaction
from tests.experiments import trials


def test_an_entry_is_exported_and_a_late_one_joins_its_day(night, warehouse, clock):
    trial, first_day = trials.running(), clock.now()
    for user in ("ada", "bob"):
        with transaction() as work:
            entries.enter(work, trial.gate, [user], at=first_day)
        night()
    found = warehouse("SELECT date, experiment_id, user_id, arm FROM experiment_entries ORDER BY 3")
    assert found == [(date(2030, 3, 1), trial.id, id, trial.arm_of(id)) for id in ("ada", "bob")]
