"""A message template, as the sender sees it."""

from handbill.messaging.content import Draft
from handbill.messaging.tables import SourceKind
from handbill.messaging.template_tables import MessageTemplate


def draft_of(template: MessageTemplate) -> Draft:
    return Draft.of(
        template,
        template.channel,
        SourceKind.TEMPLATE,
        template.id,
        transactional=template.transactional,
        data_name="data",
    )
