"""Checks of what a message says, for saving, sending and previewing it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import UUID

from pydantic.alias_generators import to_camel

from handbill.kit import host_site
from handbill.kit.errors import Invalid
from handbill.messaging import coupons
from handbill.messaging.brand import NO_BRAND
from handbill.messaging.content import LONGEST_MESSAGE, Draft, Format
from handbill.messaging.protocol import Channel
from handbill.messaging.rendering import bounded_liquid, emails, personalising
from handbill.messaging.rendering.blanks import UNSUBSCRIBE, UNSUBSCRIBE_VARIABLES, UnsubscribeUrl
from handbill.messaging.rendering.personalising import BODY_MODES, BadTemplate, Content
from handbill.subscriptions.tables import Offer


def check_draft(draft: Draft) -> None:
    """Raise `Invalid`, naming the field, unless this draft can be filled in and sent."""
    content = Content.of(draft)
    _check_format(content, is_email=draft.channel is Channel.EMAIL)
    others: dict[str, Any] = {"coupon": coupons.variables(None)}
    for source in (draft.utm or {}).values():
        with _blamed_on("utm"):
            personalising.check(source, draft.offer, others=others, data_name=draft.data_name)
    if draft.format is not Format.TEXT and not draft.transactional:
        others |= dict.fromkeys(UNSUBSCRIBE_VARIABLES, UnsubscribeUrl("https://example.com/"))
    for field, source, mode in content.templates():
        with _blamed_on(field):
            personalising.check(source, draft.offer, mode, others=others, data_name=draft.data_name)
    _check_coupon_is_linked(content, draft.promotion_id)
    if draft.format is not Format.TEXT:
        with _blamed_on("message"):
            _check_layout(draft, personalising.sample(draft.offer) | others)


def _check_layout(draft: Draft, sample: personalising.Variables) -> None:
    """Lay out each branch, and then the sample user's whole e-mail, whose loops have run."""
    mode = BODY_MODES[draft.format]
    bodies = bounded_liquid.outlines_of_branches(draft.message, mode)
    with suppress(personalising.BadValue):  # It cannot be filled in without its data.
        bodies.append(personalising.outline(draft.message, sample, mode)[0])
    parts = frozenset(() if draft.transactional else (UNSUBSCRIBE,))
    for body in bodies:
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
