"""A message to one person, as the host and the admins see it."""

from typing import Self
from uuid import UUID

from handbill.kit.api.models import View
from handbill.kit.api.times import Instant
from handbill.messaging import message_ids
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.messaging.template_tables import MessageTemplate


class MessageView(View):
    id: str
    template: str | None
    template_id: UUID
    user_id: str
    status: DeliveryStatus
    detail: str | None
    attempts: int
    created_at: Instant | None
    attempted_at: Instant | None
    retry_at: Instant | None
    delivered_at: Instant | None
    bounced_at: Instant | None
    complained_at: Instant | None
    provider_message_id: str | None
    coupon_code: str | None

    @classmethod
    def of(cls, delivery: Delivery, template: MessageTemplate) -> Self:
        own = {
            "id": message_ids.of(delivery.id),
            "template": template.key,
            "template_id": template.id,
            "retry_at": delivery.retry_at if delivery.status is DeliveryStatus.WAITING else None,
        }
        stored = {name: getattr(delivery, name) for name in cls.model_fields if name not in own}
        return cls.model_validate(own | stored)
