"""Checks of what a message says, for saving, sending and previewing it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from pydantic.alias_generators import to_camel

from handbill.kit import host_site
from handbill.kit.errors import Invalid
from handbill.messaging import bounded_liquid, coupons, emails, personalising
from handbill.messaging.blanks import UNSUBSCRIBE
from handbill.messaging.brand import NO_BRAND
from handbill.messaging.content import LONGEST_MESSAGE, Draft, Format
from handbill.messaging.personalising import BODY_MODES, BadTemplate, Content
from handbill.messaging.protocol import Channel
from handbill.subscriptions.tables import Offer


def check_draft(draft: Draft) -> None:
    """Raise `Invalid`, naming the field, unless this draft can be filled in and sent."""
    content = Content.of(draft)
    _check_format(content, is_email=draft.channel is Channel.EMAIL)
    others: dict[str, Any] = {"coupon": coupons.variables(None)}
    if draft.format is not Format.TEXT and not draft.transactional:
        others |= dict.fromkeys(personalising.UNSUBSCRIBE_VARIABLES, "")
    for field, source, mode in content.templates():
        with _blamed_on(field):
            personalising.check(source, draft.offer, mode, others=others, data_name=draft.data_name)
    _check_coupon_is_linked(content, draft.promotion_id)
    if draft.format is not Format.TEXT:
        body = bounded_liquid.outline_of_all_branches(draft.message, BODY_MODES[draft.format])
        parts = frozenset(() if draft.transactional else (UNSUBSCRIBE,))
        with _blamed_on("message"):
            emails.lay_out(body, emails.Frame(draft.format, NO_BRAND, parts, host_site.base()))


def check_templates(offer: Offer | None, promotion_id: UUID | None, content: Content) -> None:
    """Check the plain text that an app shows, which reads only `user`, `offer` and `coupon`."""
    _check_format(content, is_email=False)
    for field, source, mode in content.templates():
        with _blamed_on(field):
            personalising.check(source, offer, mode, others={"coupon": coupons.variables(None)})
    _check_coupon_is_linked(content, promotion_id)


def _check_coupon_is_linked(content: Content, promotion_id: UUID | None) -> None:
    for field, source, mode in content.templates():
        roots = {root for root, *_ in personalising.variables_in(source, mode)}
        if "coupon" in roots and promotion_id is None:
            raise Invalid({"promotionId": f"is required, since {to_camel(field)} uses coupon"})


def _check_format(content: Content, *, is_email: bool) -> None:
    format_ = Format(content.format or Format.TEXT)
    if format_ is not Format.TEXT and not is_email:
        raise Invalid({"format": f"must be text, since only an e-mail can carry {format_}"})
    if len(content.message or "") > (most := LONGEST_MESSAGE[format_]):
        raise Invalid({"message": f"must have at most {most:,} characters"})


@contextmanager
def _blamed_on(field: str) -> Iterator[None]:
    try:
        yield
    except BadTemplate as error:
        raise Invalid({to_camel(field): str(error)}) from None
