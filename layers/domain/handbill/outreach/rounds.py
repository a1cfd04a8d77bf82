"""Notices when a round's last delivery is settled, and tells the feed once."""

from sqlalchemy import select

from handbill.kit.db.work import Work
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.outreach.lifecycle import FINAL
from handbill.outreach.tables import OutreachCampaign


def has_ended(work: Work, campaign: OutreachCampaign) -> bool:
    ran_out = campaign.scheduled_until and campaign.scheduled_until <= work.now
    return bool(campaign.deleted_at or campaign.status in FINAL or ran_out)


def close_settled(work: Work, campaign: OutreachCampaign) -> None:
    """The caller holds the campaign's lock, so the last of several senders sees all their results.

    What settles a delivery without that lock, as an erasure does, is noticed by the dispatch job.
    """
    is_writing = campaign.written_through is not None and not has_ended(work, campaign)
    for round in campaign.open_rounds:
        if (is_writing and round == campaign.round) or _is_under_way(work, campaign, round):
            continue
        campaign.open_rounds = [each for each in campaign.open_rounds if each != round]
        work.emit("outreach_campaign.sent", campaign.id, round=round)
    work.session.flush()


def _is_under_way(work: Work, campaign: OutreachCampaign, round: int) -> bool:
    # The order makes the planner use the index on status, rather than walk past what was sent. One
    # statement asks for both statuses, since a sender may move a delivery from one to the other.
    found = (
        select(Delivery.user_id)
        .filter_by(source_id=campaign.id, round=round)
        .where(Delivery.status.in_((DeliveryStatus.SENDING, DeliveryStatus.WAITING)))
        .order_by(Delivery.status, Delivery.user_id)
    )
    return work.session.scalar(found.limit(1)) is not None
