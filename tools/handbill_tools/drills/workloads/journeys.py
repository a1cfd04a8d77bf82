"""Journeys: people start a trial, and some buy or opt out before they finish its lesson."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads import people
from handbill_tools.drills.workloads.people import MAY_HAVE_GONE, SKIPPED, Host, Turns
from handbill_tools.drills.workloads.workload import Episode, Workload

STARTED, FINISHED = "Trial Started", "Lesson Finished"
MESSAGES = "journey messages"


def _message(id: str) -> dict[str, str]:
    return {"id": id, "type": "message", "title": "Your trial", "message": f"({MESSAGES}: {id})"}


def _emit(id: str) -> dict[str, str]:
    return {"id": id, "type": "emit", "name": id}


# Whatever follows the lesson is known to come after a purchase or an opt-out, whose answer the
# drill has had by then. The welcome races with them.
_AFTER_THE_LESSON = [
    _message("praise"),
    {"type": "wait", "minutes": 30},
    _message("farewell"),
    _emit("finished"),
]
_STEPS = [
    _message("welcome"),
    _emit("welcomed"),
    {"type": "wait_for", "event": FINISHED, "minutes": 365 * 24 * 60, "then": _AFTER_THE_LESSON},
]
_RUNS = "SELECT user_id, status FROM journey_runs WHERE journey_id = '{}'"
_EMITTED = """SELECT data ->> 'name', data ->> 'userId' FROM feed_events
WHERE type = 'journey.step' AND subject_id = '{}'"""
_DELIVERIES = """SELECT key, user_id, status FROM deliveries
JOIN journey_steps AS step ON step.id = source_id
JOIN journey_versions AS version ON version.id = version_id WHERE journey_id = '{}'"""
_IN_A_WAIT = """SELECT FROM journey_runs
WHERE journey_id = '{}' AND status = 'ACTIVE' AND awaits IS NULL LIMIT 1"""


class Act(Enum):
    START = auto()
    BUY = auto()
    OPT_OUT = auto()
    FINISH = auto()


@dataclass
class Learner:
    id: str
    to_do: list[Act]
    done: set[Act] = field(default_factory=set)

    @property
    def is_done(self) -> bool:
        return not self.to_do

    @property
    def status(self) -> str:
        if Act.BUY in self.done:
            return "EXITED"
        return "COMPLETED" if Act.FINISH in self.done else "ACTIVE"

    def statuses_of(self, message: str) -> frozenset[str]:
        if not self.done & {Act.BUY, Act.OPT_OUT}:
            return MAY_HAVE_GONE
        return MAY_HAVE_GONE | SKIPPED if message == "welcome" else SKIPPED


class Journeys(Workload):
    jobs = nightly_jobs = ("feed_catch_up",)
    consumers = ("activity_writer", "feed_follow", "outreach_sender")
    providers = ("sendgrid",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._id = people.start_journey(
            scene, "Trial", trigger={"event": STARTED}, exitOn=["order.placed"], steps=_STEPS
        )
        self._learners = Turns(4, self._sign_up)

    def episodes(self) -> Mapping[Episode, int]:
        return {self._go_on: 10}

    def _sign_up(self, caller: Caller) -> Learner:
        id = f"learner-{caller.name}"
        Host(self.scene, caller).save_user(id, email=f"{id}@example.com")
        meanwhile = caller.random.choice(([], [], [Act.BUY], [Act.OPT_OUT]))
        return Learner(id, [Act.START, *meanwhile, Act.FINISH])

    def _go_on(self, caller: Caller) -> None:
        """Acts that come close together can overtake each other in the queue."""
        with self._learners.next(caller) as learner:
            for _ in range(min(caller.random.choice((1, 1, 3)), len(learner.to_do))):
                self._act(caller, learner.id, act := learner.to_do.pop(0))
                learner.done.add(act)

    def _act(self, caller: Caller, user: str, act: Act) -> None:
        host = Host(self.scene, caller)
        match act:
            case Act.START:
                for number in range(caller.random.choice((1, 2))):
                    host.report(user, STARTED, f"start-{number}")
            case Act.BUY:
                host.place_order(user, user, "course", 900)
            case Act.OPT_OUT:
                host.save_user(user, marketingOptOut=True)
            case Act.FINISH:
                host.report(user, FINISHED, "finish")

    def is_settled(self) -> bool:
        is_waiting = self.scene.rows(_IN_A_WAIT.format(self._id))
        return not (is_waiting or people.has_messages_under_way(self.scene))

    def check(self) -> None:
        scene, record = self.scene, self.record
        learners = {each.id: each for each in self._learners.everyone}
        for id, learner in learners.items():
            record.add("journey runs", f"{id} {learner.status}", 1, 1)
            for step in ("welcome", "welcomed"):
                record.add("journey steps", f"{step} {id}", learner.status != "EXITED", 1)
            for step in ("praise", "farewell", "finished") if learner.status == "COMPLETED" else ():
                record.add("journey steps", f"{step} {id}", 1, 1)
        scene.compare("journey runs", _RUNS.format(self._id))
        deliveries = scene.rows(_DELIVERIES.format(self._id))
        steps = [*deliveries, *scene.rows(_EMITTED.format(self._id))]
        record.compare("journey steps", (f"{step} {user}" for step, user, *_ in steps))
        for step, user, status in deliveries:
            allowed = learners[user].statuses_of(step)
            people.check_status(scene, "journey consent", f"{step} {user}", status, allowed)
        statuses = ((f"{step} {user}@example.com", status) for step, user, status in deliveries)
        people.compare_with_outbox(scene, MESSAGES, statuses)
        figures = scene.guide.call("GET", f"{people.JOURNEYS}/{self._id}/stats")
        runs = Counter(learner.status.lower() for learner in learners.values())
        for figure in ("active", "completed", "exited"):
            record.equal("journey figures", figure, figures[figure], runs[figure])
