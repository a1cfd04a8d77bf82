"""Operations, and the routes that expose them.

An operation is a function of a `Work`, marked with who may call it. Its signature is its
contract: `body` and `query` are `Input` models, every other parameter comes from the path, and
it returns a `View` or nothing. Sign-in is checked before any input is looked at.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, wraps
from inspect import getdoc
from typing import (
    Any,
    ClassVar,
    Concatenate,
    Generic,
    ParamSpec,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
)
from urllib.parse import quote

from pydantic import ConfigDict, TypeAdapter
from pydantic.alias_generators import to_camel

from handbill.kit.api import ignored_fields
from handbill.kit.api.idempotency import at_most_once
from handbill.kit.api.ignored_fields import IgnoredFields
from handbill.kit.api.models import (
    Input,
    View,
    accepted_field_names,
    check_storable,
    read_body,
    read_query,
    validate_input,
)
from handbill.kit.api.reports import Report, to_csv
from handbill.kit.auth.access import SIGNED_IN, Access, access_of
from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import Problem
from handbill.kit.http.request import Request
from handbill.kit.http.routes import JSON, Reply, Route
from handbill.kit.rate_limit import Limit

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
AnyView = TypeVar("AnyView", bound=View)
Operation = Callable[Concatenate[Work, Arguments], Result]

LARGEST_BODY = 1024 * 1024
_LARGEST_ANSWER = 6 * 1024 * 1024 - 4096  # Lambda's limit, less the headers.


@dataclass(frozen=True)
class CreatedOrUpdated(Generic[AnyView]):
    """What a create-or-update returns."""

    view: AnyView
    created: bool


class Upload(Input):
    """A body that its operation reads for itself, whatever its content type says."""

    model_config = ConfigDict(ser_json_bytes="base64")

    largest: ClassVar[int]
    documented_as: ClassVar[object]
    """The type that the OpenAPI file shows."""

    data: bytes


def allow(access: Access) -> Callable[[Operation[Arguments, Result]], Operation[Arguments, Result]]:
    """Say who may call an operation. Each call is checked, from the API and the console alike."""

    def guard(operation: Operation[Arguments, Result]) -> Operation[Arguments, Result]:
        @wraps(operation)
        def guarded(work: Work, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            access.check(work.actor)
            return operation(work, *args, **kwargs)

        vars(guarded)["access"] = access
        return guarded

    return guard


def route(
    method: str,
    path: str,
    operation: Callable[..., Any],
    *,
    status: int = 200,
    ignored: IgnoredFields | None = None,
    **fixed: object,
) -> Route:
    """Expose an operation as a route. `fixed` are arguments that the route always passes to it."""
    access = access_of(operation)
    hints = get_type_hints(operation, include_extras=True)
    returns, body, query = hints.pop("return"), hints.pop("body", None), hints.pop("query", None)
    parameters = {name: hint for name, hint in hints.items() if name not in {"work", *fixed}}
    readers = {name: TypeAdapter(hint).validate_python for name, hint in parameters.items()}
    replies = _replies(returns, status)
    read_only = _read_only(body, replies)
    if "is_active" in fixed:
        ignored = ignored or IgnoredFields(must_match_unless_copy=("isActive",))
    is_upload = body and issubclass(body, Upload)

    def answer(request: Request, **path_values: str) -> Reply:
        actor = request.actor()
        access.check(actor)
        check_storable({to_camel(name): value for name, value in path_values.items()})
        arguments = {
            name: validate_input(readers[name], value, to_camel(name))
            for name, value in path_values.items()
        }
        options = read_query(query or Input, request.query())
        if query:
            arguments["query"] = options
        if is_upload:
            arguments["body"] = body(data=request.body(body.largest))
        elif body:
            arguments["body"] = read_body(body, request.body(LARGEST_BODY), read_only)
        expected = (
            ignored.expected_of_answer(request.body(LARGEST_BODY), read_only) if ignored else []
        )

        def act() -> Reply:
            ignored_fields.check_before_release(work, expected)
            return _reply(operation(work, **arguments, **fixed), status, options)

        with transaction(actor) as work:
            if access is SIGNED_IN:  # These routes answer with the caller's own data.
                work.answer_owners.add(actor.id)
            reply = at_most_once(work, request, arguments.get("body"), status, act)
            ignored_fields.check_answer(expected, reply.body)
            return reply

    summary = (getdoc(operation) or "").partition("\n")[0]
    shown = body.documented_as if is_upload else body
    return Route(method, path, answer, summary, access, replies, shown, query, parameters)


get = partial(route, "GET")
create = partial(route, "POST", status=201)
post = partial(route, "POST")
put = partial(route, "PUT")
patch = partial(route, "PATCH")
delete = partial(route, "DELETE")


def rate_limited(limit: Callable[[], Limit], *routes: Route) -> list[Route]:
    """The routes, sharing one rate limit for each user."""

    def answer(route: Route, request: Request, /, **path_values: str) -> Reply:
        limit().enforce(request.actor().id, request.now)
        return route.answer(request, **path_values)

    return [replace(route, answer=partial(answer, route)) for route in routes]


def _replies(returns: Any, status: int) -> dict[int, Any]:
    if returns is type(None):
        return {204: None}
    if get_origin(returns) is CreatedOrUpdated:
        return dict.fromkeys((200, 201), get_args(returns)[0])
    return {status: returns}


def _read_only(body: type[Input] | None, replies: dict[int, Any]) -> set[str]:
    """The fields that only the answer has. A body's are ignored, so an answer can be sent back."""
    view = next(iter(replies.values()))
    if not isinstance(view, type):
        return set()
    return accepted_field_names(view) - accepted_field_names(body or Input)


def _reply(result: View | CreatedOrUpdated[Any] | None, status: int, options: Input) -> Reply:
    if result is None:
        return Reply(204)
    if isinstance(result, CreatedOrUpdated):
        return _reply(result.view, 201 if result.created else 200, options)
    if isinstance(result, Report) and getattr(options, "format", None) == "csv":
        return as_csv(result)
    return Reply(status, _within_limit(result.model_dump_json()), JSON)


def as_csv(report: Report, name: str = "report") -> Reply:
    encoded = quote(name, safe="")
    file = f'filename="{name}.csv"' if encoded == name else f"filename*=UTF-8''{encoded}.csv"
    headers = {
        "content-type": "text/csv; charset=utf-8",
        "content-disposition": f"attachment; {file}",
    }
    return Reply(200, _within_limit(to_csv(report.rows())), headers)


def _within_limit(body: str) -> str:
    """Refuse an answer that is too large for Lambda, or the caller would get only a bare 500.

    Lambda measures the body after escaping it as JSON, where one character can take 12 bytes.
    """
    if len(body) > _LARGEST_ANSWER // 12 and len(json.dumps(body)) > _LARGEST_ANSWER:
        message = "The answer would be over 6 MB. Ask for a smaller page or a shorter period."
        raise Problem(400, "ANSWER_TOO_LARGE", message)
    return body
