"""The form “Test this”, which attaches any kind of item to an experiment, or detaches it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated
from uuid import UUID

from pydantic import Field as Limits

from handbill.console.formats import local_day
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import CHECKS, CHOICE, FLAG, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.experiments.items import KINDS, PROMOTION, ItemKind
from handbill.console.pages.experiments.writing import CONTROL, NAME, TREATMENT, WINDOW
from handbill.console.pages.registry import Pages
from handbill.console.reads import tested_items
from handbill.console.reads.tested_items import TestedItem
from handbill.console.visit import Done, Show, Visit
from handbill.experiments.tables import Experiment, ExperimentStatus
from handbill.kit.api.fields import Name
from handbill.kit.api.models import Input, validate_input
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.text import UUID_TEXT
from handbill.lift import editing

PAGES = Pages("")
_NEW, _NONE = "new", "none"
_ENABLE = "enable"
"""Marks a promotion that was created disabled, so that nobody could get it before its test."""
_MIXED_RESULTS = (
    "Its experiment is running. The results will mix the days before and after this change."
)
_WHOM_IT_REACHES = {
    ExperimentStatus.DRAFT: "It reaches nobody until you start the experiment.",
    ExperimentStatus.RUNNING: "It reaches only the people in those arms.",
    ExperimentStatus.STOPPED: "The experiment has stopped, so it reaches nobody.",
}


class _ChosenTest(Input):
    experiment: str
    arms: list[str] = Limits(default_factory=list)
    name: Name | None = None
    control_percent: Annotated[int, Limits(ge=1, le=99)] = 50
    window_days: editing.WindowDays = WINDOW.default
    ignores_holdout: bool = False


def _form(offered: Sequence[Experiment], *, may_create: bool = True) -> Form:
    """Each experiment has a field for its own arms, which applies only when it is chosen."""
    is_new = ("experiment", _NEW)
    for_new = (
        replace(NAME, label="Its name", when=is_new, wide=True),
        Field(
            "controlPercent",
            "Percent of people in the control",
            WHOLE,
            "They do not get it. An even split gives an answer soonest.",
            required=True,
            default=50,
            when=is_new,
        ),
        replace(WINDOW, when=is_new),
    )
    choices = [
        *([(_NEW, "A new experiment")] if may_create else []),
        *((str(each.id), f"{each.name} ({each.status.lower()})") for each in offered),
        (_NONE, "No experiment"),
    ]
    return Form(
        Field(
            "experiment",
            "Experiment",
            CHOICE,
            "Put several things under one, and they share its control.",
            choices=choices,
            required=True,
            wide=True,
        ),
        *(for_new if may_create else ()),
        *map(_arms_field, offered),
        "Global holdout",
        Field("ignoresHoldout", "Also reach the people who are held out of all marketing", FLAG),
    )


def _arms_field(experiment: Experiment) -> Field:
    control, *others = (arm.key for arm in experiment.parsed_arms)
    return Field(
        "arms",
        f"Who gets it in {experiment.name}",
        CHECKS,
        f"The others are compared with “{control}”, which usually does not get it.",
        choices=[(key, key) for key in (control, *others)],
        required=True,
        when=("experiment", str(experiment.id)),
        alias=f"arms-{experiment.id}",
        wide=True,
    )


def _show(kind: ItemKind, visit: Visit, id: UUID) -> Show:
    name, tested = kind.name(visit.work, id), kind.tested(visit.work, id)
    may_create = visit.may(editing.create)
    current = tested.experiment.id if tested.experiment else None
    return Show(
        "experiments/test_this",
        f"Test {name}",
        form=_form(tested_items.joinable(visit.work, current), may_create=may_create),
        values={
            "experiment": current or (_NEW if may_create else _NONE),
            "arms": tested.arms,
            "name": name,
            "ignoresHoldout": tested.ignores_holdout,
        },
        hidden={_ENABLE: visit.query.get(_ENABLE, "")},
        back=f"{kind.base}/{id}",
    )


def _save(kind: ItemKind, work: Work, posted: Posted, id: UUID) -> Done:
    text, item_page = posted.text("experiment"), f"{kind.base}/{id}"
    joined = None if text in (_NEW, _NONE) else _find(work, text)
    chosen = _form([joined] if joined else []).parse(_ChosenTest, posted)
    before = kind.tested(work, id)
    changes: dict[str, object] = {"ignoresHoldout": chosen.ignores_holdout}
    done = Done("That is saved.", item_page)
    if text == _NEW:
        made = editing.create(work, _new_experiment(chosen))
        changes["experiment"] = {"id": str(made.id), "arms": [TREATMENT]}
        notice = f"The experiment is created, with this under it. {_WHOM_IT_REACHES[made.status]}"
        done = Done(notice, f"/console/experiments/{made.id}")
    elif joined and (joined is not before.experiment or chosen.arms != before.arms):
        changes["experiment"] = {"id": str(joined.id), "arms": chosen.arms}
        done = Done(f"It is under the experiment. {_WHOM_IT_REACHES[joined.status]}", item_page)
    elif not joined and before.experiment:
        _confirm_detaching(kind, work, posted, id)
        changes["experiment"] = None
    if changes.get("experiment") and _is_running(before):
        confirm(
            posted,
            Question("Change who gets it?", "Yes, change it", warnings=[_MIXED_RESULTS]),
        )
    if kind is PROMOTION and posted.text(_ENABLE) and changes.get("experiment"):
        changes["isActive"] = True
    kind.change(work, id, **changes)
    return done


def _find(work: Work, text: str) -> Experiment:
    return records.fetch(work, Experiment, UUID(text) if UUID_TEXT.fullmatch(text) else UUID(int=0))


def _new_experiment(chosen: _ChosenTest) -> editing.NewExperiment:
    weights = {CONTROL: chosen.control_percent, TREATMENT: 100 - chosen.control_percent}
    arms = [{"key": key, "weight": weight} for key, weight in weights.items()]
    body = {"name": chosen.name, "arms": arms, "windowDays": chosen.window_days}
    return validate_input(editing.NewExperiment.model_validate, body)


def _confirm_detaching(kind: ItemKind, work: Work, posted: Posted, id: UUID) -> None:
    before = kind.tested(work, id)
    warnings = [_MIXED_RESULTS] if _is_running(before) else []
    closes = before.experiment.last_window_closes_at if before.experiment else None
    if closes and work.now < closes:
        warnings.append(
            f"Orders count until {local_day(closes)}. If the control gets this before then,"
            " the results will understate what it changed."
        )
    if before.has_own_experiment:
        warnings.append("Its variants and its own holdout are removed, and cannot be restored.")
    confirm(
        posted,
        Question(
            f"Detach {kind.name(work, id)}?",
            "Yes, detach it",
            [
                "While it is live, it will reach everyone whom it targets, the control included."
                " If you do not want that, stop it on its own page first."
            ],
            warnings,
            about=before.experiment and before.experiment.status,
        ),
    )


def _is_running(item: TestedItem) -> bool:
    return item.experiment is not None and item.experiment.status is ExperimentStatus.RUNNING


def _declare(kind: ItemKind) -> None:
    path = f"{kind.base}/<id>/experiment"

    @PAGES.get(path, kind.read, kind.update, editing.search)
    def show(visit: Visit, id: UUID) -> Show:
        return _show(kind, visit, id)

    @PAGES.post(path, kind.update, editing.search)
    def save(work: Work, posted: Posted, id: UUID) -> Done:
        return _save(kind, work, posted, id)

    @PAGES.post(f"{path}/detach", kind.update)
    def detach(work: Work, posted: Posted, id: UUID) -> Done:
        if experiment := kind.tested(work, id).experiment:
            _confirm_detaching(kind, work, posted, id)
            kind.change(work, id, experiment=None)
        # A draft that a campaign's variants made goes with them, and so does its page.
        is_gone = experiment and experiment.deleted_at
        return Done("It is detached from the experiment.", f"{kind.base}/{id}" if is_gone else "")


for each in KINDS.values():
    _declare(each)
