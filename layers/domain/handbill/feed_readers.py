"""Everything that follows the feed. A nudge runs these steps, and so does a job each minute."""

from typing import Any

from handbill.audience import anonymous
from handbill.banners import category_uses
from handbill.experiments import replaced_users
from handbill.journeys import existing_members, stepping
from handbill.journeys import following as journey_readers
from handbill.kit.feed.readers import Reader, follow
from handbill.kit.jobs import JobSteps
from handbill.messaging import advertiser_notices
from handbill.outreach import order_conversions
from handbill.segments import filling, following
from handbill.sponsored import bids, catalog_changes, sales
from handbill.webhooks import queueing, sender

READERS: list[Reader[Any]] = [
    anonymous.READER,
    queueing.READER,
    order_conversions.READER,
    sales.READER,
    advertiser_notices.READER,
    category_uses.READER,
    catalog_changes.READER,
    replaced_users.READER,
]
STEPS: list[JobSteps] = [
    (lambda _work: READERS, follow),
    (sender.anything_due, sender.wake),
    (bids.sweep_due, bids.sweep),
    # Segments come later, since they can use whole turns, and webhooks should not wait for those.
    (lambda _work: following.READERS, follow),
    # Journeys follow segments, so joining one leads to a first step in the same invocation.
    (lambda _work: journey_readers.READERS, follow),
    (existing_members.due, existing_members.take_turn),
    (stepping.due_journeys, stepping.take_turn),
    (filling.due_tasks, filling.take_turn),
]
