"""The banners, outreach campaigns and message templates that use a library image, by name."""

from uuid import UUID

from sqlalchemy import func, select

from handbill.banners.tables import Banner
from handbill.journeys.tables import Journey, JourneyStep, JourneyVersion
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of_rows
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.media.tables import ImageUse, LibraryImage, UseKind
from handbill.messaging.template_tables import MessageTemplate
from handbill.outreach.tables import OutreachCampaign


class ImageUseView(View):
    kind: UseKind
    id: UUID
    name: str
    is_deleted: bool
    was_sent: bool
    journey_id: UUID | None


@allow(ADMINS.or_holding("Media_READ"))
def search(work: Work, id: UUID, query: PageQuery) -> Page[ImageUseView]:
    """List the banners, outreach campaigns and message templates that use an image."""
    records.fetch(work, LibraryImage, id)
    in_journey = (
        select(JourneyVersion.journey_id)
        .join(JourneyStep)
        .where(JourneyStep.template_id == MessageTemplate.id, MessageTemplate.key.is_(None))
        .correlate(MessageTemplate)
        .limit(1)
    )
    names = (Journey.name, MessageTemplate.name, MessageTemplate.key, MessageTemplate.title)
    name = func.coalesce(Banner.title, OutreachCampaign.name, *names, "The brand").label("name")
    sends = func.coalesce(OutreachCampaign.round, MessageTemplate.sent_count, 0)
    deleted_at = func.coalesce(
        Banner.deleted_at,
        Journey.deleted_at,
        OutreachCampaign.deleted_at,
        MessageTemplate.deleted_at,
    )
    found = (
        select(
            ImageUse.kind,
            ImageUse.used_in.label("id"),
            name,
            deleted_at.is_not(None).label("is_deleted"),
            (sends > 0).label("was_sent"),
            Journey.id.label("journey_id"),
        )
        .select_from(ImageUse)
        .outerjoin(Banner, Banner.public_id == ImageUse.used_in)
        .outerjoin(OutreachCampaign, OutreachCampaign.id == ImageUse.used_in)
        .outerjoin(MessageTemplate, MessageTemplate.id == ImageUse.used_in)
        .outerjoin(Journey, Journey.id == in_journey.scalar_subquery())
        .where(ImageUse.image_id == id)
        .order_by(ImageUse.kind, name, ImageUse.used_in)
    )
    return page_of_rows(work, found, query, lambda row: ImageUseView(**row._mapping))
