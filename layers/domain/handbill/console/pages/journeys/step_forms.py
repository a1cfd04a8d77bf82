"""The form of each kind of step, and how its inputs map to the step's JSON and back."""

from collections.abc import Callable
from typing import NamedTuple

from sqlalchemy import func, select

from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import CHOICE, PICK, WHOLE
from handbill.console.forms.pickers import rows_source
from handbill.console.forms.typed_values import EXACT_TEXTS
from handbill.console.pages.journeys import event_fields
from handbill.console.pages.journeys.step_edits import Json
from handbill.console.pages.messages.editor import Editor
from handbill.journeys.definition import LONGEST_WAIT_MINUTES
from handbill.kit.errors import Invalid
from handbill.messaging.admin import templates
from handbill.messaging.protocol import Channel
from handbill.messaging.template_tables import MessageTemplate

EDITOR = Editor("channel", {channel.value: channel for channel in Channel}, data_name="event")
_UNITS = {"days": 24 * 60, "hours": 60, "minutes": 1}
_MARKETING_TEMPLATES = (
    select(MessageTemplate.key, func.coalesce(MessageTemplate.name, MessageTemplate.key))
    .filter_by(deleted_at=None, transactional=False)
    .where(MessageTemplate.key.is_not(None))
    .order_by(MessageTemplate.key)
)
_TEMPLATES = rows_source("templates", lambda _work: _MARKETING_TEMPLATES, templates.search)


class StepKind(NamedTuple):
    label: str
    type: str
    form: Form
    to_step: Callable[[Json], Json] = dict
    to_values: Callable[[Json], Json] = dict


def _length_fields(label: str) -> list[Field]:
    units = [(unit, unit.capitalize()) for unit in _UNITS]
    return [
        Field("length", label, WHOLE, required=True, default=1),
        Field("unit", "Unit", CHOICE, choices=units, required=True, default="days"),
    ]


def _minutes(values: Json) -> Json:
    if values["unit"] not in _UNITS:
        raise Invalid({"unit": "must be one of the choices offered"})
    minutes = values["length"] * _UNITS[values["unit"]]
    if not 1 <= minutes <= LONGEST_WAIT_MINUTES:
        longest = LONGEST_WAIT_MINUTES // _UNITS["days"]
        raise Invalid({"length": f"must be from 1 minute to {longest} days"})
    return {"minutes": minutes}


def _length(step: Json) -> Json:
    unit = next(unit for unit, minutes in _UNITS.items() if step["minutes"] % minutes == 0)
    return {"length": step["minutes"] // _UNITS[unit], "unit": unit}


def _without_unticked(values: Json) -> Json:
    return {name: value for name, value in values.items() if value is not False}


_LABELS = "With commas between them."
KINDS = {
    "message": StepKind(
        "Write a message",
        "message",
        Form(
            choice("channel", "Channel", Channel, default=Channel.EMAIL.value),
            *EDITOR.content(),
            *EDITOR.options(),
        ),
        _without_unticked,
    ),
    "template": StepKind(
        "Send a template",
        "message",
        Form(
            Field(
                "template",
                "Template",
                PICK,
                "A later edit of the template applies here too. Transactional ones are left out.",
                source=_TEMPLATES,
                required=True,
                wide=True,
            )
        ),
    ),
    "wait": StepKind("Wait", "wait", Form(*_length_fields("Wait for")), _minutes, _length),
    "wait_for": StepKind(
        "Wait for an event",
        "wait_for",
        Form(
            *event_fields.fields("Until the person", "order.placed"), *_length_fields("For at most")
        ),
        lambda values: {"event": event_fields.chosen(values), **_minutes(values)},
        lambda step: {**_length(step), **event_fields.values_for(step["event"])},
    ),
    "branch": StepKind("Branch", "branch", Form()),
    "label": StepKind(
        "Change labels",
        "label",
        Form(
            Field("add", "Labels to add", EXACT_TEXTS, _LABELS, wide=True),
            Field("remove", "Labels to remove", EXACT_TEXTS, _LABELS, wide=True),
        ),
    ),
    "emit": StepKind(
        "Tell your app",
        "emit",
        Form(
            Field(
                "name",
                "Name of the signal",
                hint="Your app's webhook gets it with the person's id. Such as call-customer.",
                required=True,
                wide=True,
            )
        ),
    ),
}


def kind_of(step: Json) -> str:
    return "template" if "template" in step else str(step["type"])
