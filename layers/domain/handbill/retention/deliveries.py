"""Deletes the deliveries of outreach campaigns that can never send again, and keeps their numbers.

A delivery is what stops a later round from sending to the same user. So it stays until its campaign
is completed, cancelled or deleted, none of which can be undone. An end date can be moved, so
passing it is not enough. The retention runs from the campaign's last change.
"""

from collections.abc import Iterator
from datetime import datetime
from uuid import UUID

from handbill.kit.db.work import Work
from handbill.retention import batches

# The dispatch job closes an ended campaign's deliveries that are still under way.
IS_CLOSED = "status NOT IN ('WAITING', 'SENDING')"
_ENDED_CAMPAIGNS = f"""
SELECT id, updated_at FROM outreach_campaigns AS campaign
WHERE (status IN ('COMPLETED', 'CANCELLED') OR deleted_at IS NOT NULL) AND updated_at < :before
  AND (SELECT true FROM deliveries WHERE source_id = campaign.id AND {IS_CLOSED}
    ORDER BY status, user_id LIMIT 1)
ORDER BY seq"""


class EndedDeliveries:
    table = "deliveries"

    def oldest(self, work: Work, before: datetime) -> datetime | None:
        ended = batches.run_by_index(work, _ENDED_CAMPAIGNS, before=before)
        return min((updated_at for _, updated_at in ended), default=None)

    def delete(self, work: Work, before: datetime) -> Iterator[int]:
        for campaign_id, _ in batches.run_by_index(work, _ENDED_CAMPAIGNS, before=before):
            yield from _delete_those_of(work, campaign_id)


def _delete_those_of(work: Work, campaign_id: UUID) -> Iterator[int]:
    statement = f"""
    WITH gone AS (
      DELETE FROM deliveries WHERE ctid = ANY(ARRAY(
        SELECT ctid FROM deliveries
        WHERE source_id = :campaign AND (status, user_id) >= (:status, :user) AND {IS_CLOSED}
        ORDER BY status, user_id LIMIT {batches.ROWS_AT_A_TIME} FOR UPDATE SKIP LOCKED))
      RETURNING *
    ), kept AS (
      INSERT INTO outreach_expired_deliveries AS expired (campaign_id, round, status, deliveries)
      SELECT source_id, round, status, count(*) FROM gone GROUP BY source_id, round, status
      ON CONFLICT (campaign_id, round, status)
      DO UPDATE SET deliveries = expired.deliveries + excluded.deliveries
    )
    SELECT count(*), max(ARRAY[CAST(status AS text), user_id]) FROM gone"""
    deleted, last = batches.ROWS_AT_A_TIME, ["", ""]
    while deleted == batches.ROWS_AT_A_TIME:
        status, user_id = last
        [[deleted, last]] = batches.run_by_index(
            work, statement, campaign=campaign_id, status=status, user=user_id
        )
        yield deleted
