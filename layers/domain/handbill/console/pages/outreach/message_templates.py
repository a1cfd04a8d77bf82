"""Message templates: their list, what came of each, and the notices to advertisers."""

from uuid import UUID

from pydantic import TypeAdapter

from handbill.console.forms.confirming import Question
from handbill.console.forms.posted import Posted
from handbill.console.pages.messages import previewing
from handbill.console.pages.outreach.campaigns import TEST, test_outcome
from handbill.console.pages.registry import Pages
from handbill.console.reads import deliveries
from handbill.console.visit import Done, Show, Visit
from handbill.host import template_editing
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.messaging import template_source
from handbill.messaging.admin import notice_switches, template_sending, templates
from handbill.messaging.admin.notice_switches import NoticeSwitch
from handbill.messaging.notice_wording import FIRST_WORDING, NoticeKey
from handbill.messaging.protocol import Channel
from handbill.messaging.tables import DeliveryStatus

PAGES = Pages("/console/outreach/templates")
_WHEN_SENT = {
    NoticeKey.APPROVED: "When you approve their campaign.",
    NoticeKey.REJECTED: "When you reject it, with your reason.",
    NoticeKey.ENDED: "When its last ad ends, or you cancel it.",
}


@PAGES.get("", templates.search, notice_switches.search)
def listing(visit: Visit) -> Show:
    return Show(
        "outreach/templates",
        "Outreach campaigns",
        page=visit.listed(templates.search),
        channels=list(Channel),
        notices=visit.first_page(notice_switches.search).data,
        when_sent=_WHEN_SENT,
    )


@PAGES.get("/<id>", templates.read, template_sending.messages)
def detail(visit: Visit, id: UUID) -> Show:
    work = visit.work
    shown, messages = templates.read(work, id), visit.listed(template_sending.messages, id)
    user_ids = [each.user_id for each in messages.data]
    may_name = visit.may(deliveries.people)
    return Show(
        "outreach/template",
        shown.name or shown.key,
        shown=shown,
        preview=previewing.show_saved(work, shown.channel, shown.model_dump(), "data"),
        held_reason=template_source.why_held(templates.fetch(work, id), work.now),
        stats=template_sending.stats(work, id),
        uses=template_editing.usage(work, id).uses,
        is_notice=shown.key in FIRST_WORDING,
        messages=messages,
        people=deliveries.people(work, user_ids) if user_ids and may_name else {},
        statuses=list(DeliveryStatus),
        test=TEST,
    )


@PAGES.post("/<id>/test", template_sending.test_send)
def test(work: Work, posted: Posted, id: UUID) -> Done:
    """The test is filled in with the same sample data as the page's preview."""
    body = TEST.parse(template_sending.TemplateTest, posted)
    saved = templates.MessageTemplateView.model_validate(templates.fetch(work, id))
    body.data = previewing.guessed_data(saved.model_dump(), "data")
    return test_outcome(template_sending.test_send(work, id, body))


@PAGES.post("/notices", notice_switches.switch)
def switch_notice(work: Work, posted: Posted) -> Done:
    """A notice that is switched off for the first time gets its text, which can then be edited."""
    key = validate_input(TypeAdapter(NoticeKey).validate_python, posted.text("key"), "key")
    wanted = posted.text("to")
    notice = notice_switches.switch(work, key, NoticeSwitch(is_on=wanted == "on"))
    if wanted == "text":
        return Done("The notice is off. This is its text.", f"{PAGES.base}/{notice.template_id}")
    return Done(f"“{notice.name}” is {'on, from now' if notice.is_on else 'off'}.")


def _deleting(work: Work, id: UUID) -> Question:
    template = templates.fetch(work, id)
    template_editing.check_unused(work, template, "be deleted")
    effects = [
        f"Your app can no longer send “{template.key}”, and its waiting messages are skipped.",
        "It cannot be restored, nor can its figures. Links in what was sent still work.",
    ]
    return Question(f"Delete {template.label}?", "Yes, delete it", effects)


PAGES.button(
    "/<id>/delete", template_editing.remove, "The template is deleted.", PAGES.base, ask=_deleting
)
