"""The brand's page: what dresses every e-mail, beside an e-mail that wears it."""

from typing import Any

from handbill.console.forms.errors import in_sentences
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.image_field import image_field
from handbill.console.forms.kinds import PROSE
from handbill.console.forms.posted import Posted
from handbill.console.pages.messages import editor, previewing
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Problem
from handbill.messaging import brand, previews, starters
from handbill.messaging.content import Draft
from handbill.messaging.protocol import Channel
from handbill.messaging.tables import SourceKind

PAGES = Pages("/console/outreach/brand")
FORM = Form(
    Field("name", "Name", hint="Who the mail is from. It also stands in for the logo."),
    Field("color", "Colour", hint="For buttons and links, such as #1d4ed8."),
    image_field("logoUrl", "Logo"),
    Field("footer", "Footer", PROSE, "Such as why the reader is getting this."),
    Field(
        "postalAddress", "Postal address", PROSE, "Many countries require one in marketing mail."
    ),
    Field("replyTo", "Replies go to", hint="An e-mail address. If blank, the sender's.", wide=True),
)
_PREVIEW_PATH = editor.preview_action(PAGES, brand.read, brand.update)


@PAGES.get("", brand.read)
def page(visit: Visit) -> Show:
    draft = values = brand.read(visit.work).model_dump()
    if visit.sent:
        visit.sent = visit.sent._replace(action=visit.path)
        draft = FORM.read(visit.sent.posted)[0]
    shown = _sample(visit.work, draft)
    return Show(
        "messages/brand",
        "Outreach campaigns",
        form=FORM,
        values=values,
        shown=shown,
        preview_path=_PREVIEW_PATH,
    )


@PAGES.post("", brand.update)
def save(work: Work, posted: Posted) -> Done:
    brand.update(work, FORM.parse(brand.MessageBrandChanges, posted, edit=True))
    return Done("The brand is saved. Every e-mail that is sent from now on wears it.")


def _sample(work: Work, typed: dict[str, Any]) -> previewing.Shown:
    body = validate_input(previews.MessageDraft.model_validate, starters.ALL["welcome"].fields())
    draft = Draft.of(body, Channel.EMAIL, SourceKind.CAMPAIGN, previews.UNSAVED)
    try:
        unsaved = brand.Brand(
            **dict(validate_input(brand.MessageBrandChanges.model_validate, typed))
        )
        message = previews.of_draft(work, draft, unsaved_brand=unsaved)
    except Problem as problem:
        return previewing.Shown(Channel.EMAIL, error=in_sentences(problem, FORM))
    return previewing.showing(work, Channel.EMAIL, message)._replace(sender=unsaved.name)
