"""Writing message templates. `host.template_editing` changes and deletes them for an admin."""

from typing import Annotated, Any
from uuid import UUID

from pydantic import AfterValidator
from sqlalchemy import select

from handbill.kit.api.fields import Flag, Name, ShortText, Slug
from handbill.kit.api.models import optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.api.views import RecordView
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, NotFound
from handbill.media import uses
from handbill.media.tables import UseKind
from handbill.messaging import checks, coupons, previews, template_source
from handbill.messaging.content import (
    Body,
    ButtonLink,
    ImageLink,
    MessageFields,
    MessageFieldsView,
    with_utm_as_json,
)
from handbill.messaging.protocol import Channel
from handbill.messaging.tables import Delivery
from handbill.messaging.template_tables import MessageTemplate

_KEY_TAKEN = {
    "ix_message_templates_key": Conflict(
        "MESSAGE_TEMPLATE_KEY_TAKEN", "Another template already has this key."
    )
}


class MessageTemplateChanges(MessageFields):
    key: Slug = optional_not_null()
    name: Name | None = None
    channel: Channel = Channel.EMAIL
    transactional: Flag = False
    title: Name | None = None
    message: Body = optional_not_null()
    call_to_action: ShortText | None = None
    call_to_action_url: ButtonLink | None = None
    image_url: ImageLink | None = None


class NewMessageTemplate(MessageTemplateChanges):
    key: Slug
    message: Body


class MessageTemplateQuery(SearchQuery):
    channel: Channel | None = None
    transactional: bool | None = None


class MessageTemplateView(MessageFieldsView, RecordView):
    id: UUID
    key: str
    name: str | None
    channel: Channel
    transactional: bool
    title: Annotated[str | None, AfterValidator(lambda title: title or None)]
    message: str
    call_to_action: str | None
    call_to_action_url: str | None
    image_url: str | None
    sent_count: int
    notice_is_on: bool


@allow(ADMINS.or_holding("Outreach_CREATE"))
def create(work: Work, body: NewMessageTemplate) -> MessageTemplateView:
    """Create a message template, which the host sends by its key."""
    return view_of(work, add(work, **body.values()))


@allow(ADMINS.or_holding("Outreach_READ"))
def search(work: Work, query: MessageTemplateQuery) -> Page[MessageTemplateView]:
    """List message templates, by key."""
    found = select(MessageTemplate).where(
        MessageTemplate.deleted_at.is_(None),
        MessageTemplate.key.is_not(None),
        query.search_filter(MessageTemplate.key, MessageTemplate.name, MessageTemplate.title),
        *query.equality_filters(MessageTemplate, "channel", "transactional"),
    )
    found = found.order_by(MessageTemplate.key)
    return page_of(work, found, query, MessageTemplateView.model_validate)


@allow(ADMINS.or_holding("Outreach_READ"))
def read(work: Work, id: UUID) -> MessageTemplateView:
    """Read a message template."""
    return view_of(work, fetch(work, id))


def view_of(work: Work, template: MessageTemplate) -> MessageTemplateView:
    view = MessageTemplateView.model_validate(template)
    view.warnings = previews.warnings_of(work, template_source.draft_of(template))
    return view


def fetch(work: Work, id: UUID, *, lock: bool = False) -> MessageTemplate:
    """A template without a key is a 404, since it belongs to a journey's step."""
    template = records.fetch(work, MessageTemplate, id, lock=lock)
    if template.key is None:
        raise NotFound(MessageTemplate.noun)
    return template


def find(work: Work, key: str, *, lock: bool = False) -> MessageTemplate | None:
    found = select(MessageTemplate).filter_by(key=key, deleted_at=None)
    if lock:
        found = found.with_for_update(key_share=True).execution_options(populate_existing=True)
    return work.session.scalar(found)


def add(work: Work, **values: Any) -> MessageTemplate:
    with records.constraint_errors_as(_KEY_TAKEN):
        template = records.add(work, MessageTemplate, **_as_columns(values))
    _check(work, template)
    return template


def change(work: Work, template: MessageTemplate, **changes: Any) -> None:
    """Change a locked template. Its waiting messages are sent as it is now."""
    with records.constraint_errors_as(_KEY_TAKEN):
        records.change(work, template, **_as_columns(changes))
    _release_images(work, template)
    _check(work, template)


def discard(work: Work, template: MessageTemplate) -> None:
    """Delete a locked template. The sender skips its waiting messages when they fall due."""
    records.soft_delete(work, template)
    _release_images(work, template)


def _as_columns(values: dict[str, Any]) -> dict[str, Any]:
    if "title" in values:
        values["title"] = values["title"] or ""
    return with_utm_as_json(values)


def _check(work: Work, template: MessageTemplate) -> None:
    if not template.title and template.channel is not Channel.SMS:
        raise Invalid({"title": "is required"})
    if not template.message.strip():
        raise Invalid({"message": "must not be empty"})
    coupons.check(work, template)
    checks.check_draft(template_source.draft_of(template))
    uses.record(work, UseKind.MESSAGE_TEMPLATE, template.id, template.fields_with_images())


def _release_images(work: Work, template: MessageTemplate) -> None:
    """Messages that were sent, or are being sent, go on showing their images."""
    has_deliveries = select(Delivery.id).filter_by(source_id=template.id).exists()
    if not template.sent_count and not work.session.scalar(select(has_deliveries)):
        uses.forget(work, template.id)
