"""The team takes an approved campaign's ads out of serving, and puts them back."""

from uuid import UUID

from handbill.ads import campaigns
from handbill.ads.lifecycle import AdCampaignStatus
from handbill.ads.states import AD_CAMPAIGN_STATE, AdState
from handbill.ads.tables import AdCampaign
from handbill.ads.views import AdCampaignView
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.kit.states import in_words


@allow(ADMINS.or_holding("Ads_UPDATE"))
def pause(work: Work, id: UUID) -> AdCampaignView:
    """Stop showing an approved campaign's ads. Its days go on, and are paid for."""
    campaign = _lock_with_days_left(work, id, "paused")
    if campaign.paused_at:
        raise _refusal(AdState.PAUSED, "paused", "The campaign is already paused.")
    records.change(work, campaign, paused_at=work.now)
    work.emit("ad_campaign.paused", campaign.id, companyId=campaign.company_id)
    campaigns.publish(work, campaign)
    return AdCampaignView.model_validate(campaign)


@allow(ADMINS.or_holding("Ads_UPDATE"))
def resume(work: Work, id: UUID) -> AdCampaignView:
    """Show a paused campaign's ads again, for the days that they have left."""
    campaign = _lock_with_days_left(work, id, "resumed")
    if not campaign.paused_at:
        raise _refusal(campaign.status, "resumed", "The campaign is not paused.")
    records.change(work, campaign, paused_at=None)
    work.emit("ad_campaign.resumed", campaign.id, companyId=campaign.company_id)
    campaigns.publish(work, campaign)
    return AdCampaignView.model_validate(campaign)


def _lock_with_days_left(work: Work, id: UUID, wanted: str) -> AdCampaign:
    campaign = records.fetch(work, AdCampaign, id, lock=True)
    status = campaign.status
    # The job that completes a campaign runs some minutes after its last ad has ended.
    if AD_CAMPAIGN_STATE.of_one(work, id) is AdState.COMPLETED:
        status = AdCampaignStatus.COMPLETED
    if status is not AdCampaignStatus.APPROVED:
        message = f"The campaign is {in_words(status)}, so it cannot be {wanted}."
        raise _refusal(status, wanted, message)
    return campaign


def _refusal(current: str, wanted: str, message: str) -> Conflict:
    return Conflict("CAMPAIGN_INVALID_TRANSITION", message, **{"from": current, "to": wanted})
