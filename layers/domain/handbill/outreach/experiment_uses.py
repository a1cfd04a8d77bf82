"""The outreach campaigns that are under an experiment. They cache no gate."""

from uuid import UUID

from sqlalchemy import select

from handbill.kit.db.work import Work
from handbill.outreach.tables import OutreachCampaign


def attached(work: Work, experiment_id: UUID) -> list[tuple[UUID, str]]:
    campaign = OutreachCampaign
    found = select(campaign.id, campaign.name).filter_by(
        experiment_id=experiment_id, deleted_at=None
    )
    return [(id, name) for id, name in work.session.execute(found.order_by(campaign.seq))]
