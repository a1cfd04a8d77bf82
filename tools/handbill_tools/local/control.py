"""The /_local routes, which steer the runner and are never deployed."""

import json
import re
import uuid
from collections.abc import Callable
from urllib.parse import parse_qsl, urlencode

from handbill_tools.local import control_providers, control_time, receiver
from handbill_tools.local.control_calls import (
    PREFIX,
    Body,
    Call,
    RefusalError,
    System,
    invalid,
    page_or_json,
)
from handbill_tools.local.errors import RunnerError
from handbill_tools.local.events import split_target
from handbill_tools.local.gateway import Request, Response, json_response
from handbill_tools.local.loopback import is_foreign
from handbill_tools.local.routing import Route, find_route

CONSOLE_USERS = {
    "admin": {"sub": "demo-admin", "role": "SUPER_ADMIN"},
    "advertiser": {"sub": "demo-bakery-owner", "role": "EMPLOYER", "company_id": "demo-bakery"},
    "seller": {"sub": "demo-stride-owner", "role": "EMPLOYER", "company_id": "demo-stride"},
}


def health(system: System, call: Call) -> object:
    return {"status": "ready", "now": system.clock.now().isoformat()}


def token(system: System, call: Call) -> object:
    try:
        return {"token": system.token(**call.body)}
    except TypeError as error:  # PyJWT checks the types of some claims.
        raise invalid(str(error)) from None


def env(system: System, call: Call) -> object:
    functions = system.stack.functions.values()
    return {function.logical_id: system.environment(function.name) for function in functions}


def received(system: System, call: Call) -> object:
    got = system.receiver.got()
    return page_or_json(call, got, lambda: receiver.show(got))


def _query(call: Call) -> dict[str, str]:
    return dict(parse_qsl(split_target(call.request.target)[1]))


def receive(system: System, call: Call) -> object:
    status = _query(call).get("status", "200")
    if not re.fullmatch("[2-5][0-9][0-9]", status):
        raise invalid("status must be from 200 to 599.")
    system.receiver.add(call.request, int(status), system.clock.now())
    return Response(int(status), [], b"")


def console(system: System, call: Call, user: str) -> object:
    """Hands a user over as a host would, so the console needs no other way in."""
    if user not in CONSOLE_USERS:
        raise RefusalError(404, "NOT_FOUND", f"Sign in as {' or '.join(CONSOLE_USERS)}.")
    headers = [
        ("host", call.request.header("host")),
        ("content-type", "application/x-www-form-urlencoded"),
    ]
    page = _query(call).get("next", "")
    form = urlencode({"token": system.token(**CONSOLE_USERS[user]), "next": page})
    return system.forward(Request("POST", "/console/session", headers, form.encode()))


ROUTES: dict[Route, Callable[..., object]] = {
    Route(method, PREFIX + path, action.__name__): action
    for method, path, action in (
        ("GET", "health", health),
        ("POST", "token", token),
        ("PUT", "clock", control_time.clock),
        ("POST", "jobs/{function}", control_time.job),
        ("POST", "drain", control_time.drain),
        ("POST", "settle", control_time.settle),
        ("POST", "skip", control_time.skip),
        ("GET", "env", env),
        ("GET", "outbox", control_providers.outbox),
        ("POST", "outbox/{outcome}", control_providers.report),
        ("GET", "receiver", received),
        ("POST", "receiver", receive),
        ("GET", "console/{user}", console),
        ("POST", "payments/{payment_id}", control_providers.payment),
        ("GET", "checkout/{session}", control_providers.checkout),
        ("POST", "checkout/{session}/{outcome}", control_providers.checkout_button),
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


def _body(request: Request) -> Body:
    try:
        body = json.loads(request.body or b"{}")
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise invalid("The body must be a JSON object.")
    return body


def _error(status: int, code: str, message: str) -> Response:
    content = {"statusCode": status, "errorCode": code, "message": message, "details": []}
    return json_response(content | {"requestId": str(uuid.uuid4())}, status)
