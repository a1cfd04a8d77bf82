"""Puts an item under an experiment, and finds the gates that an item must pass."""

from typing import Annotated, Any
from uuid import UUID

from pydantic import Field, StringConstraints
from sqlalchemy import select

from handbill.experiments.gates import MARKETED, Gate
from handbill.experiments.tables import Experiment, Testable
from handbill.kit.api.fields import ONE_LINE
from handbill.kit.api.models import Input, View
from handbill.kit.db import records
from handbill.kit.db.tables import Record
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid

MOST_ARMS = 10
LONGEST_ARM_KEY = 40
ArmKey = Annotated[str, StringConstraints(min_length=1, max_length=LONGEST_ARM_KEY), ONE_LINE]


class Attachment(Input):
    """The experiment that an item is under, and the arms whose people it reaches."""

    id: UUID
    arms: list[Annotated[str, Field(min_length=1, max_length=LONGEST_ARM_KEY)]] = Field(
        min_length=1, max_length=MOST_ARMS
    )


class AttachmentView(View):
    id: UUID
    arms: list[str]


def columns(work: Work, attachment: Attachment | None) -> dict[str, Any]:
    """Check an attachment, and give an item's columns for it. None detaches.

    The experiment is locked, so that it cannot lose an arm or be deleted before the commit.
    """
    if attachment is None:
        return {"experiment_id": None, "experiment_arms": []}
    experiment = work.session.get(
        Experiment, attachment.id, with_for_update={"read": True}, populate_existing=True
    )
    if experiment is None or experiment.deleted_at:
        raise Invalid({"experiment.id": "names no experiment"})
    if experiment.is_holdout:
        raise Invalid({"experiment.id": "names the global holdout, which takes no items"})
    keys = [arm.key for arm in experiment.parsed_arms]
    if unknown := [key for key in attachment.arms if key not in keys]:
        fault = f"has the unknown arm {unknown[0]}; the experiment's arms are {', '.join(keys)}"
        raise Invalid({"experiment.arms": fault})
    reached = [key for key in keys if key in attachment.arms]
    return {"experiment_id": experiment.id, "experiment_arms": reached}


def with_columns(work: Work, values: dict[str, Any]) -> dict[str, Any]:
    """A request's values, with `experiment`, if it is among them, turned into its columns."""
    if "experiment" not in values:
        return values
    others = {name: value for name, value in values.items() if name != "experiment"}
    return others | columns(work, values["experiment"])


def attach(work: Work, item: Record, attachment: Attachment | None) -> None:
    """The item's product must then outdate whatever it has cached of the item."""
    records.change(work, item, **columns(work, attachment))


def view(item: Testable) -> AttachmentView | None:
    return AttachmentView.model_validate(item.experiment) if item.experiment else None


def gate_of(work: Work, item: Testable) -> Gate | None:
    if item.experiment_id is None:
        return None
    return work.session.get_one(Experiment, item.experiment_id).gate(item.experiment_arms)


def holdout(work: Work) -> Gate | None:
    """The gate of the global holdout, if there is one now."""
    running = work.session.scalar(select(Experiment).where(Experiment.is_running_holdout()))
    return running.gate([MARKETED]) if running else None
