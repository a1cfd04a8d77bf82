from handbill.experiments import entries
from handbill.kit.db.work import transaction
from tests.experiments import trials


def enter(trial, *user_ids, at=None):
    with transaction() as work:
        entries.enter(work, trial.gate, user_ids, at)


def test_every_arm_is_entered_and_a_repeat_changes_nothing(sql):
    trial = trials.running()
    control, treated = trial.user_in("control"), trial.user_in("treated")
    enter(trial, control, treated, control)
    enter(trial, treated)
    assert trial.entered(sql) == {control: "control", treated: "treated"}
