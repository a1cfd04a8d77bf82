"""What depends on a message template. It names the key, so a new key is a deletion too."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from uuid import UUID

from handbill.journeys import uses as journeys
from handbill.kit.api.models import View
from handbill.kit.db.work import Work
from handbill.messaging import notice_wording
from handbill.messaging.template_tables import MessageTemplate


class TemplateUseKind(StrEnum):
    NOTICE = "notice"
    JOURNEY = "journey"


class TemplateUse(View):
    kind: TemplateUseKind
    id: UUID
    name: str


# Each gives the id and the name of everything of its kind that sends a template.
_FINDERS: dict[TemplateUseKind, Callable[[Work, MessageTemplate], Iterable[tuple[UUID, str]]]] = {
    TemplateUseKind.NOTICE: notice_wording.notices_sending,
    TemplateUseKind.JOURNEY: journeys.journeys_sending,
}


def describe(work: Work, template: MessageTemplate) -> list[TemplateUse]:
    return [
        TemplateUse(kind=kind, id=id, name=name)
        for kind, find in _FINDERS.items()
        for id, name in find(work, template)
    ]
