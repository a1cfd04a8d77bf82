"""The page on which a segment is made or edited."""

import json
from hashlib import sha256
from typing import Any
from uuid import UUID

from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import PROSE
from handbill.console.forms.posted import Posted
from handbill.console.pages.registry import Pages
from handbill.console.pages.segments.conditions import Json
from handbill.console.pages.segments.listing import PAGES as LISTING
from handbill.console.pages.segments.rule_editor import RuleEditor, count_action, finished_rule
from handbill.console.visit import Done, Show, Visit
from handbill.host import segment_editing as editing
from handbill.kit.api.models import Input, validate_input
from handbill.kit.db.work import Work
from handbill.segments import previews, reading

PAGES = Pages(LISTING.base)
FORM = Form(
    Field("name", "Name", required=True, codes=("SEGMENT_NAME_TAKEN", "SEGMENT_IN_USE"), wide=True),
    Field("description", "Description", PROSE),
)
_COUNT = count_action(PAGES, previews.preview)
_RULE_AS_SHOWN = "ruleWas"


class _Details(Input):
    """The form's fields, which the operation's own body checks later."""

    name: str | None = None
    description: str | None = None


@PAGES.get("/new", editing.create)
def new(visit: Visit) -> Show:
    return _show(visit, "New segment", "Create segment", PAGES.base, None)


@PAGES.get("/<id>/edit", reading.read, editing.update)
def edit(visit: Visit, id: UUID) -> Show:
    segment = reading.read(visit.work, id).model_dump(mode="json")
    return _show(visit, "Edit segment", "Save", f"{PAGES.base}/{id}", segment)


@PAGES.post("/new", editing.create)
def create(work: Work, posted: Posted) -> Done:
    body = FORM.parse(_Details, posted).changes() | {"rule": finished_rule(posted)}
    made = editing.create(work, validate_input(editing.NewSegment.model_validate, body))
    return Done("The segment is created.", f"{PAGES.base}/{made.id}")


@PAGES.post("/<id>/edit", editing.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    """A rule that was not touched is not sent, so that a colleague's edit of it stays."""
    body, rule = FORM.parse(_Details, posted, edit=True).changes(), finished_rule(posted)
    if _digest(rule) != posted.text(_RULE_AS_SHOWN):
        body["rule"] = rule
    editing.update(work, id, validate_input(editing.SegmentChanges.model_validate, body))
    return Done("The segment is saved.", f"{PAGES.base}/{id}")


def _digest(rule: Json | None) -> str:
    return sha256(json.dumps(rule, default=str).encode()).hexdigest()[:16]


def _show(visit: Visit, title: str, submit: str, back: str, segment: dict[str, Any] | None) -> Show:
    rule = RuleEditor(visit, _COUNT, segment["rule"] if segment else None)
    if rule.sent:
        texts = rule.sent.posted.texts
        hidden = {name: rule.sent.posted.text(name) for name in ("was", _RULE_AS_SHOWN)}
    else:
        texts = {name: list(each) for name, each in FORM.initial_texts(segment).items()}
        hidden = {"was": FORM.digest(texts), _RULE_AS_SHOWN: _digest(rule.as_json)}
    return Show(
        "segments/builder",
        title,
        form=FORM,
        texts=texts,
        hidden=hidden,
        rule=rule,
        rule_heading="Who is in it",
        submit=submit,
        back=back,
    )
