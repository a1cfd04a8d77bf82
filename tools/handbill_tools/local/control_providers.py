"""The control routes that show the outbox, and act as a payer or a mail provider would."""

import json
import uuid
from typing import Any
from urllib.parse import parse_qsl

from handbill_tools.local import outbox_page
from handbill_tools.local.control_calls import (
    PREFIX,
    Call,
    RefusalError,
    System,
    invalid,
    page_or_json,
)
from handbill_tools.local.events import split_target
from handbill_tools.local.gateway import Request, Response
from handbill_tools.providers import checkout_page, mail_reports
from handbill_tools.providers.charges import AlreadyPaidError, Choice
from handbill_tools.providers.registry import NoChargeError

PAYMENTS = "/api/admin/subscription-plans/payments"


def outbox(system: System, call: Call) -> object:
    def page() -> Response:
        return outbox_page.show(system.providers.outbox_with_receipts(), call.request)

    return page_or_json(call, system.providers.outbox(), page)


def report(system: System, call: Call, outcome: str) -> object:
    """The outbox page's buttons name their e-mail by its id, and a script by its address."""
    if outcome not in list(mail_reports.Outcome):
        raise invalid(f"The path must end with one of {', '.join(mail_reports.Outcome)}.")
    to = call.body.get("to")
    message_id = dict(parse_qsl(split_target(call.request.target)[1])).get("messageId")
    if not (message_id or isinstance(to, str)):
        raise invalid("to must be the address of an e-mail in the outbox.")
    for mail in reversed(system.providers.outbox_with_receipts()):
        if (receipt := mail["receipt"]) and (mail["to"] == to or receipt.message_id == message_id):
            break
    else:
        raise RefusalError(404, "NOT_FOUND", "The outbox has no such e-mail.")
    sendgrid, reported = system.providers.sendgrid, mail_reports.Outcome(outcome)
    if not mail_reports.report(sendgrid, system.aws, reported, mail["to"], receipt):
        raise RefusalError(502, "WEBHOOK_FAILED", "SendGrid's webhook did not take the event.")
    if message_id:
        return Response(303, [("location", f"{PREFIX}outbox?reported={outcome}")], b"")
    return {"to": mail["to"], "outcome": outcome, "messageId": receipt.message_id}


def payment(system: System, call: Call, payment_id: str) -> object:
    choice = _choice(call.body.get("outcome"))
    try:
        known = uuid.UUID(payment_id)
    except ValueError:
        raise invalid("The path must end with a checkout's paymentId.") from None
    try:
        statuses = system.providers.settle(known, choice)
    except NoChargeError:
        raise _why_no_charge(system, known) from None
    except AlreadyPaidError:
        raise RefusalError(409, "ALREADY_PAID", "It is paid, so it cannot be declined.") from None
    if max(statuses, default=200) >= 300:
        message = f"The charge is {choice}, but the webhook answered {max(statuses)}."
        raise RefusalError(502, "WEBHOOK_FAILED", message)
    return {"paymentId": payment_id, "outcome": choice}


def _choice(outcome: Any) -> Choice:
    try:
        return Choice(outcome)
    except ValueError:
        raise invalid("outcome must be paid or declined.") from None


def _why_no_charge(system: System, payment_id: uuid.UUID) -> RefusalError:
    path = f"{PAYMENTS}/{payment_id}"
    as_admin = [("authorization", f"Bearer {system.token(role='SUPER_ADMIN')}")]
    found = system.forward(Request("GET", path, as_admin, b""))
    if found.status != 200:
        return RefusalError(404, "PAYMENT_NOT_FOUND", "No stand-in knows this payment.")
    if json.loads(found.body)["bankReference"]:
        message = f"This is a bank transfer, which an admin confirms: POST {path}/confirm."
        return RefusalError(409, "NO_CHARGE", message)
    return RefusalError(409, "NO_CHARGE", "This payment opened no charge at a stand-in.")


def checkout(system: System, call: Call, session: str) -> object:
    return checkout_page.show(system.providers.stripe, session)


def checkout_button(system: System, call: Call, session: str, outcome: str) -> object:
    return checkout_page.choose(system.providers.stripe, session, _choice(outcome))
