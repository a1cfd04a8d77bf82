"""Renders Liquid templates within limits of time and memory.

The library limits loops, output and assignments, but not the size of a range or the work of a
filter. So ranges are checked when a template is parsed, and filters spend from a budget.
"""

from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from functools import cache, lru_cache, wraps
from typing import Any, TextIO
from urllib.parse import quote

from liquid import BoundTemplate, Environment, RenderContext
from liquid.ast import Node
from liquid.builtin.expressions.primitive import IntegerLiteral, RangeLiteral
from liquid.builtin.output import Output, OutputNode
from liquid.exceptions import LiquidError, LiquidSyntaxError, ResourceLimitError
from liquid.expression import Expression
from liquid.stringify import to_liquid_string

from handbill.kit import clock

MAX_LOOPS = 1000
MAX_OUTPUT_LENGTH = 20_000
TEMPLATE_ERRORS = (LiquidError, ArithmeticError, LookupError, RecursionError, TypeError, ValueError)

# Each render has a budget. A filter call costs about one unit for each character that it takes or
# returns.
_FILTER_BUDGET = 25 * MAX_OUTPUT_LENGTH
_COST_OF_A_CALL = 100
_COST_OF_AN_ITEM = 20
_budget_left: ContextVar[int] = ContextVar("budget_left")


class _Refused(ValueError):
    """A template breaks one of this module's own rules."""


class _LimitedEnvironment(Environment):
    loop_iteration_limit = MAX_LOOPS
    output_stream_limit = MAX_OUTPUT_LENGTH
    local_namespace_limit = 10 * MAX_OUTPUT_LENGTH


class _Encoded(str):
    """Text that is already percent-encoded, so that `url_encode` does not encode it twice."""


def _encode(value: object) -> _Encoded:
    if isinstance(value, _Encoded):
        return value
    return _Encoded(quote(to_liquid_string(value, autoescape=False), safe=""))


class _EncodedOutputNode(OutputNode):
    def render_to_output(self, context: RenderContext, buffer: TextIO) -> int:
        return buffer.write(_encode(self.expression.evaluate(context)))


class _EncodedOutput(Output):
    node_class = _EncodedOutputNode


def render(source: str, values: Mapping[str, object], *, is_link: bool = False) -> str:
    """In a link, every value is percent-encoded."""
    _budget_left.set(_FILTER_BUDGET)
    return _parsed(source, is_link).render(**values)


def why_broken(error: Exception) -> str:
    """Explain one of `TEMPLATE_ERRORS`. The library's own words are about its parser."""
    if isinstance(error, _Refused):
        return str(error)
    if isinstance(error, ResourceLimitError | RecursionError):
        return f"it passes {MAX_LOOPS:,} loops, or {MAX_OUTPUT_LENGTH:,} bytes of output"
    token = error.token if isinstance(error, LiquidError) else None
    start = max(token.start_index, 0) if token else 0
    near = " ".join(token.source[max(start - 10, 0) : start + 20].split()) if token else ""
    where = f" near “{near}”" if near else ""
    if isinstance(error, LiquidSyntaxError):
        return f"something in braces is misspelt, not allowed or not closed{where}"
    return f"a filter or a comparison cannot use the value that it is given{where}"


def variables_in(source: str) -> list[list[Any]]:
    """List the variables that a template reads and does not define, as in `["user", "name"]`."""
    return _parsed(source).global_variable_segments()


@lru_cache(maxsize=256)
def _parsed(source: str, is_link: bool = False) -> BoundTemplate:
    template = _environment(is_link).from_string(source)
    if unknown := set(template.filter_names()) - set(template.env.filters):
        raise _Refused(f"{min(unknown)} is not a filter")
    _check_ranges(template.nodes, RenderContext(template))
    return template


def _check_ranges(parts: Iterable[Node | Expression], context: RenderContext) -> None:
    for part in parts:
        if isinstance(part, Node):
            _check_ranges([*part.expressions(), *part.children(context)], context)
        elif isinstance(part, RangeLiteral):
            is_fixed = all(isinstance(end, IntegerLiteral) for end in (part.start, part.stop))
            if not is_fixed or part.evaluate(context)[MAX_LOOPS:]:
                raise _Refused(f"a range is written in numbers, and holds {MAX_LOOPS} at most")
        else:
            _check_ranges(part.children(), context)


@cache
def _environment(is_link: bool) -> Environment:
    environment = _LimitedEnvironment()
    for tag in ("include", "render", "tablerow"):
        del environment.tags[tag]
    if is_link:
        # These tags would write a value unencoded, or have it encoded twice.
        for tag in ("capture", "cycle", "echo"):
            del environment.tags[tag]
        environment.add_tag(_EncodedOutput)
        environment.filters["url_encode"] = _encode
    environment.filters["date"] = _in_local_time(environment.filters["date"])
    for name, function in environment.filters.items():
        environment.filters[name] = _with_budget(name, function)
    return environment


def _in_local_time(date: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap the `date` filter, so that "now" is in `TIME_ZONE` and a missing date stays blank.

    The library's own filter uses the machine's clock, and fails on a date that an offer lacks.
    """

    @wraps(date)
    def local(value: object, *args: Any, **kwargs: Any) -> Any:
        if value in ("now", "today"):
            value = clock.local(clock.now())
        return None if value is None else date(value, *args, **kwargs)

    return local


def _with_budget(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a filter, so that each call spends from the render's budget."""

    def charge(cost: int) -> None:
        _budget_left.set(_budget_left.get() - cost)
        if _budget_left.get() < 0:
            raise _Refused(f"its filters do too much, by the time of {name}")

    @wraps(function)
    def charged(*args: Any, **kwargs: Any) -> Any:
        charge(_COST_OF_A_CALL + sum(map(_cost_of, args)))
        # These two can return far more than they are given, so they pay before they run.
        if name in ("replace", "join") and args[1:]:
            places = len(args[0]) if name == "join" and _is_list(args[0]) else _cost_of(args[0])
            charge(places * _cost_of(args[-1]))
        result = function(*args, **kwargs)
        charge(_cost_of(result))
        return result

    return charged


def _cost_of(value: Any) -> int:
    # Some filters compare each item with every other, so a list's cost grows with its square.
    if _is_list(value):
        return len(value) * (_COST_OF_AN_ITEM + len(value) // 10) + sum(map(_cost_of, value))
    return value.bit_length() if isinstance(value, int) else len(str(value))


def _is_list(value: object) -> bool:
    return isinstance(value, list | range)
