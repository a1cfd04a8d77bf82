"""Writing an outreach campaign, beside its preview and the size of its audience."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from uuid import UUID

from pydantic.alias_generators import to_camel

from handbill.console.forms.errors import in_sentences
from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import END, FLAG, LIST, PICK, PICKS, PROSE, START, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.messages import previewing
from handbill.console.pages.messages.editor import Editor, preview_action
from handbill.console.pages.offers.sources import OFFERS, TIERS
from handbill.console.pages.outreach import questions
from handbill.console.pages.registry import Pages
from handbill.console.permissions import allowed
from handbill.console.sources import COUNTRIES, SEGMENTS
from handbill.console.visit import Done, Show, Visit
from handbill.kit.api.fields import Name
from handbill.kit.api.models import Input, accepted_field_names, validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Problem
from handbill.messaging.rendering import personalising
from handbill.outreach.admin import campaigns, previews
from handbill.outreach.admin.bodies import OutreachChanges
from handbill.outreach.lifecycle import CHANNELS, OutreachType

PAGES = Pages("/console/outreach")
KINDS = [kind for kind in OutreachType if kind is not OutreachType.SMS]
EDITOR = Editor("type", {kind.value: CHANNELS.get(kind) for kind in OutreachType})
_IN_APP = ("type", *(kind.value for kind in KINDS if kind not in CHANNELS))
FORM = Form(
    Field("name", "Name", hint="For your team.", required=True),
    choice("type", "Type", KINDS, codes=("CAMPAIGN_ALREADY_DISPATCHED",)),
    Field("promotionalItemId", "Offer", PICK, source=OFFERS, choices=[("", "None")], wide=True),
    *EDITOR.content(),
    *EDITOR.options(),
    "Who gets it: leave all blank for everyone",
    Field("targetAudience.tiers", "Tiers", PICKS, source=TIERS),
    Field("targetAudience.countries", "Countries", PICKS, source=COUNTRIES),
    Field("targetAudience.userSegments", "Segments", PICKS, source=SEGMENTS, wide=True),
    Field(
        "targetAudience.excludeSegments", "Except these segments", PICKS, source=SEGMENTS, wide=True
    ),
    "When",
    Field("scheduledFrom", "From", START),
    Field("scheduledUntil", "Until", END),
    Field("priority", "Priority", WHOLE, "From 1 to 100.", required=True, default=50),
    Field("displaySettings.position", "Position", hint="As your app names it.", when=_IN_APP),
    Field("displaySettings.showOnPages", "On pages", LIST, when=_IN_APP),
    Field(
        "displaySettings.autoHideAfter",
        "Hide after",
        WHOLE,
        "In your app's unit of time.",
        when=_IN_APP,
    ),
    Field("displaySettings.dismissible", "People can close it", FLAG, default=True, when=_IN_APP),
    Field("description", "Notes", PROSE),
)
_PREVIEW_PATH = preview_action(PAGES, previews.preview)


class DraftPreview(NamedTuple):
    """A draft with its preview, or with the error that prevented one."""

    draft: Mapping[str, Any]
    preview: previews.SampleMessage | None
    error: str = ""
    shown: previewing.Shown | None = None
    """The real message, if the draft is of one that is sent."""

    @property
    def lacks_offer(self) -> bool:
        is_unlinked = bool(self.preview) and not self.draft.get("promotionalItemId")
        return is_unlinked and personalising.needs_offer(self._content)

    @property
    def needs_name(self) -> bool:
        return bool(self.preview) and personalising.needs_name(self._content)

    @property
    def needs_attribute(self) -> bool:
        return bool(self.preview) and personalising.needs_attribute(self._content)

    @property
    def left_out(self) -> str:
        if not isinstance(self.preview, previews.OutreachPreview):
            return ""
        return questions.left_out(self.preview.audience.left_out)

    @property
    def _content(self) -> personalising.Content:
        fields = personalising.Content._fields
        return personalising.Content._make(self.draft.get(to_camel(name)) for name in fields)


class NewCampaignQuery(Input):
    copy_of: UUID | None = None
    offer: UUID | None = None
    promotion: UUID | None = None
    segment: Name | None = None


def preview_draft(
    work: Work,
    draft: Mapping[str, Any],
    *,
    with_audience: bool = True,
    shown: previewing.Shown | None = None,
) -> DraftPreview:
    """Counting the audience may read every user, so a page that does not show it goes without."""
    preview_of = previews.preview if with_audience else previews.sample_message
    if not shown and (channel := EDITOR.channels.get(str(draft.get("type")))):
        shown = previewing.show(work, channel, draft)
    known = accepted_field_names(previews.OutreachDraft)
    try:
        wanted = {name: value for name, value in draft.items() if name in known and value}
        body = validate_input(previews.OutreachDraft.model_validate, wanted)
        return DraftPreview(draft, preview_of(work, body), shown=shown)
    except Problem as problem:
        return DraftPreview(draft, None, in_sentences(problem, FORM), shown)


@PAGES.get("/new", campaigns.create)
def new(visit: Visit) -> Show:
    start = visit.parse_query(NewCampaignQuery)
    values: dict[str, Any] = {"type": OutreachType.EMAIL, "promotionalItemId": start.offer}
    values |= {
        "promotionId": start.promotion,
        "targetAudience": {"userSegments": [start.segment] if start.segment else []},
    }
    if start.copy_of:
        values = campaigns.read(visit.work, start.copy_of).model_dump()
        values["name"] = f"{values['name']} (copy)"[:255]
    return _page(visit, "New campaign", values, submit="Save as draft", is_blank=not start.copy_of)


@PAGES.get("/<id>/edit", campaigns.read, campaigns.update)
def edit(visit: Visit, id: UUID) -> Show:
    values = campaigns.read(visit.work, id).model_dump()
    return _page(visit, "Edit campaign", values, back=f"{PAGES.base}/{id}")


@PAGES.post("/<id>/edit", campaigns.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    may_read = allowed(work.actor, campaigns.read)
    current = campaigns.read(work, id).model_dump() if may_read else {}
    campaigns.update(work, id, EDITOR.changes(FORM, OutreachChanges, posted, current))
    return Done("The campaign is saved.", f"{PAGES.base}/{id}")


def _page(visit: Visit, title: str, values: Mapping[str, Any], **more: Any) -> Show:
    page = EDITOR.page(
        visit, title, FORM, values, preview_path=_PREVIEW_PATH, template="outreach/form", **more
    )
    draft, shown = page.values["draft"], page.values["shown"]
    page.values["draft_preview"] = preview_draft(visit.work, draft, shown=shown)
    return page


PAGES.create_action("campaign", FORM, campaigns.create)
