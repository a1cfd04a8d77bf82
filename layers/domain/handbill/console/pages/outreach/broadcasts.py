"""Broadcasts: messages that are sent at once, after the admin confirms how many they reach."""

from handbill.console.formats import number
from handbill.console.forms.confirming import confirm
from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import CHOICE, LIST, PICKS, PROSE
from handbill.console.forms.posted import Posted
from handbill.console.pages.messages.editor import GREETING
from handbill.console.pages.outreach import questions
from handbill.console.pages.outreach.campaigns import list_values
from handbill.console.pages.outreach.writing import preview_draft
from handbill.console.pages.registry import Pages
from handbill.console.sources import PEOPLE
from handbill.console.visit import Done, Show, ShowAgain, Visit
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.messaging.checks import check_templates
from handbill.messaging.protocol import Channel
from handbill.messaging.providers.sns import LONGEST_TEXT
from handbill.messaging.rendering import composing, personalising
from handbill.outreach.admin import campaigns, forecasts, previews, sending
from handbill.outreach.tables import OutreachCampaign

PAGES = Pages("/console/outreach/broadcasts")
_WITH_TITLE = ("channel", "EMAIL", "PUSH")
FORM = Form(
    choice("channel", "Channel", Channel, default="EMAIL"),
    Field(
        "all",
        "To",
        CHOICE._replace(read=lambda texts: texts[0] == "all"),
        choices=[("", "Some people"), ("list", "A pasted list"), ("all", "Every customer")],
    ),
    Field("userIds", "People", PICKS, source=PEOPLE, required=True, wide=True, when=("all", "")),
    Field(
        "userIds",
        "List",
        LIST._replace(widget="prose"),
        "Your app's ids for its users, with commas between, or one on each line.",
        required=True,
        when=("all", "list"),
        alias="pasted",
    ),
    Field("title", "Title", required=True, wide=True, when=_WITH_TITLE),
    Field(
        "message",
        "Message",
        PROSE,
        f"To greet by name, write “{GREETING}”. "
        "An attribute is written as in {{ user.attributes.plan }}.",
        required=True,
    ),
    Field("callToAction", "Button text", when=_WITH_TITLE),
    Field("callToActionUrl", "Button link", when=_WITH_TITLE),
)


@PAGES.get("", campaigns.search)
def listing(visit: Visit) -> Show:
    return Show(
        "outreach/broadcasts", "Outreach campaigns", **list_values(visit, of_broadcasts=True)
    )


@PAGES.get("/new", sending.broadcast)
def new(visit: Visit) -> Show:
    draft = {}
    if visit.sent:
        # The preview button posts this form to another address. What was typed is kept either way.
        visit.sent = visit.sent._replace(action=visit.path)
        draft = FORM.read(visit.sent.posted)[0]
    draft["type"] = sending.TYPES.get(draft.get("channel", ""), sending.TYPES[Channel.EMAIL])
    shown = preview_draft(visit.work, draft | {"userIds": None}, with_audience=False)
    return Show(
        "outreach/broadcast",
        "New broadcast",
        form=FORM,
        values=None,
        submit="Review",
        draft_preview=shown,
    )


@PAGES.post("/preview", previews.preview, repeatable=True)
def preview(_work: Work, _posted: Posted) -> ShowAgain:
    return ShowAgain(None)


@PAGES.post("/new", sending.broadcast)
def send(work: Work, posted: Posted) -> Done:
    body = FORM.parse(sending.Broadcast, posted)
    draft = OutreachCampaign(**body.as_campaign(), target_audience={})
    check_templates(None, None, content := personalising.Content.of(draft))
    if personalising.needs_offer(content):
        raise Invalid({"message": "needs an offer, which only a campaign can have"})
    forecast = forecasts.of_first_send(work, draft, body.user_ids)
    if body.channel is Channel.SMS:
        length = forecasts.longest_message(work, draft, body.user_ids)
        if length > LONGEST_TEXT:
            limit = f"a text message holds {number(LONGEST_TEXT)}"
            raise Invalid({"message": f"has up to {number(length)} characters, and {limit}"})
    if not forecast.people:
        why = questions.left_out(forecast.left_out)
        why = f"Left out: {why}." if why else "You have no users yet."
        raise Conflict("NOBODY_TO_SEND_TO", f"It would reach nobody, so it was not sent. {why}")
    # A provider that is not set up is said before the question.
    composing.connect(draft.draft())
    confirm(posted, questions.broadcasting(work, draft, forecast))
    sent = sending.broadcast(work, body)
    notice = f"The broadcast is being sent to {questions.people(forecast.people)}."
    return Done(notice, f"/console/outreach/{sent.id}")
