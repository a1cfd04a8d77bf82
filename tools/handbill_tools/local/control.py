"""The /_local routes, which steer the runner and are never deployed."""

import json
import re
import uuid
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple, Protocol
from urllib.parse import parse_qsl, urlencode
from zoneinfo import ZoneInfo

from handbill_tools.local import outbox_page, pages, receiver
from handbill_tools.local.aws import Aws
from handbill_tools.local.clock import Clock
from handbill_tools.local.errors import DrainError, InvocationError, RunnerError, SettleError
from handbill_tools.local.events import split_target
from handbill_tools.local.gateway import Request, Response, json_response
from handbill_tools.local.routing import Route, find_route
from handbill_tools.local.settling import Settled
from handbill_tools.local.stack import Stack
from handbill_tools.providers import checkout_page, mail_reports
from handbill_tools.providers.charges import AlreadyPaidError, Choice
from handbill_tools.providers.registry import NoChargeError, Providers

PREFIX = "/_local/"
PAYMENTS = "/api/admin/subscription-plans/payments"
LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
# time-machine counts nanoseconds since 1970 in 64 bits.
YEARS = range(1971, 2262)
MOST_MINUTES_SKIPPED = 365 * 24 * 60
CONSOLE_USERS = {
    "admin": {"sub": "demo-admin", "role": "SUPER_ADMIN"},
    "advertiser": {"sub": "demo-bakery-owner", "role": "EMPLOYER", "company_id": "demo-bakery"},
    "seller": {"sub": "demo-stride-owner", "role": "EMPLOYER", "company_id": "demo-stride"},
}

Body = dict[str, Any]


class System(Protocol):
    """What the routes need of the running system."""

    aws: Aws
    clock: Clock
    providers: Providers
    receiver: receiver.Receiver
    stack: Stack

    def drain(self) -> None: ...
    def environment(self, name: str) -> dict[str, str]: ...
    def forward(self, request: Request) -> Response: ...
    def run_job(self, name: str) -> Any: ...
    def settle(self) -> Settled: ...
    def token(self, /, **claims: Any) -> str: ...


class Call(NamedTuple):
    request: Request
    body: Body


class RefusalError(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code


def _invalid(message: str) -> RefusalError:
    return RefusalError(400, "VALIDATION_FAILED", message)


def health(system: System, call: Call) -> object:
    return {"status": "ready", "now": system.clock.now().isoformat()}


def token(system: System, call: Call) -> object:
    try:
        return {"token": system.token(**call.body)}
    except TypeError as error:  # PyJWT checks the types of some claims.
        raise _invalid(str(error)) from None


def clock(system: System, call: Call) -> object:
    if call.body.keys() != {"now"}:
        raise _invalid("Send one field, now: an ISO 8601 instant, or null for the real time.")
    zone = ZoneInfo(system.stack.settings.get("TIME_ZONE", "UTC"))
    now = call.body["now"]
    system.clock.move(None if now is None else _instant(now, zone))
    return {"now": system.clock.position.moved_to.isoformat()}


def _instant(value: Any, zone: ZoneInfo) -> datetime:
    try:
        instant = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise _invalid("now must be an ISO 8601 instant, or null.") from None
    if instant.year not in YEARS:
        raise _invalid(f"now must be in the years {YEARS[0]} to {YEARS[-1]}.")
    return instant.replace(tzinfo=instant.tzinfo or zone).astimezone(UTC)


def job(system: System, call: Call, function: str) -> object:
    if function not in system.stack.jobs:
        jobs = ", ".join(sorted(system.stack.jobs))
        raise RefusalError(404, "NOT_FOUND", f"{function} is not a job. The jobs are: {jobs}.")
    try:
        return {"function": function, "result": system.run_job(function)}
    except InvocationError as error:
        raise RefusalError(500, "JOB_FAILED", str(error)) from None


def drain(system: System, call: Call) -> object:
    try:
        system.drain()
    except DrainError as error:
        raise RefusalError(503, "DRAIN_FAILED", str(error)) from None
    return {"queues": system.aws.depths()}


def settle(system: System, call: Call) -> Body:
    try:
        settled = system.settle()
    except InvocationError as error:
        raise RefusalError(500, "JOB_FAILED", str(error)) from None
    except DrainError as error:
        raise RefusalError(503, "DRAIN_FAILED", str(error)) from None
    except SettleError as error:
        raise RefusalError(503, "SETTLE_FAILED", str(error)) from None
    return {"rounds": settled.rounds, "jobs": settled.jobs, "queues": system.aws.depths()}


def skip(system: System, call: Call) -> object:
    """Settles first too, so that a wait which is about to begin counts from before the move."""
    minutes = call.body.get("minutes")
    is_valid = type(minutes) is int and 1 <= minutes <= MOST_MINUTES_SKIPPED
    if call.body.keys() != {"minutes"} or not is_valid:
        raise _invalid(f"Send one field, minutes: a whole number from 1 to {MOST_MINUTES_SKIPPED}.")
    ahead = timedelta(minutes=call.body["minutes"])
    if (system.clock.now() + ahead).year not in YEARS:
        raise _invalid(f"minutes would take the clock past the year {YEARS[-1]}.")
    settle(system, call)
    system.clock.move(system.clock.now() + ahead)
    return {"now": system.clock.position.moved_to.isoformat(), **settle(system, call)}


def env(system: System, call: Call) -> object:
    functions = system.stack.functions.values()
    return {function.logical_id: system.environment(function.name) for function in functions}


def outbox(system: System, call: Call) -> object:
    def page() -> Response:
        return outbox_page.show(system.providers.outbox_with_receipts(), call.request)

    return _page_or_json(call, system.providers.outbox(), page)


def report(system: System, call: Call, outcome: str) -> object:
    """The outbox page's buttons name their e-mail by its id, and a script by its address."""
    if outcome not in list(mail_reports.Outcome):
        raise _invalid(f"The path must end with one of {', '.join(mail_reports.Outcome)}.")
    to = call.body.get("to")
    message_id = dict(parse_qsl(split_target(call.request.target)[1])).get("messageId")
    if not (message_id or isinstance(to, str)):
        raise _invalid("to must be the address of an e-mail in the outbox.")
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


def received(system: System, call: Call) -> object:
    got = system.receiver.got()
    return _page_or_json(call, got, lambda: receiver.show(got))


def receive(system: System, call: Call) -> object:
    status = dict(parse_qsl(split_target(call.request.target)[1])).get("status", "200")
    if not re.fullmatch("[2-5][0-9][0-9]", status):
        raise _invalid("status must be from 200 to 599.")
    system.receiver.add(call.request, int(status), system.clock.now())
    return Response(int(status), [], b"")


def _page_or_json(call: Call, data: object, page: Callable[[], Response]) -> Response:
    answer = page() if pages.is_wanted(call.request) else json_response({"data": data})
    answer.headers.append(("vary", "accept"))
    return answer


def console(system: System, call: Call, user: str) -> object:
    """Hands a user over as a host would, so the console needs no other way in."""
    if user not in CONSOLE_USERS:
        raise RefusalError(404, "NOT_FOUND", f"Sign in as {' or '.join(CONSOLE_USERS)}.")
    headers = [
        ("host", call.request.header("host")),
        ("content-type", "application/x-www-form-urlencoded"),
    ]
    form = urlencode({"token": system.token(**CONSOLE_USERS[user])})
    return system.forward(Request("POST", "/console/session", headers, form.encode()))


def payment(system: System, call: Call, payment_id: str) -> object:
    choice = _choice(call.body.get("outcome"))
    try:
        known = uuid.UUID(payment_id)
    except ValueError:
        raise _invalid("The path must end with a checkout's paymentId.") from None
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
        raise _invalid("outcome must be paid or declined.") from None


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


ROUTES: dict[Route, Callable[..., object]] = {
    Route(method, PREFIX + path, action.__name__): action
    for method, path, action in (
        ("GET", "health", health),
        ("POST", "token", token),
        ("PUT", "clock", clock),
        ("POST", "jobs/{function}", job),
        ("POST", "drain", drain),
        ("POST", "settle", settle),
        ("POST", "skip", skip),
        ("GET", "env", env),
        ("GET", "outbox", outbox),
        ("POST", "outbox/{outcome}", report),
        ("GET", "receiver", received),
        ("POST", "receiver", receive),
        ("GET", "console/{user}", console),
        ("POST", "payments/{payment_id}", payment),
        ("GET", "checkout/{session}", checkout),
        ("POST", "checkout/{session}/{outcome}", checkout_button),
    )
}


def answer_control(system: System, request: Request) -> Response:
    try:
        if is_foreign(request):
            raise RefusalError(403, "FORBIDDEN", "Control routes refuse a foreign Host or Origin.")
        route = find_route(ROUTES, request.method, request.path)
        if route is None:
            known = ", ".join(route.key for route in ROUTES)
            raise RefusalError(404, "NOT_FOUND", f"The control routes are: {known}.")
        parameters = route.parameters(request.method, request.path) or {}
        answer = ROUTES[route](system, Call(request, _body(request)), **parameters)
        return answer if isinstance(answer, Response) else json_response(answer)
    except RefusalError as refusal:
        return _error(refusal.status, refusal.code, str(refusal))
    except RunnerError as error:
        return _error(503, "SERVICE_UNAVAILABLE", str(error))


def is_foreign(request: Request) -> bool:
    """Any web page can send to loopback, directly or through a name that it points there."""
    host, origin = request.header("host"), request.header("origin")
    return not LOOPBACK_HOST.fullmatch(host) or origin not in ("", f"http://{host}")


def _body(request: Request) -> Body:
    try:
        body = json.loads(request.body or b"{}")
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise _invalid("The body must be a JSON object.")
    return body


def _error(status: int, code: str, message: str) -> Response:
    content = {"statusCode": status, "errorCode": code, "message": message, "details": []}
    return json_response(content | {"requestId": str(uuid.uuid4())}, status)
