"""What a control route is given, and how it answers or refuses."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from handbill_tools.local import pages, receiver
from handbill_tools.local.aws import Aws
from handbill_tools.local.clock import Clock
from handbill_tools.local.gateway import Request, Response, json_response
from handbill_tools.local.settling import Settled
from handbill_tools.local.stack import Stack
from handbill_tools.providers.registry import Providers

PREFIX = "/_local/"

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


def invalid(message: str) -> RefusalError:
    return RefusalError(400, "VALIDATION_FAILED", message)


def page_or_json(call: Call, data: object, page: Callable[[], Response]) -> Response:
    answer = page() if pages.wants_html(call.request) else json_response({"data": data})
    answer.headers.append(("vary", "accept"))
    return answer
