"""Banner campaigns: who sees which banners, between which dates."""

from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from pydantic import Field
from sqlalchemy import select

from handbill.banners import edits, spend
from handbill.banners.budget import THOUSANDTHS, Pacing
from handbill.banners.lifecycle import LIFECYCLE, CampaignStatus
from handbill.banners.states import BANNER_CAMPAIGN_STATE, BannerCampaignState
from handbill.banners.tables import Campaign, CampaignSource
from handbill.experiments import attaching
from handbill.experiments.attaching import Attachment, AttachmentView
from handbill.kit.api.fields import Amount, Flag, LongText, Name, Positive, Rank
from handbill.kit.api.models import Input, View, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import DeletedQuery, Page, SearchQuery, page_of
from handbill.kit.api.times import End, Instant, Start
from handbill.kit.api.views import SoftDeletedView
from handbill.kit.auth.access import staff
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid

# The limit keeps any campaign's spend, in thousandths, well within 64 bits.
Price = Annotated[Amount, Field(le=1_000_000_000)]


class FrequencyCap(Input):
    impressions: Annotated[Positive, Field(le=1000)]
    per_hours: Annotated[Positive, Field(le=366 * 24)]


class FrequencyCapView(View):
    impressions: int
    per_hours: int


class CampaignDates(Input):
    starts_at: Start | None = None
    ends_at: End | None = None


class CampaignChanges(CampaignDates):
    name: Name = optional_not_null()
    description: LongText | None = None
    source: CampaignSource = CampaignSource.INTERNAL
    priority: Rank = 0
    budget_total_paisa: Amount | None = None
    budget_daily_paisa: Amount | None = None
    cpm_paisa: Price | None = None
    cpc_paisa: Price | None = None
    pacing: Pacing = Pacing.ASAP
    frequency_cap: FrequencyCap | None = None
    experiment: Attachment | None = None
    ignores_holdout: Flag = False


class NewCampaign(CampaignChanges):
    name: Name


class CampaignQuery(SearchQuery, DeletedQuery):
    state: BannerCampaignState | None = None
    status: CampaignStatus | None = None
    source: CampaignSource | None = None


class CampaignView(SoftDeletedView):
    public_id: UUID
    name: str
    description: str | None
    source: CampaignSource
    status: CampaignStatus
    priority: int
    starts_at: Instant | None
    ends_at: Instant | None
    budget_total_paisa: int | None
    budget_daily_paisa: int | None
    cpm_paisa: int | None
    cpc_paisa: int | None
    pacing: Pacing
    spent_paisa: int = 0
    spent_today_paisa: int = 0
    frequency_cap: FrequencyCapView | None
    experiment: AttachmentView | None
    ignores_holdout: bool


@allow(staff("Campaigns_CREATE"))
def create(work: Work, body: NewCampaign) -> CampaignView:
    """Create a campaign, as a draft."""
    _check_dates(body.starts_at, body.ends_at)
    values = body.model_dump(exclude={"experiment"}) | attaching.columns(work, body.experiment)
    campaign = records.add(work, Campaign, **values, status=CampaignStatus.DRAFT)
    return CampaignView.model_validate(campaign)


@allow(staff("Campaigns_READ"))
def search(work: Work, query: CampaignQuery) -> Page[CampaignView]:
    """List campaigns, newest first."""
    found = select(Campaign).where(
        query.deleted_filter(Campaign) | (query.state is BannerCampaignState.DELETED),
        BANNER_CAMPAIGN_STATE.filter(query.state, work.now),
        query.search_filter(Campaign.name, Campaign.description),
        *query.equality_filters(Campaign, "status", "source"),
    )
    page = page_of(work, found.order_by(Campaign.seq.desc()), query, CampaignView.model_validate)
    spent = spend.of_campaigns(work, (each.public_id for each in page.data))
    views = [_with_spend(each, spent[each.public_id]) for each in page.data]
    return page.model_copy(update={"data": views})


@allow(staff("Campaigns_READ"))
def read(work: Work, public_id: UUID, query: DeletedQuery) -> CampaignView:
    """Read a campaign."""
    campaign = records.fetch(work, Campaign, public_id, deleted=query.include_deleted)
    return _view(work, campaign)


@allow(staff("Campaigns_UPDATE"))
def update(work: Work, public_id: UUID, body: CampaignChanges) -> CampaignView:
    """Change a campaign."""
    # The experiment is locked before the banners, as when it is started, or the two could deadlock.
    changes = body.model_dump(exclude_unset=True, exclude={"experiment"})
    if "experiment" in body.model_fields_set:
        changes |= attaching.columns(work, body.experiment)
    campaign = edits.lock_and_fetch(work, Campaign, public_id)
    _check_budgets(work, public_id, body)
    return _change(work, campaign, **changes)


@allow(staff("Campaigns_UPDATE"))
def schedule(work: Work, public_id: UUID, body: CampaignDates) -> CampaignView:
    """Have a campaign start by itself at `startsAt`, which may be given here."""
    campaign = edits.lock_and_fetch(work, Campaign, public_id)
    target = CampaignStatus.SCHEDULED
    LIFECYCLE.check(campaign.status, target)
    starts_at = body.changes().get("starts_at", campaign.starts_at)
    if starts_at is None or starts_at <= work.now:
        raise LIFECYCLE.refusal(campaign.status, target, "its start must be in the future")
    return _change(work, campaign, **body.changes(), status=target)


@allow(staff("Campaigns_UPDATE"))
def move(work: Work, public_id: UUID, target: CampaignStatus) -> CampaignView:
    """Change a campaign's status."""
    campaign = edits.lock_and_fetch(work, Campaign, public_id)
    LIFECYCLE.check(campaign.status, target)
    return _change(work, campaign, status=target)


@allow(staff("Campaigns_DELETE"))
def remove(work: Work, public_id: UUID) -> None:
    """Delete a campaign. It can be restored, and its reports stay."""
    records.soft_delete(work, edits.lock_and_fetch(work, Campaign, public_id, deleted=True))
    edits.publish(work, campaigns=[public_id])


@allow(staff("Campaigns_UPDATE"))
def restore(work: Work, public_id: UUID) -> CampaignView:
    """Restore a deleted campaign, in the status that it had."""
    campaign = edits.lock_and_fetch(work, Campaign, public_id, deleted=True)
    records.restore(work, campaign)
    edits.publish(work, campaigns=[public_id])
    return _view(work, campaign)


def _change(work: Work, campaign: Campaign, **changes: Any) -> CampaignView:
    records.change(work, campaign, **changes)
    _check_dates(campaign.starts_at, campaign.ends_at)
    edits.publish(work, campaigns=[campaign.public_id])
    return _view(work, campaign)


def _view(work: Work, campaign: Campaign) -> CampaignView:
    [spent] = spend.of_campaigns(work, [campaign.public_id]).values()
    return _with_spend(CampaignView.model_validate(campaign), spent)


def _with_spend(view: CampaignView, spent: spend.Spent) -> CampaignView:
    total, today = spent.total // THOUSANDTHS, spent.today // THOUSANDTHS
    return view.model_copy(update={"spent_paisa": total, "spent_today_paisa": today})


def _check_budgets(work: Work, public_id: UUID, body: CampaignChanges) -> None:
    """Spend cannot be taken back, so a budget cannot be lowered past it."""
    [spent] = spend.of_campaigns(work, [public_id]).values()
    for field, budget, used, when in (
        ("budgetTotalPaisa", body.budget_total_paisa, spent.total, "so far"),
        ("budgetDailyPaisa", body.budget_daily_paisa, spent.today, "today"),
    ):
        if budget is not None and budget * THOUSANDTHS < used:
            raise Invalid({field: f"must not be less than the campaign has spent {when}"})


def _check_dates(starts_at: datetime | None, ends_at: datetime | None) -> None:
    if starts_at and ends_at and ends_at <= starts_at:
        raise Invalid({"endsAt": "must be after startsAt"})
