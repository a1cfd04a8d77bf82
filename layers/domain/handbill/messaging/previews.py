"""The real message that a draft makes, for a chosen or a sample user. Nothing is stored or sent."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from uuid import UUID

from handbill.audience.tables import FREE_TIER, User
from handbill.kit.api.fields import Flag, HostId, LongText, ShortText
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.messaging import brand, checks, coupons
from handbill.messaging.brand import Brand
from handbill.messaging.content import Body, ButtonLink, Draft, Format, ImageLink, MessageFields
from handbill.messaging.protocol import Channel, Message
from handbill.messaging.rendering import composing, personalising
from handbill.messaging.sending import recipients
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import SourceKind
from handbill.subscriptions.tables import Offer

READERS_AND_WRITERS = ADMINS.or_holding("Outreach_READ", "Outreach_CREATE", "Outreach_UPDATE")
_MAY_SEE_USERS = ADMINS.or_holding("Users_READ")
UNSAVED = UUID(int=0)
GMAIL_CLIPS_PAST = 102_000
_LARGE_DELIVERY_ID = 10**12
_IMAGE_FILE = re.compile(r'<img [^<>]*?(?<= )src="(?!https?:|data:|/)([^"]+)', re.IGNORECASE)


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
    preheader: str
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
    work: Work,
    draft: Draft,
    *,
    user_id: str | None = None,
    data: Mapping[str, Any] | None = None,
    unsaved_brand: Brand | None = None,
) -> MessagePreview:
    """Its links count nothing and unsubscribe nobody, and a unique code is only a sample."""
    checks.check_draft(draft)
    reader = _sample_reader() if user_id is None else _reader(work, draft, user_id)
    compose = _composer(work, draft, reader, data, unsaved_brand)
    try:
        [message], warnings = compose(), _warnings(draft, compose)
    except personalising.BadTemplate as error:
        field = "userId" if user_id and not data else draft.data_name or "message"
        raise Invalid({field: f"with these values the text {error}"}) from None
    return MessagePreview(
        subject=message.title,
        preheader=message.preheader,
        html=message.html,
        text=message.text,
        warnings=warnings,
    )


def warnings_of(work: Work, draft: Draft) -> list[str]:
    """Say what may go wrong with a draft, as it is for the sample user and with no data."""
    if draft.channel is not Channel.EMAIL:
        return []
    try:
        return _warnings(draft, _composer(work, draft, _sample_reader(), None, None))
    except personalising.BadTemplate:  # It cannot be filled in without its data.
        return []


def _composer(
    work: Work,
    draft: Draft,
    reader: Recipient,
    data: Mapping[str, Any] | None,
    unsaved_brand: Brand | None,
) -> Callable[..., list[Message]]:
    shown_brand, coupon = unsaved_brand or brand.load(work), coupons.sample(work, draft)
    return partial(composing.compose, draft, reader, brand=shown_brand, data=data, coupon=coupon)


def _warnings(draft: Draft, compose: Callable[..., list[Message]]) -> list[str]:
    warnings = []
    # Tracked links are far longer than a preview's, so this measures a message that has them.
    html = compose(delivery_id=_LARGE_DELIVERY_ID)[0].html
    size = len(html.encode())
    if size > GMAIL_CLIPS_PAST:
        warnings.append(
            f"This e-mail is {math.ceil(size / 1000):,} KB as it is sent. Gmail hides all that "
            "comes after 102 KB, the footer included, behind a link."
        )
    if draft.format is Format.HTML and (draft.call_to_action_url or draft.image_url):
        warnings.append(
            "An HTML document is sent as it is written, without the separate button and image."
        )
    if image := _IMAGE_FILE.search(html):
        warnings.append(
            f"The image “{image[1][:80]}” has no web address, so nobody will see it. Upload it to "
            "the image library, and use the address that it gets."
        )
    return warnings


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
