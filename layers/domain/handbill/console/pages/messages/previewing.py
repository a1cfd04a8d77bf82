"""A message as its reader would get it, for the editor and for the pages that show one."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from handbill.console import mail_frame
from handbill.console.forms.errors import in_sentences
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import PICK, PROSE, Texts
from handbill.console.forms.posted import Posted
from handbill.console.sources import PEOPLE
from handbill.kit.api.models import accepted_field_names, validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.kit.http import json_body
from handbill.messaging import brand, coupons, notice_wording, previews, starters
from handbill.messaging.protocol import Channel
from handbill.messaging.rendering import personalising
from handbill.messaging.rendering.bounded_liquid import Mode


def _json_object(texts: Texts) -> dict[str, Any]:
    with suppress(Invalid):
        if isinstance(data := json_body.parse(texts[0].encode()), dict):
            return data
    raise ValueError('must be JSON in braces, such as {"total": "12.50"}')


READER = Field(
    "userId", "Who reads it", PICK, source=PEOPLE, choices=[("", "A sample user")], alias="reader"
)
DATA = Field(
    "data",
    "Sample data",
    PROSE._replace(read=_json_object),
    "What would come with the message. This is only for the preview, and is not saved.",
    alias="sampleData",
)
_LABELS = Form(
    READER,
    DATA,
    Field("callToAction", "Button text"),
    Field("callToActionUrl", "Button link"),
    Field("imageUrl", "Image"),
    Field("uniqueCodes", "A code of their own"),
    Field("codeValidDays", "Days that a code is valid"),
)

_LIQUID_TAG = re.compile(r"\{[{%][^{}]*\}")
_COUPON_FIELD = re.compile(r"(?<![\w.])coupon\.(\w+)")
_SAMPLES = [notice_wording.SAMPLE_DATA, *(each.data for each in starters.ALL.values() if each.data)]


class Shown(NamedTuple):
    """A preview, or the error that prevented one."""

    channel: Channel
    message: previews.MessagePreview | None = None
    error: str = ""
    frame: str | None = None
    """The address of an e-mail's HTML."""
    sender: str | None = None
    image_url: str | None = None


def fields_for(work: Work, data_name: str | None) -> list[Field]:
    """What this person can choose about a preview."""
    return [*([READER] if PEOPLE.is_open_to(work) else []), *([DATA] if data_name else [])]


def show(
    work: Work,
    channel: Channel,
    draft: Mapping[str, Any],
    posted: Posted | None = None,
    data_name: str | None = None,
) -> Shown:
    """Preview a draft whose keys are the API's. `posted` may choose the `READER` and `DATA`."""
    known = accepted_field_names(previews.MessageDraft)
    wanted = {name: value for name, value in draft.items() if name in known and value}
    warnings = []
    if not wanted.get("promotionId"):
        stand_in = {name: _without_coupon(value) for name, value in wanted.items()}
        if stand_in != wanted:
            warnings.append(
                "The code is a stand-in. Pick a promotion under Coupon before you save."
            )
        wanted = stand_in | {"uniqueCodes": False, "codeValidDays": None}
    chosen, faults = Form(READER, DATA).read(posted or Posted({}))
    wanted |= {"channel": channel.value, "userId": chosen.get("userId")}
    if data_name:
        wanted[data_name] = chosen.get("data", {})
    try:
        if "data" in faults:
            raise Invalid({"data": faults["data"]})
        message = previews.preview(
            work, validate_input(previews.MessageDraft.model_validate, wanted)
        )
    except Problem as problem:
        return Shown(channel, error=in_sentences(problem, _LABELS))
    message = message.model_copy(update={"warnings": [*warnings, *message.warnings]})
    return showing(work, channel, message)._replace(image_url=wanted.get("imageUrl"))


def _without_coupon(value: Any) -> Any:
    """A text that uses `coupon` cannot be saved without a promotion, but it is worth seeing."""
    if not isinstance(value, str):
        return value

    def stand_in(variable: re.Match[str]) -> str:
        return f"'{coupons.SAMPLE_CODE}'" if variable[1] == "code" else "nil"

    return _LIQUID_TAG.sub(lambda tag: _COUPON_FIELD.sub(stand_in, tag[0]), value)


def show_saved(work: Work, channel: Channel, saved: Mapping[str, Any], data_name: str) -> Shown:
    sample = json.dumps(guessed_data(saved, data_name))
    return show(work, channel, saved, Posted({DATA.key: [sample]}), data_name)


def showing(work: Work, channel: Channel, message: previews.MessagePreview) -> Shown:
    frame = mail_frame.address_of(work.actor, message.html) if message.html else None
    return Shown(channel, message, frame=frame, sender=brand.load(work).name)


def guessed_data(draft: Mapping[str, Any], data_name: str | None) -> dict[str, Any]:
    """Sample data for a saved message: a sample that fits it, or else each value's own name."""
    data: dict[str, Any] = {}
    for source in draft.values():
        if not data_name or not isinstance(source, str) or f"{data_name}." not in source:
            continue
        with suppress(personalising.BadTemplate):
            for root, *path in personalising.variables_in(source, Mode.TEXT):
                if root == data_name and path:
                    _add(data, [str(step) for step in path])
    for sample in _SAMPLES:
        if data and data.keys() <= sample.keys():
            return dict(sample)
    return data


def _add(data: dict[str, Any], path: list[str]) -> None:
    *groups, last = path
    for group in groups:
        if not isinstance(data.get(group), dict):
            data[group] = {}
        data = data[group]
    is_link = last.lower().endswith(("url", "link"))
    data.setdefault(last, "https://example.com/" if is_link else f"[{last}]")
