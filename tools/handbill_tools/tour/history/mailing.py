"""An e-mail about the demo offer, which some readers open and a few act on."""

from datetime import timedelta
from uuid import UUID

from handbill.kit.db.work import transaction
from handbill.outreach import dispatch
from handbill.outreach.events import OutreachEvent
from handbill_tools.tour import offers, outreach
from handbill_tools.tour.history import sales
from handbill_tools.tour.history.days import Day
from handbill_tools.tour.history.past import Past

SEGMENT = "demo-newsletter"
READERS = [f"demo-reader-{number:02}" for number in range(1, 41)]
CLICKERS = READERS[2::4]
BUYERS = CLICKERS[::4]
_CAMPAIGN = {
    "name": "Demo: upgrade to Gold",
    "type": "EMAIL",
    "status": "ACTIVE",
    "title": "Gold is {{ offer.discountPercentage }}% off",
    "message": "Get listings and reports in one plan, and pay less for your first month.",
    "targetAudience": {"userSegments": [SEGMENT]},
    **outreach.BUTTON,
}


def send(past: Past, day: Day, offer: str) -> None:
    morning = day.start + timedelta(hours=9)
    admin = past.at(morning)
    for id in READERS:
        admin.save(f"/host/users/{id}", {"email": f"{id}@example.com", "segments": [SEGMENT]})
    terms = _CAMPAIGN | {"promotionalItemId": offer}
    campaign = admin.ensure(f"{outreach.CAMPAIGNS}?search=Demo", terms, key="name")["id"]
    dispatch_now(past, campaign)
    _respond(past, day, campaign)
    path = f"{outreach.CAMPAIGNS}/{campaign}"
    admin = past.at(day.end - timedelta(minutes=5))
    if admin.call("GET", path)["status"] == "ACTIVE":  # Reading it also counts its conversions.
        admin.call("PUT", f"{path}/status", {"status": "COMPLETED"})


def dispatch_now(past: Past, campaign: str) -> None:
    """Sends just this campaign. The job would also send whatever else in the database is due."""
    with transaction(total_seconds=60) as work:
        dispatch.advance(work, UUID(campaign))
    past.drain()


def _respond(past: Past, day: Day, campaign: str) -> None:
    for hour, reader in enumerate(CLICKERS, 10):
        moment = day.start + timedelta(hours=hour)
        click = OutreachEvent(
            v=1,
            kind="email_click",
            campaign_id=campaign,
            user_id=reader,
            correlation_id=f"demo-{reader}",
            invalid_reason="",
            at=moment.isoformat(),
        )
        if reader in BUYERS:
            admin = past.at(moment + timedelta(minutes=4))
            sales.pay_by_card(past, admin, reader, dict(offers.GOLD_WITH_CODE))
        # No feed reader runs here, so it is writing the click that credits the order.
        past.write("outreach_event_writer", [click])
