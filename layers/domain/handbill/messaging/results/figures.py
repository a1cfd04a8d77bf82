"""What became of the messages of any sources. No read takes a statement for each source."""

from collections import Counter
from collections.abc import Collection
from uuid import UUID

from sqlalchemy import func, select

from handbill.kit.api.models import View
from handbill.kit.db.work import Work
from handbill.messaging.click_tables import LinkCounts
from handbill.messaging.results import counts, crediting
from handbill.messaging.sending import holding_out
from handbill.messaging.tables import Delivery, DeliveryStatus, Measure

_KEPT_AND_EXPIRED = """
SELECT source_id, status, count(*) FROM deliveries
WHERE source_id = ANY(CAST(:ids AS uuid[])) GROUP BY source_id, status
UNION ALL SELECT campaign_id, status, deliveries FROM outreach_expired_deliveries
WHERE campaign_id = ANY(CAST(:ids AS uuid[]))"""


class Outcomes(View):
    """What happened to messages after they were sent."""

    delivered: int = 0
    bounced: int = 0
    complained: int = 0
    unsubscribed: int = 0
    opens: int = 0


class LinkFigures(View):
    link: str | None
    clicks: int
    people: int


class ClickFigures(View):
    people_who_clicked: int
    links: list[LinkFigures]


class MessageFigures(ClickFigures, Outcomes):
    sent: int
    skipped: int
    held_out: int
    failed: int
    orders: int
    revenue: int


def of(work: Work, source_ids: Collection[UUID]) -> dict[UUID, MessageFigures]:
    """Unlike `outcomes_of` and `clicks_of`, which read counters, this counts rows."""
    statuses, sales = statuses_of(work, source_ids), crediting.sales_of(work, source_ids)
    outcomes, clicks = outcomes_of(work, source_ids), clicks_of(work, source_ids)
    held_out = held_out_of(work, source_ids)
    return {
        id: MessageFigures(
            sent=statuses[id][DeliveryStatus.SENT],
            skipped=statuses[id][DeliveryStatus.SKIPPED],
            held_out=held_out[id],
            failed=statuses[id][DeliveryStatus.FAILED],
            **sales[id]._asdict(),
            **dict(outcomes[id]),
            **dict(clicks[id]),
        )
        for id in source_ids
    }


def statuses_of(work: Work, source_ids: Collection[UUID]) -> dict[UUID, Counter[DeliveryStatus]]:
    """Count deliveries by status, with those that retention has deleted."""
    statuses = {id: Counter[DeliveryStatus]() for id in source_ids}
    for id, status, number in work.run(_KEPT_AND_EXPIRED, ids=list(source_ids)):
        statuses[id][DeliveryStatus(status)] += number
    return statuses


def held_out_of(work: Work, source_ids: Collection[UUID]) -> Counter[UUID]:
    """Count the people who were held out of a message, by the deliveries that are still kept."""
    found = select(Delivery.source_id, func.count(Delivery.user_id.distinct())).where(
        Delivery.source_id.in_(source_ids),
        Delivery.status == DeliveryStatus.SKIPPED,
        Delivery.detail.in_(holding_out.DETAILS),
    )
    return Counter(dict(work.session.execute(found.group_by(Delivery.source_id)).all()))


def outcomes_of(work: Work, source_ids: Collection[UUID]) -> dict[UUID, Outcomes]:
    return {
        id: Outcomes(
            delivered=counted[Measure.DELIVERED],
            bounced=counted[Measure.BOUNCED],
            complained=counted[Measure.COMPLAINED],
            unsubscribed=counted[Measure.UNSUBSCRIBED],
            opens=counted[Measure.OPENED],
        )
        for id, counted in counts.of(work, source_ids).items()
    }


def clicks_of(work: Work, source_ids: Collection[UUID]) -> dict[UUID, ClickFigures]:
    """List each source's links that were clicked, the most clicked first."""
    clicks = {id: ClickFigures(people_who_clicked=0, links=[]) for id in source_ids}
    found = select(LinkCounts).where(LinkCounts.source_id.in_(clicks))
    for row in work.session.scalars(found.order_by(LinkCounts.clicks.desc(), LinkCounts.link)):
        source = clicks[row.source_id]
        source.people_who_clicked += row.new_people
        source.links.append(
            LinkFigures(link=row.link or None, clicks=row.clicks, people=row.people)
        )
    return clicks
