"""The job that ends sponsored campaigns whose time or total budget has run out.

Auctions go by the times and the spend themselves, so a late run only releases credits later.
"""

from collections import Counter
from collections.abc import Iterable
from uuid import UUID

from sqlalchemy import Select, select

from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.sponsored import moves
from handbill.sponsored.lifecycle import HOLDING_CREDITS, EndCause
from handbill.sponsored.states import total_is_spent
from handbill.sponsored.tables import SponsoredCampaign


def due(work: Work) -> Iterable[UUID]:
    return work.session.scalars(_due(work))


def end(work: Work, campaign_id: UUID) -> Counter[str]:
    campaign = records.fetch(work, SponsoredCampaign, campaign_id, lock=True, deleted=True)
    # Since it was found, the seller may have ended it or raised its budget.
    if not work.session.scalar(_due(work).filter_by(id=campaign_id)):
        return Counter()
    cause = EndCause.SCHEDULE if campaign.is_past_end(work.now) else EndCause.BUDGET
    moves.end(work, campaign, cause)
    return Counter(sponsored_campaigns_ended=1)


def _due(work: Work) -> Select[UUID]:
    return select(SponsoredCampaign.id).where(
        SponsoredCampaign.status.in_(HOLDING_CREDITS),
        (SponsoredCampaign.ends_at <= work.now) | total_is_spent(),
    )
