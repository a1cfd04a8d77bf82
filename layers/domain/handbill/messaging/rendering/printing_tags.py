"""The Liquid tags that print a value: encoded in a link, or as a blank in an outline."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from io import StringIO
from typing import TextIO
from urllib.parse import quote

from liquid import RenderContext
from liquid.builtin.output import Output, OutputNode
from liquid.builtin.tags.capture_tag import CaptureNode, CaptureTag
from liquid.builtin.tags.cycle_tag import CycleNode, CycleTag
from liquid.builtin.tags.echo_tag import EchoTag
from liquid.builtin.tags.ifchanged_tag import IfChangedNode, IfChangedTag
from liquid.stringify import to_liquid_string

from handbill.messaging.rendering.blanks import UNSUBSCRIBE, UnsubscribeUrl, blank

# While an outline is made, this has each expression that was printed, and its value.
_printed: ContextVar[list[tuple[str, str]] | None] = ContextVar("printed")


@contextmanager
def collecting(printed: list[tuple[str, str]] | None) -> Iterator[None]:
    """Print blanks, and add their values to this list. Without a list, print the values."""
    before = _printed.set(printed)
    try:
        yield
    finally:
        _printed.reset(before)


class _Encoded(str):
    """Text that is already percent-encoded, so that `url_encode` does not encode it twice."""


def encode(value: object) -> _Encoded:
    if isinstance(value, _Encoded):
        return value
    return _Encoded(quote(to_liquid_string(value, autoescape=False), safe=""))


class _EncodedOutputNode(OutputNode):
    def render_to_output(self, context: RenderContext, buffer: TextIO) -> int:
        return buffer.write(encode(self.expression.evaluate(context)))


class EncodedOutput(Output):
    node_class = _EncodedOutputNode


def _print(expression: str, value: str, buffer: TextIO) -> int:
    printed = _printed.get()
    if printed is None:
        return buffer.write(value)
    if isinstance(value, UnsubscribeUrl):
        return buffer.write(blank(UNSUBSCRIBE))
    printed.append((expression, value))
    return buffer.write(blank(len(printed) - 1))


class BlankOutputNode(OutputNode):
    @cached_property
    def written(self) -> str:
        return str(self.expression)

    def render_to_output(self, context: RenderContext, buffer: TextIO) -> int:
        value = to_liquid_string(self.expression.evaluate(context), autoescape=False)
        return _print(self.written, value, buffer)


class _BlankCycleNode(CycleNode):
    def render_to_output(self, context: RenderContext, buffer: TextIO) -> int:
        super().render_to_output(context, chosen := StringIO())
        return _print("cycle", chosen.getvalue(), buffer)


class _ValueCaptureNode(CaptureNode):
    """What is captured is a value like any other, so it holds its values rather than blanks."""

    def render_to_output(self, context: RenderContext, buffer: TextIO) -> int:
        with collecting(None):
            return super().render_to_output(context, buffer)


class _BlankOutput(Output):
    node_class = BlankOutputNode


class _BlankEcho(EchoTag):
    node_class = BlankOutputNode  # type: ignore[assignment]


class _BlankCycle(CycleTag):
    node_class = _BlankCycleNode


class _ValueCapture(CaptureTag):
    node_class = _ValueCaptureNode


class _ValueIfChangedNode(IfChangedNode):
    """It compares what it would print, and no two blanks are the same. So that is one value."""

    def render_to_output(self, context: RenderContext, buffer: TextIO) -> int:
        with collecting(None):
            super().render_to_output(context, changed := StringIO())
        return _print("ifchanged", changed.getvalue(), buffer)


class _ValueIfChanged(IfChangedTag):
    node_class = _ValueIfChangedNode


BLANK_TAGS = (_BlankOutput, _BlankEcho, _BlankCycle, _ValueCapture, _ValueIfChanged)
