"""Moves a sponsored campaign's credits. The caller holds the campaign's lock.

A started campaign has its total budget reserved, less what the ledger has consumed. Locks are
taken in one order: campaigns by id, then balances by company.
"""

from collections.abc import Iterable

from handbill.credits import ledger
from handbill.credits.companies import account_of
from handbill.credits.tables import Movement
from handbill.kit.db.work import Work
from handbill.sponsored.tables import SponsoredCampaign


def reserve(work: Work, campaign: SponsoredCampaign) -> None:
    _post(work, campaign, Movement.RESERVE, campaign.total_budget)


def resize(work: Work, campaign: SponsoredCampaign, new_total: int) -> None:
    """Reserve or release the difference between the campaign's total budget and a new one."""
    more = new_total - campaign.total_budget
    _post(work, campaign, Movement.RESERVE if more > 0 else Movement.RELEASE, abs(more))


def consume(work: Work, campaigns: Iterable[SponsoredCampaign]) -> None:
    """Consume each campaign's `spent_milli`, rounded up, as far as it is not consumed yet.

    Lock all of them first. Only a campaign whose status is in `HOLDING_CREDITS` may have spent
    more, since an ended one has nothing reserved.
    """
    for campaign in sorted(campaigns, key=lambda each: each.company_id):
        used = campaign.spent_rounded_up
        owed, campaign.credits_consumed = used - campaign.credits_consumed, used
        _post(work, campaign, Movement.CONSUME, owed)


def release(work: Work, campaign: SponsoredCampaign) -> None:
    """Settle the spend, and release the rest."""
    consume(work, [campaign])
    _post(work, campaign, Movement.RELEASE, campaign.total_budget - campaign.credits_consumed)


def _post(work: Work, campaign: SponsoredCampaign, kind: Movement, credits: int) -> None:
    if credits:
        account, note = account_of(campaign.company_id), f"Sponsored products: {campaign.name}"
        ledger.post(work, account, kind, credits, reference=str(campaign.id), note=note)
