"""A message template, as the sender sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.messaging import coupons
from handbill.messaging.content import Draft
from handbill.messaging.sending import outgoing
from handbill.messaging.sending.sources import Ended, Held, Source
from handbill.messaging.tables import Delivery, SourceKind
from handbill.messaging.template_tables import MessageTemplate


@dataclass
class TemplateSource(Source):
    id: UUID

    def draft(self, work: Work) -> Draft:
        template = work.session.get_one(MessageTemplate, self.id)
        if template.deleted_at:
            raise Ended("Its template was deleted")
        if why := why_held(template, work.now):
            raise Held(why)
        return draft_of(template)

    def lock(self, work: Work) -> None:
        records.fetch(work, MessageTemplate, self.id, lock=True, deleted=True)

    def settle(self, work: Work, sent: Sequence[Delivery]) -> None:
        work.session.get_one(MessageTemplate, self.id).sent_count += len(sent)


def add_message(
    work: Work, template: MessageTemplate, user_id: str, data: Mapping[str, Any] | None
) -> Delivery:
    return outgoing.add(
        work, SourceKind.TEMPLATE, template.id, user_id, data, transactional=template.transactional
    )


def why_held(template: MessageTemplate, now: datetime) -> str | None:
    return coupons.why_held(template, template.promotion, now)


def draft_of(template: MessageTemplate) -> Draft:
    return Draft.of(
        template,
        template.channel,
        SourceKind.TEMPLATE,
        template.id,
        transactional=template.transactional,
        data_name="data",
    )
