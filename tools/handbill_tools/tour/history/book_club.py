"""Last week's letter to the book club, which some readers follow and a few buy from."""

from datetime import datetime, timedelta

from handbill_tools.tour import coupons, messages
from handbill_tools.tour.history import mailing, sales
from handbill_tools.tour.history.past import Past
from handbill_tools.tour.outreach import CAMPAIGNS

NAME = "Demo: last book club letter"


def send_letter(past: Past, day_start: datetime) -> None:
    morning = day_start + timedelta(hours=9)
    admin = past.at(morning)
    messages.set_brand(admin)
    messages.set_up(admin)
    letter = messages.draft_letter(admin, NAME)
    path = f"{CAMPAIGNS}/{letter['id']}"
    if letter["status"] == "COMPLETED":
        return
    if letter["status"] == "DRAFT":
        admin.call("PUT", f"{path}/status", {"status": "ACTIVE"})
    mailing.dispatch_now(past, letter["id"])
    _respond(past, morning, path)
    past.drain()  # No feed reader runs here, so it is writing the clicks that credits the orders.
    past.at(morning + timedelta(hours=14)).call("PUT", f"{path}/status", {"status": "COMPLETED"})


def _respond(past: Past, sent_at: datetime, path: str) -> None:
    texts = {mail["to"]: mail["text"] for mail in past.providers.outbox()}
    readers = [each["userId"] for each in past.at(sent_at).listed(f"{path}/deliveries?status=SENT")]
    for number, reader in enumerate(readers[::3]):
        shop = past.at(sent_at + timedelta(minutes=40 * (number + 1)))
        # The stand-in may have lost a letter that an earlier start sent.
        if not (text := texts.get(shop.call("GET", f"/host/users/{reader}")["email"])):
            continue
        links = messages.links_in(text)
        shop.acting_as({}).send("GET", links[number % len(links)], status=302)
        if number % 2:
            continue
        lines = [coupons.ATLAS | {"quantity": 2 - number % 4 // 2}, coupons.PEN]
        id = f"letter-{number}"
        sales.place_order(shop, id, messages.code_in(text), customerId=reader, lines=lines)
        if number == 0:
            returned = {"productId": coupons.ATLAS["productId"], "quantity": 1}
            refund = {"refundId": "1", "lines": [returned]}
            shop.send(
                "POST", f"/host/orders/demo-order-{id}/refunds", status=(200, 201), json=refund
            )
