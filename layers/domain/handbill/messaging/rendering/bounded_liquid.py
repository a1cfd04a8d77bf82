"""Renders Liquid templates within limits of time and memory.

The library limits loops, output and assignments, but not the size of a range or the work of a
filter. So ranges are checked when a template is parsed, and filters spend from a budget.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from enum import Enum, auto
from functools import cache, lru_cache, wraps
from typing import Any

from liquid import BoundTemplate, Environment, RenderContext
from liquid.ast import Node
from liquid.builtin.content import ContentNode
from liquid.builtin.expressions.primitive import IntegerLiteral, RangeLiteral
from liquid.builtin.tags.capture_tag import CaptureNode
from liquid.builtin.tags.case_tag import CaseNode
from liquid.builtin.tags.for_tag import ForNode
from liquid.builtin.tags.if_tag import IfNode
from liquid.builtin.tags.unless_tag import UnlessNode
from liquid.exceptions import (
    LiquidError,
    LiquidSyntaxError,
    OutputStreamLimitError,
    ResourceLimitError,
)
from liquid.expression import Expression

from handbill.kit import clock
from handbill.messaging.rendering.blanks import (
    UNSUBSCRIBE,
    UNSUBSCRIBE_VARIABLES,
    Outline,
    blank,
    without_blanks,
)
from handbill.messaging.rendering.printing_tags import (
    BLANK_TAGS,
    BlankOutputNode,
    EncodedOutput,
    collecting,
    encode,
)

MAX_LOOPS = 1000
MAX_OUTPUT_LENGTH = 20_000
MAX_DOCUMENT_LENGTH = 500_000
TEMPLATE_ERRORS = (LiquidError, ArithmeticError, LookupError, RecursionError, TypeError, ValueError)

# Each render has a budget. A filter call costs about one unit for each character that it takes or
# returns.
_FILTER_BUDGET = 25 * MAX_OUTPUT_LENGTH
_COST_OF_A_CALL = 100
_COST_OF_AN_ITEM = 20
_budget_left: ContextVar[int] = ContextVar("budget_left")
_MOST_VERSIONS = 8  # Each is laid out when a template is saved. Further branches share them.
_LINE_OF_ONE_TAG = re.compile(
    r"^[ \t]*(\{%(?!-?\s*(?:echo|cycle))(?:(?!%\}).)*%\})[ \t]*\r?\n", re.M
)


class Mode(Enum):
    """What a template's output is."""

    TEXT = auto()
    LINK = auto()
    """Every value is percent-encoded."""
    MARKDOWN = auto()
    """A line that holds only a tag leaves no blank line, which would end a table or a paragraph."""
    HTML = auto()


_DOCUMENTS = (Mode.MARKDOWN, Mode.HTML)


class _Refused(ValueError):
    """A template breaks one of this module's own rules."""


class _LimitedEnvironment(Environment):
    loop_iteration_limit = MAX_LOOPS
    output_stream_limit = MAX_OUTPUT_LENGTH
    local_namespace_limit = 10 * MAX_OUTPUT_LENGTH


class _DocumentEnvironment(_LimitedEnvironment):
    output_stream_limit = MAX_DOCUMENT_LENGTH


def render(source: str, values: Mapping[str, object], mode: Mode = Mode.TEXT) -> str:
    return _run(source, values, mode, None)


def outline(source: str, values: Mapping[str, object], mode: Mode) -> tuple[Outline, list[str]]:
    """Render with a blank in place of each value, and return the values too."""
    printed: list[tuple[str, str]] = []
    text = _run(source, values, mode, printed)
    filling = [value for _, value in printed]
    if sum(map(len, filling)) > _most_output(mode):
        raise OutputStreamLimitError("the values are too long", token=None)
    return Outline(text.strip(), tuple(expression for expression, _ in printed)), filling


def outlines_of_branches(source: str, mode: Mode) -> list[Outline]:
    """Outline a template a few times, so that each branch is in one of them, for checking it.

    Branches are kept apart, since `{% if %}one URL{% else %}another{% endif %}` is not one URL.
    """
    template, expressions = _parsed(source, mode), []

    def versions(node: Node) -> list[str]:
        if isinstance(node, ContentNode):
            return [node.text]
        if isinstance(node, BlankOutputNode):
            expressions.append(node.written)
            is_unsubscribe = node.written in UNSUBSCRIBE_VARIABLES
            return [blank(UNSUBSCRIBE if is_unsubscribe else len(expressions) - 1)]
        children = () if isinstance(node, CaptureNode) else node.children(RenderContext(template))
        if not isinstance(node, IfNode | UnlessNode | CaseNode | ForNode):
            return in_sequence(children)
        texts = [text for child in children for text in versions(child)]
        return ["".join(texts[at::_MOST_VERSIONS]) for at in range(min(len(texts), _MOST_VERSIONS))]

    def in_sequence(nodes: Iterable[Node]) -> list[str]:
        parts = [versions(node) or [""] for node in nodes]
        count = max(map(len, parts), default=1)
        return ["".join(part[at % len(part)] for part in parts) for at in range(count)]

    return [Outline(text.strip(), tuple(expressions)) for text in in_sequence(template.nodes)]


def _run(
    source: str, values: Mapping[str, object], mode: Mode, printed: list[tuple[str, str]] | None
) -> str:
    _budget_left.set(_FILTER_BUDGET)
    with collecting(printed):
        return _parsed(source, mode).render(**values)


def _most_output(mode: Mode) -> int:
    return MAX_DOCUMENT_LENGTH if mode in _DOCUMENTS else MAX_OUTPUT_LENGTH


def is_about_a_value(error: Exception) -> bool:
    """Whether one of `TEMPLATE_ERRORS` might not happen with other values."""
    return not isinstance(error, _Refused | ResourceLimitError | RecursionError | LiquidSyntaxError)


def why_broken(error: Exception, mode: Mode) -> str:
    """Explain one of `TEMPLATE_ERRORS`. The library's own words are about its parser."""
    if isinstance(error, _Refused):
        return str(error)
    if isinstance(error, ResourceLimitError | RecursionError):
        return f"it passes {MAX_LOOPS:,} loops, or {_most_output(mode):,} bytes of output"
    token = error.token if isinstance(error, LiquidError) else None
    start = max(token.start_index, 0) if token else 0
    near = " ".join(token.source[max(start - 10, 0) : start + 20].split()) if token else ""
    where = f" near “{near}”" if near else ""
    if isinstance(error, LiquidSyntaxError):
        return f"something in braces is misspelt, not allowed or not closed{where}"
    return f"a filter or a comparison cannot use the value that it is given{where}"


def variables_in(source: str, mode: Mode) -> list[list[Any]]:
    """List the variables that a template reads and does not define, as in `["user", "name"]`."""
    return _parsed(source, mode).global_variable_segments()


@lru_cache(maxsize=256)
def _parsed(source: str, mode: Mode) -> BoundTemplate:
    if mode in _DOCUMENTS:
        source = source.removeprefix("\N{BYTE ORDER MARK}")  # Windows starts a saved file with one.
    if mode is Mode.MARKDOWN:
        source = _LINE_OF_ONE_TAG.sub(r"\1", source)
    template = _environment(mode).from_string(without_blanks(source))
    if unknown := set(template.filter_names()) - set(template.env.filters):
        raise _Refused(f"{min(unknown)} is not a filter")
    if mode in _DOCUMENTS and "newline_to_br" in template.filter_names():
        raise _Refused("newline_to_br would show as <br />, since a value is always text")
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
def _environment(mode: Mode) -> Environment:
    environment = _DocumentEnvironment() if mode in _DOCUMENTS else _LimitedEnvironment()
    for tag in ("include", "render", "tablerow"):
        del environment.tags[tag]
    if mode is Mode.LINK:
        # These tags would write a value unencoded, or have it encoded twice.
        for tag in ("capture", "cycle", "echo"):
            del environment.tags[tag]
        environment.add_tag(EncodedOutput)
    else:
        for printing in BLANK_TAGS:
            environment.add_tag(printing)
    if mode is not Mode.TEXT:
        environment.filters["url_encode"] = encode
    if mode in _DOCUMENTS:
        # Every value is escaped as it is filled in, and twice would show the entities.
        environment.filters["escape"] = environment.filters["escape_once"] = lambda value: value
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
