"""What a campaign or a broadcast would say, and to how many, before it is saved."""

from typing import Annotated
from uuid import UUID

from pydantic import Field

from handbill.kit.api.fields import AppLink, HostId, Link, LongText, ShortText
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.messaging import coupons
from handbill.messaging.content import Body, MessageFields
from handbill.messaging.previews import READERS_AND_WRITERS, warnings_of
from handbill.messaging.rendering import personalising
from handbill.outreach.admin import audiences, checks
from handbill.outreach.admin.audiences import AudienceCount
from handbill.outreach.content import TargetAudience
from handbill.outreach.lifecycle import OutreachType
from handbill.outreach.tables import OutreachCampaign


class OutreachDraft(MessageFields):
    type: OutreachType
    title: LongText = ""
    message: Body = ""
    call_to_action: ShortText | None = None
    call_to_action_url: AppLink | None = None
    image_url: Link | None = None
    target_audience: TargetAudience | None = None
    user_ids: Annotated[list[HostId], Field(max_length=10_000)] | None = None
    promotional_item_id: UUID | None = None


class SampleMessage(View):
    title: str
    message: str
    call_to_action: str | None
    call_to_action_url: str | None
    image_url: str | None
    promo_code: str | None
    terms_and_conditions: str | None
    preheader: str | None = None
    warnings: list[str] = Field(default_factory=list)


class OutreachPreview(SampleMessage):
    audience: AudienceCount


@allow(READERS_AND_WRITERS)
def preview(work: Work, body: OutreachDraft) -> OutreachPreview:
    """Fill in a text for a sample user, and count its audience. Nothing is stored."""
    return OutreachPreview(**dict(sample_message(work, body)), audience=_audience(work, body))


@allow(READERS_AND_WRITERS)
def sample_message(work: Work, body: OutreachDraft) -> SampleMessage:
    offer = checks.lock_offer(work, body.promotional_item_id)
    content = personalising.Content.of(body)
    draft = checks.check_content(body, body.type, offer)
    values = personalising.sample(offer) | {"coupon": coupons.sample(work, body)}
    return SampleMessage(
        **personalising.fill(content, values)._asdict(),
        warnings=warnings_of(work, draft) if draft else [],
        promo_code=(offer.promo_code if offer else None) or values["coupon"]["code"],
        terms_and_conditions=offer.terms_and_conditions if offer else None,
    )


def _audience(work: Work, body: OutreachDraft) -> AudienceCount:
    if body.user_ids is None:
        wanted = (body.target_audience or TargetAudience()).as_json()
        return audiences.of_campaign(work, OutreachCampaign(type=body.type, target_audience=wanted))
    if not body.user_ids:
        raise Invalid({"userIds": "must name at least one user"})
    return audiences.of_named_users(work, body.type, body.user_ids)
