"""Writing an experiment, and starting, stopping and deleting it."""

from uuid import UUID

from handbill.console.formats import counted
from handbill.console.forms.confirming import Question
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.experiments import wording
from handbill.console.pages.experiments.arms import ARMS, naming_arm_rows
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.experiments.lifecycle import DEFAULT_WINDOW_DAYS
from handbill.experiments.tables import Experiment, ExperimentStatus
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.lift import editing, switching

PAGES = Pages("/console/experiments")
CONTROL, TREATMENT = "Control", "Treatment"
NAME = Field("name", "Name", required=True)
WINDOW = Field(
    "windowDays",
    "Days that orders count",
    WHOLE,
    "For each person, from when they enter.",
    required=True,
    default=DEFAULT_WINDOW_DAYS,
)
FORM = Form(
    NAME,
    WINDOW,
    Field(
        "arms",
        "Arms",
        ARMS,
        "An arm is a group of people, chosen at random and in proportion to the weights. The first"
        " is the control, which the others are compared with. Empty a row to remove it.",
        required=True,
        default=[{"key": CONTROL, "weight": 50}, {"key": TREATMENT, "weight": 50}],
        codes=("EXPERIMENT_ARM_IN_USE",),
        wide=True,
    ),
)


@PAGES.get("/new", editing.create)
def new(_visit: Visit) -> Show:
    return Show("form", "New experiment", form=FORM, values=None, submit="Create experiment")


@PAGES.post("/new", editing.create)
def create(work: Work, posted: Posted) -> Done:
    with naming_arm_rows():
        made = editing.create(work, FORM.parse(editing.NewExperiment, posted))
    return Done("The experiment is created, as a draft.", f"{PAGES.base}/{made.id}")


@PAGES.get("/<id>/edit", editing.read, editing.update)
def edit(visit: Visit, id: UUID) -> Show:
    experiment = editing.read(visit.work, id)
    return Show(
        "form",
        "Rename experiment" if experiment.started_at else "Edit experiment",
        form=Form(NAME) if experiment.started_at else FORM,
        values=experiment.model_dump(),
        back=f"{PAGES.base}/{id}",
    )


@PAGES.post("/<id>/edit", editing.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    """If the experiment has started since the form was shown, a change to its arms is refused."""
    form = FORM if "arms" in posted.texts else Form(NAME)
    with naming_arm_rows():
        editing.update(work, id, form.parse(editing.ExperimentChanges, posted, edit=True))
    return Done("The experiment is saved.", f"{PAGES.base}/{id}")


def _read(work: Work, id: UUID) -> editing.ExperimentView:
    """Whoever may press a button is told what it will do, even if they may not read experiments."""
    return editing.view_of(work, records.fetch(work, Experiment, id))


def _before_starting(work: Work, id: UUID) -> Question | None:
    experiment = _read(work, id)
    if experiment.status is not ExperimentStatus.DRAFT:
        return None
    gets = {
        arm.key: [item.name for item in experiment.items if arm.key in item.arms]
        for arm in experiment.arms
    }
    control, *others = gets
    if experiment.items:
        warnings = [
            f"“{key}” gets just what the control gets, so it will show no difference."
            for key in others
            if all((key in item.arms) == (control in item.arms) for item in experiment.items)
        ]
    else:
        warnings = ["Nothing is under it, so nobody enters unless your app enters them."]
    return Question(
        f"Start {experiment.name}?",
        "Yes, start it",
        [
            *(
                f"“{key}”, {share} of people, gets {', '.join(gets[key]) or 'nothing'}."
                for key, share in wording.shares(experiment).items()
            ),
            "The arms and the days that orders count cannot change afterwards. What is under it"
            " keeps its own status and dates: starting the experiment activates nothing.",
        ],
        warnings,
        is_destructive=False,
        about=(experiment.arms, experiment.window_days),
    )


def _before_stopping(work: Work, id: UUID) -> Question | None:
    experiment = _read(work, id)
    if experiment.status is not ExperimentStatus.RUNNING:
        return None
    effects = ["Nobody else enters, and it cannot be started again."]
    if days := experiment.window_days:
        effects.append(f"Each person's orders still count until their {counted(days, 'day')} end.")
    if experiment.is_holdout:
        effects.append("Those who are held out get marketing again.")
    names = ", ".join(item.name for item in experiment.items)
    warnings = (
        [f"What is under it will reach nobody until you detach it: {names}."] if names else []
    )
    return Question(f"Stop {experiment.name}?", "Yes, stop it", effects, warnings)


def _before_deleting(work: Work, id: UUID) -> Question | None:
    experiment = _read(work, id)
    if experiment.items or experiment.status is ExperimentStatus.RUNNING:
        return None  # The operation refuses, and says why.
    lost = "Its results go with it. " if experiment.started_at else ""
    return Question(
        f"Delete {experiment.name}?", "Yes, delete it", [f"{lost}This cannot be undone."]
    )


PAGES.button("/<id>/start", switching.start, "The experiment is running.", ask=_before_starting)
PAGES.button("/<id>/stop", switching.stop, "The experiment is stopped.", ask=_before_stopping)
PAGES.button(
    "/<id>/delete", editing.remove, "The experiment is deleted.", PAGES.base, ask=_before_deleting
)
