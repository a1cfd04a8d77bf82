"""Reads a lineup: the list of which banner each campaign shows in which placement."""

from typing import NamedTuple
from uuid import UUID

from sqlalchemy import and_, func, select

from handbill.banners.admin import banners, campaigns, placements
from handbill.banners.states import (
    BANNER_CAMPAIGN_STATE,
    BANNER_STATE,
    PLACEMENT_STATE,
    BannerCampaignState,
    BannerState,
    PlacementState,
)
from handbill.banners.tables import Assignment, Banner, Campaign, Placement, PlacementLink
from handbill.console.permissions import allowed
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of_rows
from handbill.kit.auth.access import staff
from handbill.kit.db.work import Work
from handbill.kit.errors import Forbidden

REQUIRED_READS = (banners.read, campaigns.read, placements.read)
Subject = type[Campaign | Placement | Banner]


class LineupRow(View):
    """One banner of one campaign in one placement.

    The banner's fields are None if the campaign is attached to the placement with nothing assigned.
    """

    campaign_id: UUID
    campaign: str
    campaign_state: BannerCampaignState
    placement_id: UUID
    slug: str
    placement: str
    placement_state: PlacementState
    is_linked: bool
    banner_id: UUID | None
    title: str | None
    image_url: str | None
    display_order: int | None
    weight: int | None
    is_fallback: bool | None
    fallback_priority: int | None
    is_active: bool | None
    banner_state: BannerState

    @property
    def state(self) -> str:
        """The campaign's state, unless something else keeps this banner from showing here."""
        if self.campaign_state is not BannerCampaignState.ACTIVE:
            return self.campaign_state
        if not (self.is_linked and self.is_active and self.placement_state is PlacementState.ON):
            return BannerState.OFF
        return self.campaign_state if self.banner_state is BannerState.ON else self.banner_state


# A campaign that has spent the day's budget shows its banners again tomorrow, and one that is held
# shows them once its experiment starts or it is detached.
_RUNNING = (
    BannerCampaignState.ACTIVE.value,
    BannerCampaignState.BUDGET_SPENT.value,
    BannerCampaignState.HELD.value,
)


class Usage(NamedTuple):
    campaigns: int
    placements: int
    banners: int


def usage(work: Work, subject: Subject, id: UUID) -> Usage:
    """Count what the active campaigns' assignments of this thing involve."""
    keys = (Campaign.public_id, Placement.public_id, Banner.public_id)
    found = (
        select(*(func.count(key.distinct()) for key in keys))
        .select_from(Assignment)
        .join(Campaign, Campaign.public_id == Assignment.campaign_public_id)
        .join(Placement, Placement.public_id == Assignment.placement_public_id)
        .join(Banner, Banner.public_id == Assignment.banner_public_id)
        .where(
            subject.public_id == id,
            Assignment.is_active,
            Banner.deleted_at.is_(None),
            Placement.deleted_at.is_(None),
            BANNER_CAMPAIGN_STATE.at(work.now).in_(_RUNNING),
        )
    )
    return Usage._make(work.session.execute(found).one())


@allow(staff("Assignments_READ"))
def search(work: Work, subject: Subject, id: UUID, query: PageQuery) -> Page[LineupRow]:
    if not allowed(work.actor, *REQUIRED_READS):
        raise Forbidden("This needs permission to read banners, campaigns and placements.")
    link = PlacementLink
    assigned = and_(
        Assignment.campaign_public_id == link.campaign_public_id,
        Assignment.placement_public_id == link.placement_public_id,
    )
    found = (
        select(
            Campaign.public_id.label("campaign_id"),
            Campaign.name.label("campaign"),
            BANNER_CAMPAIGN_STATE.at(work.now).label("campaign_state"),
            Placement.public_id.label("placement_id"),
            Placement.slug,
            Placement.name.label("placement"),
            PLACEMENT_STATE.at(work.now).label("placement_state"),
            link.is_active.label("is_linked"),
            Banner.public_id.label("banner_id"),
            Banner.title,
            Banner.image_url,
            Assignment.display_order,
            Assignment.weight,
            Assignment.is_fallback,
            Assignment.fallback_priority,
            Assignment.is_active,
            BANNER_STATE.at(work.now).label("banner_state"),
        )
        .select_from(link)
        .join(Campaign, Campaign.public_id == link.campaign_public_id)
        .join(Placement, Placement.public_id == link.placement_public_id)
        .outerjoin(Assignment, assigned)
        .outerjoin(Banner, Banner.public_id == Assignment.banner_public_id)
        .where(
            subject.public_id == id,
            Campaign.deleted_at.is_(None) | (Campaign.public_id == id),
        )
        .order_by(link.seq, Assignment.display_order, Assignment.seq)
    )
    return page_of_rows(work, found, query, LineupRow.model_validate)
