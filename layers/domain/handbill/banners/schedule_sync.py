"""The job that changes banners' and campaigns' statuses as their dates pass."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, or_, update
from sqlalchemy.orm import InstrumentedAttribute

from handbill.banners import edits
from handbill.banners.lifecycle import RUNNING, CampaignStatus
from handbill.banners.schedule import ScheduleStatus
from handbill.banners.tables import Banner, Campaign
from handbill.kit.db.work import Work


def sync(work: Work) -> dict[str, int]:
    """Start and end what is due. Starting comes first, so one run catches up on missed ones."""

    def move(status: Any, sources: tuple[str, ...], target: str, due: Any) -> list[UUID]:
        table, ids = status.class_, []
        for source in sources:
            moved = (
                update(table)
                .where(status == source, due, table.deleted_at.is_(None))
                .values({status: target, table.updated_at: work.now})
                .returning(table.public_id)
            )
            for row in work.session.execute(moved):
                table.history.emit_changes(work, row, {status.key: source}, {status.key: target})
                ids.append(row.public_id)
        return ids

    def begun(start: InstrumentedAttribute[datetime | None]) -> ColumnElement[bool]:
        return or_(start.is_(None), start <= work.now)

    edits.lock(work)
    banner, campaign = Banner.schedule_status, Campaign.status
    published = move(
        banner, (ScheduleStatus.SCHEDULED,), ScheduleStatus.ACTIVE, begun(Banner.publish_at)
    )
    expired = move(
        banner, (ScheduleStatus.ACTIVE,), ScheduleStatus.EXPIRED, Banner.expires_at <= work.now
    )
    started = move(
        campaign, (CampaignStatus.SCHEDULED,), CampaignStatus.ACTIVE, begun(Campaign.starts_at)
    )
    ended = move(campaign, RUNNING, CampaignStatus.ENDED, Campaign.ends_at <= work.now)
    edits.publish(work, banners=published + expired, campaigns=started + ended)
    return {
        "banners_published": len(published),
        "banners_expired": len(expired),
        "campaigns_started": len(started),
        "campaigns_ended": len(ended),
    }
