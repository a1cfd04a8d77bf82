"""The messages that a draft makes for one person."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from handbill.audience import suppressions
from handbill.kit import host_site, public_url, settings
from handbill.kit.secrets import NotConfigured
from handbill.messaging import links
from handbill.messaging.brand import NO_BRAND, Brand
from handbill.messaging.content import Draft, Format
from handbill.messaging.protocol import Channel, Message, Send
from handbill.messaging.providers.registry import PROVIDERS
from handbill.messaging.rendering import emails, personalising, targets
from handbill.messaging.rendering.blanks import UNSUBSCRIBE, UNSUBSCRIBE_VARIABLES, UnsubscribeUrl
from handbill.messaging.rendering.personalising import BODY_MODES, Content, Variables
from handbill.messaging.results.link_events import Click
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import SourceKind

_CODE_FIELD = re.compile(r"\.(promo_?)?code\b", re.I)
_PATH_IN_BODY = re.compile(r"""(\]\(|\]:|\b(href|src|background)\s*=)\s*["'<]?/(?!/)""", re.I)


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
    has_path = any(link and link.startswith("/") for link in absolute) or (
        draft.format is not Format.TEXT and _PATH_IN_BODY.search(draft.message)
    )
    if has_path and not host_site.base():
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

    Without a delivery it is a test or a preview, whose links count nothing and unsubscribe nobody.
    """
    values = personalising.variables(
        recipient.user, recipient.tier, draft.offer, recipient.computed_segments
    )
    values["coupon"] = coupon or {}
    if draft.data_name:
        values |= dict.fromkeys(personalising.DATA_NAMES, personalising.from_host(data or {}))
    if draft.channel is Channel.EMAIL:
        return [_email(draft, recipient, values, brand, delivery_id)]
    content = personalising.fill(Content.of(draft), values)
    for_app = {
        "campaignId": draft.source_kind is SourceKind.CAMPAIGN and str(draft.source_id),
        "callToAction": content.call_to_action,
        "callToActionUrl": content.call_to_action_url,
        "promoCode": (draft.offer and draft.offer.promo_code) or values["coupon"].get("code"),
        "couponCode": values["coupon"].get("code"),
    }
    message = Message(
        "",
        _one_line(content.title),
        content.message,
        image_url=host_site.absolute_url(content.image_url or ""),
        data={name: value for name, value in for_app.items() if value},
        delivery_id=delivery_id,
    )
    return [message._replace(to=to) for to in recipient.addresses]


def _email(
    draft: Draft, recipient: Recipient, values: Variables, brand: Brand, delivery_id: int | None
) -> Message:
    to = recipient.addresses[0]
    utm = {name: personalising.render(text, values) for name, text in (draft.utm or {}).items()}

    def tracked(url: str, written: str) -> str:
        if not targets.is_web(url):
            return url
        url = targets.with_utm(url, utm)
        if delivery_id is None:
            return url
        source = (draft.source_kind, draft.source_id)
        return links.click_url(Click(*source, delivery_id, recipient.user.id, url, written))

    unsubscribe_url = "" if draft.transactional else _unsubscribe_url(to, delivery_id)
    values |= dict.fromkeys(UNSUBSCRIBE_VARIABLES, UnsubscribeUrl(unsubscribe_url))
    if draft.format is Format.TEXT:
        body, printed = emails.TEXT_BODY, {"body": personalising.render(draft.message, values)}
    else:
        body, in_order = personalising.outline(draft.message, values, BODY_MODES[draft.format])
        printed = {str(number): value for number, value in enumerate(in_order)}
    filling = _layout_parts(draft, values, printed.values())
    filling["button"] = tracked(filling["button"], draft.call_to_action_url or "")
    filling["pixel"] = links.open_url(delivery_id) if draft.track_opens and delivery_id else ""
    filling[UNSUBSCRIBE] = unsubscribe_url
    parts = frozenset(name for name, value in filling.items() if value)
    frame = emails.Frame(draft.format, _signed_by(brand, draft), parts, host_site.base())
    email = emails.lay_out(body, frame)
    filling |= printed
    for target, name in email.targets.items():
        url = target.fill(filling)
        filling[name] = tracked(url, target.written) if target.is_link else url
    sections = (section.fill(filling).strip() for section in email.text)
    as_html = {name: escape(value) for name, value in filling.items()}
    if draft.format is Format.TEXT:
        as_html["body"] = emails.paragraphs(filling["body"])
    return Message(
        to,
        filling["title"],
        "\n\n".join(filter(None, sections)),
        email.html.fill(as_html),
        unsubscribe_url=unsubscribe_url,
        image_url=filling["image"],
        delivery_id=delivery_id,
        reply_to=brand.reply_to or "",
        from_name=brand.name or "",
        preheader=filling["preheader"],
    )


def _layout_parts(draft: Draft, values: Variables, printed: Iterable[str]) -> dict[str, str]:
    """Fill in what a layout shows round the body. A code that the body prints is not repeated."""
    content = personalising.fill(Content.of(draft)._replace(message=""), values)
    offer_code = draft.offer and draft.offer.promo_code
    code = offer_code or values["coupon"].get("code") or ""
    is_always_shown = offer_code and draft.format is Format.TEXT
    # A code can be an ordinary word, which a body may hold by chance.
    is_printed = _CODE_FIELD.search(draft.message) and any(code in text for text in printed)
    return {
        "title": _one_line(content.title),
        "preheader": _one_line(content.preheader or ""),
        "image": host_site.absolute_url(content.image_url or ""),
        "code": code if is_always_shown or not is_printed else "",
        "label": _one_line(content.call_to_action or "") or "Find out more",
        "button": host_site.absolute_url(content.call_to_action_url or ""),
        "terms": (draft.offer and draft.offer.terms_and_conditions) or "",
    }


def _signed_by(brand: Brand, draft: Draft) -> Brand:
    """Only marketing mail has the postal address, or `EMAIL_FOOTER`, which usually holds one."""
    if draft.transactional:
        return brand._replace(postal_address=None)
    if brand.postal_address:
        return brand
    return brand._replace(postal_address=settings.load(EmailSettings).email_footer)


def _unsubscribe_url(address: str, delivery_id: int | None) -> str:
    if delivery_id is None:
        return links.test_unsubscribe_url()
    return links.unsubscribe_url(suppressions.address_hash(address), delivery_id)


def _one_line(text: str) -> str:
    """A title becomes an e-mail's Subject header, which cannot hold a line break."""
    return " ".join(text.split())
