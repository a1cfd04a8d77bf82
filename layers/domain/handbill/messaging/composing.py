"""The messages that a draft makes for one person."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from handbill.audience import suppressions
from handbill.kit import host_site, public_url, settings
from handbill.kit.secrets import NotConfigured
from handbill.messaging import layouts, links, personalising
from handbill.messaging.brand import NO_BRAND, Brand
from handbill.messaging.content import Draft
from handbill.messaging.protocol import Channel, Message, Send
from handbill.messaging.recipients import Recipient
from handbill.messaging.registry import PROVIDERS


@dataclass(frozen=True)
class EmailSettings:
    email_footer: str = ""


def connect(draft: Draft) -> Send:
    """Return the function that sends on this draft's channel.

    Raises `NotConfigured` if the provider, or a setting that the draft's links need, is missing.
    """
    channel = draft.channel
    if channel is Channel.EMAIL and not settings.load(public_url.PublicUrlSettings).public_url:
        raise NotConfigured("E-mail", "its unsubscribe links need the setting PUBLIC_URL")
    absolute = [draft.image_url, channel is Channel.EMAIL and draft.call_to_action_url]
    if not host_site.base() and any(link and link.startswith("/") for link in absolute):
        raise NotConfigured("The host's site", "a link that is a path needs APP_BASE_URL")
    return PROVIDERS[channel].connect()


def compose(
    draft: Draft,
    recipient: Recipient,
    *,
    brand: Brand = NO_BRAND,
    delivery_id: int | None = None,
    data: Mapping[str, Any] | None = None,
    coupon: Mapping[str, Any] | None = None,
) -> list[Message]:
    """Build one message for each of the recipient's addresses. Raises `BadTemplate`.

    Without a delivery it is a test or a preview.
    """
    values = personalising.variables(
        recipient.user, recipient.tier, draft.offer, recipient.computed_segments
    )
    content = personalising.fill(personalising.Content.of(draft), values)
    # The title becomes an e-mail's Subject header, which cannot hold a line break.
    title, text = " ".join(content.title.split()), content.message
    image_url = host_site.absolute_url(content.image_url or "")
    if draft.channel is Channel.EMAIL:
        message = Message(recipient.addresses[0], title, text, image_url=image_url)
        return [_as_email(message, draft, content, recipient.user.id, delivery_id)]
    data = {
        "campaignId": str(draft.source_id),
        "callToAction": content.call_to_action,
        "callToActionUrl": content.call_to_action_url,
        "promoCode": draft.offer and draft.offer.promo_code,
    }
    present = {name: value for name, value in data.items() if value}
    return [
        Message(to, title, text, image_url=image_url, data=present) for to in recipient.addresses
    ]


def _as_email(
    message: Message,
    draft: Draft,
    content: personalising.Content,
    user_id: str,
    delivery_id: int | None,
) -> Message:
    """Without a delivery it is a test, whose links count nothing and unsubscribe nobody."""
    link = host_site.absolute_url(content.call_to_action_url or "")
    if delivery_id is None:
        unsubscribe_url = links.test_unsubscribe_url()
    else:
        unsubscribe_url = links.unsubscribe_url(suppressions.address_hash(message.to), delivery_id)
        source, written = (draft.source_kind, draft.source_id), draft.call_to_action_url or ""
        link = link and links.click_url(links.Click(*source, delivery_id, user_id, link, written))
    label = content.call_to_action or "Find out more"
    code = draft.offer and draft.offer.promo_code
    terms = draft.offer and draft.offer.terms_and_conditions
    footer = settings.load(EmailSettings).email_footer
    html = layouts.fill(
        "email.html",
        title=message.title,
        paragraphs=[part.splitlines() for part in re.split(r"\n\s*\n", message.text)],
        image_url=message.image_url or None,
        promo_code=code,
        link=link or None,
        label=label,
        terms=terms or None,
        footer=footer or None,
        unsubscribe_url=unsubscribe_url,
    )
    parts = (
        message.text,
        code and f"Your code: {code}",
        link and f"{label}: {link}",
        terms,
        footer,
        f"Unsubscribe: {unsubscribe_url}",
    )
    text = "\n\n".join(part for part in parts if part)
    return message._replace(text=text, html=html, unsubscribe_url=unsubscribe_url)
