"""Makes experiments straight in the database. They outdate no cache, so make them first."""

from uuid import UUID

from handbill.experiments import assignment, gates
from handbill.experiments.assignment import Arm
from handbill.experiments.tables import Experiment, ExperimentStatus
from handbill.kit.db import records
from handbill.kit.db.work import transaction

ARMS = (Arm("control", 1), Arm("treated", 1))


class Trial:
    def __init__(self, experiment):
        self.id = str(experiment.id)
        self.arms = experiment.parsed_arms
        self.gate = experiment.gate()

    def reaching(self, *arms):
        """An item's `experiment` field. It reaches every arm but the control, unless told."""
        return {"id": self.id, "arms": list(arms) or [arm.key for arm in self.arms[1:]]}

    def arm_of(self, user_id):
        return assignment.arm_of(self.id, self.arms, user_id)

    def users_in(self, arm, count):
        ids = (f"user-{number}" for number in range(1_000_000))
        theirs = (id for id in ids if self.arm_of(id) == arm)
        return [next(theirs) for _ in range(count)]

    def user_in(self, arm):
        return self.users_in(arm, 1)[0]

    def entered(self, sql):
        """The arm of each user id that has entered."""
        query = "SELECT user_id, arm FROM experiment_entries WHERE experiment_id = :id"
        return dict(sql(query, id=self.id))

    def stop(self):
        with transaction() as work:
            experiment = records.fetch(work, Experiment, UUID(self.id))
            experiment.status, experiment.stopped_at = ExperimentStatus.STOPPED, work.now


def draft(arms=ARMS, **values):
    return _add(arms, ExperimentStatus.DRAFT, values)


def running(arms=ARMS, **values):
    """Give an `id` where a test's figures depend on who is in which arm."""
    return _add(arms, ExperimentStatus.RUNNING, values)


def holdout(percent=10, **values):
    return running(gates.holdout_arms(percent), is_holdout=True, window_days=None, **values)


def _add(arms, status, values):
    with transaction() as work:
        usual = {
            "name": "Spring test",
            "window_days": 14,
            "started_at": work.now if status is ExperimentStatus.RUNNING else None,
            "created_by": "tester",
            "created_at": work.now,
            "updated_at": work.now,
        }
        stored_arms = [Arm(*arm)._asdict() for arm in arms]
        experiment = Experiment(arms=stored_arms, status=status, **usual | values)
        work.session.add(experiment)
        work.session.flush()
        return Trial(experiment)
