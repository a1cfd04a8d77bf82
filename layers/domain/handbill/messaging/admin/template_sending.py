"""Before and after a template is sent: a test, its messages and its figures."""

from uuid import UUID

from sqlalchemy import select

from handbill.kit.api.fields import HostId
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.messaging import notice_wording, template_source
from handbill.messaging.admin import templates
from handbill.messaging.message_data import MessageData
from handbill.messaging.message_views import MessageView
from handbill.messaging.results import figures
from handbill.messaging.results.figures import MessageFigures
from handbill.messaging.sending import trial_sends
from handbill.messaging.sending.trial_sends import TestResult, TestSend
from handbill.messaging.tables import Delivery, DeliveryStatus


class TemplateTest(TestSend):
    data: MessageData | None = None


class MessageQuery(PageQuery):
    status: DeliveryStatus | None = None
    user_id: HostId | None = None


class TemplateStats(MessageFigures):
    """What came of a template's messages."""


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def test_send(work: Work, id: UUID, body: TemplateTest) -> TestResult:
    """Send a template to one user now, as a test. Nothing is counted."""
    template, data = templates.fetch(work, id), body.data
    if data is None and template.key in notice_wording.FIRST_WORDING:
        data = notice_wording.SAMPLE_DATA
    return trial_sends.send(work, template_source.draft_of(template), body.user_id, data)


@allow(ADMINS.or_holding("Outreach_READ"))
def messages(work: Work, id: UUID, query: MessageQuery) -> Page[MessageView]:
    """List a template's messages, newest first."""
    template = templates.fetch(work, id)
    found = select(Delivery).where(
        Delivery.source_id == id, *query.equality_filters(Delivery, "status", "user_id")
    )
    found = found.order_by(Delivery.id.desc())
    return page_of(work, found, query, lambda delivery: MessageView.of(delivery, template))


@allow(ADMINS.or_holding("Outreach_READ"))
def stats(work: Work, id: UUID) -> TemplateStats:
    """Report on a template's messages, its links and the orders that it brought."""
    templates.fetch(work, id)
    return TemplateStats(**dict(figures.of(work, [id])[id]))
