"""Switching the notices to advertisers on and off."""

from uuid import UUID

from sqlalchemy import func, select

from handbill.kit.api.fields import Flag
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageMeta, PageQuery
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.feed.tables import FeedEvent
from handbill.messaging import template_source
from handbill.messaging.admin import templates
from handbill.messaging.notice_wording import FIRST_WORDING, NoticeKey
from handbill.messaging.protocol import Channel
from handbill.messaging.rendering import composing
from handbill.messaging.template_tables import MessageTemplate


class NoticeSwitch(Input):
    is_on: Flag


class NoticeView(View):
    key: NoticeKey
    name: str
    is_on: bool
    template_id: UUID | None


@allow(ADMINS.or_holding("Outreach_READ"))
def search(work: Work, query: PageQuery) -> Page[NoticeView]:
    """List the notices to advertisers, and whether each is on."""
    keys = list(NoticeKey)[(query.page - 1) * query.limit :][: query.limit]
    return Page(
        data=[_view(key, templates.find(work, key)) for key in keys],
        meta=PageMeta(page=query.page, limit=query.limit, total=len(NoticeKey)),
    )


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def switch(work: Work, key: NoticeKey, body: NoticeSwitch) -> NoticeView:
    """Switch a notice on or off. Either makes its template, if there is none yet."""
    work.advisory_lock("notice_switches")
    template = templates.find(work, key, lock=True) or templates.add(
        work,
        key=key.value,
        channel=Channel.EMAIL,
        transactional=True,
        **FIRST_WORDING[key]._asdict(),
    )
    if body.is_on and not template.notice_is_on:
        composing.connect(template_source.draft_of(template))
        template.notice_after_seq = work.session.scalar(select(func.max(FeedEvent.seq))) or 0
    records.change(work, template, notice_is_on=body.is_on)
    return _view(key, template)


def _view(key: NoticeKey, template: MessageTemplate | None) -> NoticeView:
    return NoticeView(
        key=key,
        name=FIRST_WORDING[key].name,
        is_on=bool(template and template.notice_is_on),
        template_id=template.id if template else None,
    )
