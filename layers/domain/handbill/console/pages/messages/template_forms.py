"""Writing a message template."""

from uuid import UUID

from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import FLAG
from handbill.console.forms.posted import Posted
from handbill.console.pages.messages.editor import Editor, preview_action
from handbill.console.pages.registry import Pages
from handbill.console.permissions import allowed
from handbill.console.visit import Done, Show, Visit
from handbill.host import template_editing
from handbill.kit.db.work import Work
from handbill.messaging import previews
from handbill.messaging.admin import templates
from handbill.messaging.protocol import Channel

PAGES = Pages("/console/outreach/templates")
EDITOR = Editor("channel", {channel.value: channel for channel in Channel}, data_name="data")
FORM = Form(
    Field(
        "key",
        "Key",
        hint="Your app sends it by this, such as order-receipt.",
        required=True,
        codes=("MESSAGE_TEMPLATE_KEY_TAKEN",),
    ),
    Field("name", "Name", hint="For your team."),
    choice("channel", "Channel", Channel),
    Field(
        "transactional",
        "Transactional",
        FLAG,
        "For receipts and the like, never for marketing: it also goes to those who opted out.",
    ),
    *EDITOR.content(),
    *EDITOR.options(),
)
_PREVIEW_PATH = preview_action(PAGES, previews.preview)


@PAGES.get("/new", templates.create)
def new(visit: Visit) -> Show:
    values = {"channel": Channel.EMAIL, "key": visit.query.get("starter")}
    return EDITOR.page(
        visit,
        "New template",
        FORM,
        values,
        preview_path=_PREVIEW_PATH,
        is_blank=True,
        submit="Create template",
    )


@PAGES.get("/<id>/edit", templates.read, template_editing.update)
def edit(visit: Visit, id: UUID) -> Show:
    values, back = templates.read(visit.work, id).model_dump(), f"{PAGES.base}/{id}"
    return EDITOR.page(visit, "Edit template", FORM, values, preview_path=_PREVIEW_PATH, back=back)


@PAGES.post("/<id>/edit", template_editing.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    current = templates.read(work, id).model_dump() if allowed(work.actor, templates.read) else {}
    body = EDITOR.changes(FORM, templates.MessageTemplateChanges, posted, current)
    template_editing.update(work, id, body)
    return Done("The template is saved.", f"{PAGES.base}/{id}")


PAGES.create_action("template", FORM, templates.create)
