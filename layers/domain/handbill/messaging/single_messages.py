"""The host's messages to one person: accepting one, and saying what became of it."""

from sqlalchemy import select

from handbill.audience.tables import User
from handbill.kit.api.fields import HostId, Slug
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, NotFound
from handbill.messaging import message_ids, template_source
from handbill.messaging.admin import templates
from handbill.messaging.message_data import MessageData
from handbill.messaging.message_views import MessageView
from handbill.messaging.rendering import composing
from handbill.messaging.tables import Delivery, SourceKind
from handbill.messaging.template_tables import MessageTemplate


class NewMessage(Input):
    template: Slug
    user_id: HostId
    data: MessageData | None = None


class AcceptedMessage(View):
    id: str


@allow(HOST)
def send(work: Work, body: NewMessage) -> AcceptedMessage:
    """Send a template to one user. Consent is checked when the message goes out."""
    if not (template := templates.find(work, body.template)):
        raise NotFound(MessageTemplate.noun, template=body.template)
    # The lock makes an erasure wait, so that it finds this message and its data.
    user = select(User.id).filter_by(id=body.user_id).with_for_update(read=True)
    if work.session.scalar(user) is None:
        raise NotFound(User.noun)
    if why := template_source.why_held(template, work.now):
        raise Conflict("MESSAGE_TEMPLATE_HELD", f"{why}, so the template is not sent.")
    composing.connect(template_source.draft_of(template))
    delivery = template_source.add_message(work, template, body.user_id, body.data)
    return AcceptedMessage(id=message_ids.of(delivery.id))


@allow(HOST)
def read(work: Work, id: str) -> MessageView:
    """Read what became of a message to one person."""
    delivery_id = message_ids.delivery_id(id)
    delivery = work.session.get(Delivery, delivery_id) if delivery_id else None
    if delivery is None or delivery.source_kind is not SourceKind.TEMPLATE:
        raise NotFound("Message")
    return MessageView.of(delivery, work.session.get_one(MessageTemplate, delivery.source_id))
