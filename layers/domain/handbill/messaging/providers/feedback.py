"""What providers report of e-mail that they accepted: deliveries, bounces and complaints.

Reports repeat, come in any order, and may come before the sender has recorded its send.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import select

from handbill.audience import spellings, suppressions
from handbill.kit.db.work import Work
from handbill.messaging.results import counts
from handbill.messaging.tables import Delivery, Measure

_WEAKEST_FIRST = (suppressions.UNSUBSCRIBE, suppressions.COMPLAINT, suppressions.BOUNCE)
_LONGEST_ID = 18  # Any number of so many digits fits a bigint.


class Report(NamedTuple):
    """A test message's report has no delivery, and can still suppress its address."""

    address: str
    suppress_for: str | None
    measure: Measure | None
    delivery_id: int | None
    provider_message_id: str
    at: datetime | None


def delivery_id(tag: object) -> int | None:
    """Read the value that a message was tagged with."""
    text = str(tag)
    return int(text) if text.isascii() and text.isdigit() and len(text) <= _LONGEST_ID else None


def record(work: Work, reports: Sequence[Report]) -> None:
    _suppress(work, reports)
    by_measure: dict[Measure, dict[int, datetime]] = defaultdict(dict)
    for report in _of_our_deliveries(work, reports):
        if report.measure and report.delivery_id:
            by_measure[report.measure].setdefault(report.delivery_id, report.at or work.now)
    for measure in sorted(by_measure):
        counts.note(work, measure, by_measure[measure])


def _suppress(work: Work, reports: Sequence[Report]) -> None:
    spellings.remember(work, {each.address for each in reports if each.suppress_for})
    for reason in _WEAKEST_FIRST:
        addresses = (each.address for each in reports if each.suppress_for == reason)
        suppressions.add(work, dict.fromkeys(map(suppressions.address_hash, addresses), reason))


def _of_our_deliveries(work: Work, reports: Sequence[Report]) -> list[Report]:
    """Leave out the reports of another stack that shares the account, whose ids overlap ours.

    The rows are locked together and in order, so that two batches of reports cannot deadlock.
    """
    ids = {each.delivery_id for each in reports if each.measure and each.delivery_id}
    if not ids:
        return []
    found = select(Delivery.id, Delivery.provider_message_id).where(
        Delivery.id.in_(ids), Delivery.attempts > 0
    )
    rows = work.session.execute(found.order_by(Delivery.id).with_for_update())
    recorded = {id: message_id or "" for id, message_id in rows}
    # SendGrid's events add a suffix to the id that it answered with, and a late bounce has no id.
    return [
        each
        for each in reports
        if each.delivery_id in recorded
        and (
            not each.provider_message_id
            or each.provider_message_id.startswith(recorded[each.delivery_id])
        )
    ]
