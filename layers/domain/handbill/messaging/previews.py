"""The real message that a draft makes, for a chosen or a sample user. Nothing is stored or sent."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from handbill.audience.tables import FREE_TIER, User
from handbill.kit.api.fields import Flag, HostId, LongText, ShortText
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.messaging import brand, checks, composing, coupons, personalising, recipients
from handbill.messaging.content import Body, ButtonLink, Draft, ImageLink, MessageFields
from handbill.messaging.protocol import Channel
from handbill.messaging.recipients import Recipient
from handbill.messaging.tables import SourceKind
from handbill.subscriptions.tables import Offer

READERS_AND_WRITERS = ADMINS.or_holding("Outreach_READ", "Outreach_CREATE", "Outreach_UPDATE")
_MAY_SEE_USERS = ADMINS.or_holding("Users_READ")
UNSAVED = UUID(int=0)


class MessageDraft(MessageFields):
    channel: Channel = Channel.EMAIL
    title: LongText = ""
    message: Body = ""
    call_to_action: ShortText | None = None
    call_to_action_url: ButtonLink | None = None
    image_url: ImageLink | None = None
    transactional: Flag = False
    promotional_item_id: UUID | None = None
    user_id: HostId | None = None
    data: dict[str, Any] | None = None
    event: dict[str, Any] | None = None


class MessagePreview(View):
    subject: str
    html: str
    text: str
    warnings: list[str]


@allow(READERS_AND_WRITERS)
def preview(work: Work, body: MessageDraft) -> MessagePreview:
    """Show a message as it would be sent. Choosing its user also needs `Users_READ`."""
    if body.data is not None and body.event is not None:
        raise Invalid({"event": "cannot be given with data"})
    offer = body.promotional_item_id and work.session.get(Offer, body.promotional_item_id)
    if body.promotional_item_id and not offer:
        raise Invalid({"promotionalItemId": "is not an offer that exists"})
    data_name = "event" if body.event is not None else "data" if body.data is not None else None
    draft = Draft.of(
        body,
        body.channel,
        SourceKind.TEMPLATE if data_name else SourceKind.CAMPAIGN,
        UNSAVED,
        transactional=body.transactional,
        offer=offer or None,
        data_name=data_name,
    )
    return of_draft(work, draft, user_id=body.user_id, data=body.event or body.data)


def of_draft(
    work: Work, draft: Draft, *, user_id: str | None = None, data: Mapping[str, Any] | None = None
) -> MessagePreview:
    """Its links count nothing and unsubscribe nobody, and a unique code is only a sample."""
    checks.check_draft(draft)
    reader = _sample_reader() if user_id is None else _reader(work, draft, user_id)
    given = {"brand": brand.load(work), "data": data, "coupon": coupons.sample(work, draft)}
    try:
        [message] = composing.compose(draft, reader, **given)
    except personalising.BadTemplate as error:
        raise Invalid({"data" if data else "userId": f"with these values it {error}"}) from None
    return MessagePreview(subject=message.title, html=message.html, text=message.text, warnings=[])


def _sample_reader() -> Recipient:
    user = personalising.sample_user()
    return Recipient(user, FREE_TIER, [user.email or ""], None)


def _reader(work: Work, draft: Draft, user_id: str) -> Recipient:
    """Someone who cannot be reached can still be previewed."""
    _MAY_SEE_USERS.check(work.actor)
    if not (found := recipients.load(work, draft.channel, [user_id]).get(user_id)):
        raise NotFound(User.noun)
    work.answer_owners.add(user_id)
    return found._replace(addresses=[*found.addresses, ""][:1])
