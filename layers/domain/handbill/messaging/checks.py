"""Checks of what a message says, for saving, sending and previewing it."""

from pydantic.alias_generators import to_camel

from handbill.kit.errors import Invalid
from handbill.messaging import personalising
from handbill.messaging.content import Draft
from handbill.subscriptions.tables import Offer


def check_draft(draft: Draft) -> None:
    check_templates(draft.offer, personalising.Content.of(draft))


def check_templates(offer: Offer | None, content: personalising.Content) -> None:
    for field, source in content._asdict().items():
        try:
            personalising.check(source or "", offer, is_link=field in personalising.LINKS)
        except personalising.BadTemplate as error:
            raise Invalid({to_camel(field): str(error)}) from None
