"""The built-in notices to advertisers: their keys, and what each says until an admin edits it."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple
from uuid import UUID

from handbill.kit.db.work import Work
from handbill.messaging.template_tables import MessageTemplate


class NoticeKey(StrEnum):
    APPROVED = "ad-campaign-approved"
    REJECTED = "ad-campaign-rejected"
    ENDED = "ad-campaign-ended"


class Wording(NamedTuple):
    name: str
    title: str
    message: str


_GREETING = 'Hello {{ user.firstName | default: "there" }},\n\n'
FIRST_WORDING = {
    NoticeKey.APPROVED: Wording(
        "Ad campaign approved",
        "Your campaign “{{ data.campaignName }}” is approved",
        _GREETING + "We have approved your campaign “{{ data.campaignName }}”."
        "{% if data.startDate %} Its ads run from {{ data.startDate }}.{% endif %}",
    ),
    NoticeKey.REJECTED: Wording(
        "Ad campaign rejected",
        "Your campaign “{{ data.campaignName }}” needs changes",
        _GREETING + "We could not approve your campaign “{{ data.campaignName }}”. This is why:\n\n"
        "{{ data.reason }}\n\n"
        "Its credits are yours to use again. You can edit the campaign and submit it once more.",
    ),
    NoticeKey.ENDED: Wording(
        "Ad campaign ended",
        "Your campaign “{{ data.campaignName }}” has ended",
        _GREETING + "{% if data.wasCancelled %}"
        "We have cancelled your campaign “{{ data.campaignName }}”. {{ data.reason }}"
        "{% else %}Your campaign “{{ data.campaignName }}” has run its course. "
        "Thank you for advertising with us.{% endif %}",
    ),
}
SAMPLE_DATA = {
    "campaignName": "Spring hiring",
    "companyName": "Example Ltd",
    "startDate": "2030-03-01",
    "reason": "The image's text is too small to read.",
}
"""What a test of a notice is filled in with."""


def notices_sending(_work: Work, template: MessageTemplate) -> Iterator[tuple[UUID, str]]:
    if template.notice_is_on and template.key:
        yield template.id, FIRST_WORDING[NoticeKey(template.key)].name
