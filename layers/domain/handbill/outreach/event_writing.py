"""Writes a batch from the queue of events: those of campaigns, and those of any message's links."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

import orjson
from pydantic import Field
from sqlalchemy import text

from handbill.kit import crawlers
from handbill.kit.db.work import Work
from handbill.kit.feed.emitting import nudge_readers
from handbill.messaging.results import clicks, counts
from handbill.messaging.results.clicks import ValidClick
from handbill.messaging.results.link_events import LinkClick, Open
from handbill.messaging.tables import Measure, SourceKind
from handbill.outreach import counting, erasure, order_conversions, reach
from handbill.outreach.events import OutreachEvent

QueuedEvent = Annotated[OutreachEvent | LinkClick | Open, Field(discriminator="kind")]

_BUTTONS_AND_DELIVERIES = text("""
SELECT pair.user_id, CAST(campaign.id AS text), coalesce(call_to_action_url, ''), (
  SELECT id FROM deliveries WHERE user_id = pair.user_id COLLATE "C" AND source_id = campaign.id
  ORDER BY status IN ('SENT', 'UNKNOWN') DESC, round LIMIT 1)
FROM json_to_recordset(CAST(:pairs AS json)) AS pair (user_id text, campaign_id uuid)
JOIN outreach_campaigns AS campaign ON campaign.id = pair.campaign_id
""")


def write(work: Work, events: list[QueuedEvent]) -> None:
    reported = [event for event in events if event["v"] == 1]
    followed = [event for event in events if event["kind"] == "link_click"]
    erasure.anonymise(work, [*reported, *followed])
    crawlers.set_aside(reported)
    crawlers.set_aside(followed)
    counting.lock(work)
    reported = reach.set_aside_unreached(work, reported)
    followed = clicks.with_deliveries(work, followed)
    in_campaigns = [each for each in followed if each["source_kind"] is SourceKind.CAMPAIGN]
    counting.count(work, [*reported, *map(_as_email_click, in_campaigns)])

    valid = [clicks.of_link(each) for each in followed if not each["invalid_reason"]]
    valid += _button_clicks(work, reported)
    clicks.store(work, valid)
    if valid:
        order_conversions.follow_clicks(work, valid)
        work.after_commit(nudge_readers)
    # A campaign is locked before its deliveries, so this comes last.
    _count_opens(work, [event for event in events if event["kind"] == "open"])


def _as_email_click(event: LinkClick) -> OutreachEvent:
    return OutreachEvent(
        v=1,
        kind="email_click",
        campaign_id=event["source_id"],
        user_id=event["user_id"],
        correlation_id=clicks.minute_of(event),
        invalid_reason=event["invalid_reason"],
        at=event["at"],
    )


def _button_clicks(work: Work, events: Sequence[OutreachEvent]) -> list[ValidClick]:
    """Pick out the valid clicks that apps report, and those of the first release's e-mails.

    Neither names a link, so each is taken to be on its campaign's button.
    """
    clicked = [
        event
        for event in events
        if event["kind"] in ("click", "email_click") and not event["invalid_reason"]
    ]
    if not clicked:
        return []
    pairs = {(event["user_id"], event["campaign_id"]) for event in clicked}
    as_json = orjson.dumps([{"user_id": user, "campaign_id": id} for user, id in pairs]).decode()
    rows = work.session.execute(_BUTTONS_AND_DELIVERIES, {"pairs": as_json})
    known = {(user, campaign): (link, delivery) for user, campaign, link, delivery in rows}
    valid = []
    for event in clicked:
        link, delivery_id = known.get((event["user_id"], event["campaign_id"]), (None, None))
        is_email = event["kind"] == "email_click"
        # As for any link in an e-mail, a click without a delivery may be an erased user's.
        if link is not None and (delivery_id is not None or not is_email):
            valid.append(
                ValidClick(
                    source_kind=SourceKind.CAMPAIGN,
                    source_id=event["campaign_id"],
                    delivery_id=delivery_id if is_email else None,
                    user_id=event["user_id"],
                    link=link,
                    at=event["at"],
                    repeat_key=f"{event['kind']} {event['correlation_id']}",
                )
            )
    return valid


def _count_opens(work: Work, opens: Sequence[Open]) -> None:
    first: dict[int, datetime] = {}
    for event in opens:
        at = datetime.fromisoformat(event["at"])
        first[event["delivery_id"]] = min(at, first.get(event["delivery_id"], at))
    counts.note(work, Measure.OPENED, first)
