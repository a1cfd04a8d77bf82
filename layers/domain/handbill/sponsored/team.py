"""The team's part in sponsored campaigns: reading any, and stopping it."""

from uuid import UUID

from pydantic import Field

from handbill.kit.api.fields import HostId, ShortText
from handbill.kit.api.models import Input
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import DeletedQuery, Page
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.sponsored import moves, views
from handbill.sponsored.lifecycle import EndCause
from handbill.sponsored.states import SponsoredState
from handbill.sponsored.tables import SponsoredCampaign
from handbill.sponsored.views import SponsoredCampaignQuery, SponsoredCampaignView, view_of


class AnySponsoredCampaignQuery(SponsoredCampaignQuery, DeletedQuery):
    company_id: HostId | None = Field(default=None, description="Only this seller's.")


class SponsoredStop(Input):
    """The team's decision to stop a sponsored campaign."""

    reason: ShortText | None = Field(default=None, description="Why. The seller sees it.")


@allow(ADMINS.or_holding("Ads_READ"))
def search(work: Work, query: AnySponsoredCampaignQuery) -> Page[SponsoredCampaignView]:
    """List every company's sponsored campaigns, newest first."""
    where = query.equality_filters(SponsoredCampaign, "company_id")
    if query.state is not SponsoredState.DELETED:
        where.append(query.deleted_filter(SponsoredCampaign))
    return views.search_page(work, query, *where)


@allow(ADMINS.or_holding("Ads_READ"))
def read(work: Work, id: UUID, query: DeletedQuery) -> SponsoredCampaignView:
    """Read any company's sponsored campaign."""
    return view_of(work, records.fetch(work, SponsoredCampaign, id, deleted=query.include_deleted))


@allow(ADMINS.or_holding("Ads_UPDATE"))
def stop(work: Work, id: UUID, body: SponsoredStop) -> SponsoredCampaignView:
    """End any company's sponsored campaign for good, and release what it has not spent."""
    campaign = records.fetch(work, SponsoredCampaign, id, lock=True)
    moves.end(work, campaign, EndCause.TEAM, (body.reason or "").strip() or None)
    return view_of(work, campaign)
