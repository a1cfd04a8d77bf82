"""Splits HTML into tokens that keep their own text, so that what is not changed stays as it was."""

import re
from enum import Enum, auto
from html.parser import HTMLParser
from itertools import accumulate, pairwise
from typing import NamedTuple

Attributes = list[tuple[str, str | None]]
# In `?a=1&region=2` a browser sees no entity, but Python's parser makes "®ion". So the parser is
# given a stand-in for such an ampersand, from the characters that `blanks` reserves.
_PLAIN_AMPERSAND = re.compile(r"&(?=[A-Za-z0-9]++[^;\s])")
_STAND_IN = "\ufdd5"


class BadHtml(ValueError):
    pass


class Kind(Enum):
    START = auto()
    END = auto()
    TEXT = auto()
    COMMENT = auto()
    OTHER = auto()
    """A declaration, or the inside of a script or a style sheet."""


class Token(NamedTuple):
    kind: Kind
    tag: str
    attributes: Attributes
    source: str


def split(html: str) -> list[Token]:
    """The tokens' sources add up to `html`. Raises `BadHtml`."""
    line_starts = [0, *accumulate(len(line) + 1 for line in html.split("\n"))]
    parser = _Parser()
    try:
        parser.feed(_PLAIN_AMPERSAND.sub(_STAND_IN, html))
    except AssertionError:  # This is how the parser refuses a section that it does not know.
        raise BadHtml("a <![ starts something that is not HTML") from None
    # What is left is text, or is not closed. `close` would try each < in it again to the end, which
    # takes minutes in a large document.
    line, column = parser.getpos()
    if html.startswith("<", line_starts[line - 1] + column):
        parser.handle_decl("")
    else:
        parser.handle_data("")
    starts = [line_starts[line - 1] + column for (line, column), _ in parser.found]
    spans = pairwise([0, *starts, len(html)])
    tokens = [Token(Kind.OTHER, "", [], ""), *(token for _, token in parser.found)]
    return [
        token._replace(source=html[start:end])
        for token, (start, end) in zip(tokens, spans, strict=True)
        if start < end
    ]


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[tuple[tuple[int, int], Token]] = []
        self._is_in_code = False

    def handle_starttag(self, tag: str, attrs: Attributes) -> None:
        self._is_in_code = tag in ("script", "style")
        restored = [(name, value and value.replace(_STAND_IN, "&")) for name, value in attrs]
        self._add(Kind.START, tag, restored)

    def handle_startendtag(self, tag: str, attrs: Attributes) -> None:
        self.handle_starttag(tag, attrs)

    def handle_endtag(self, tag: str) -> None:
        self._is_in_code = False
        self._add(Kind.END, tag)

    def handle_data(self, data: str) -> None:
        self._add(Kind.OTHER if self._is_in_code else Kind.TEXT)

    def handle_comment(self, data: str) -> None:
        self._add(Kind.COMMENT)

    def handle_decl(self, decl: str) -> None:
        self._add(Kind.OTHER)

    def handle_pi(self, data: str) -> None:
        self._add(Kind.OTHER)

    def unknown_decl(self, data: str) -> None:
        self._add(Kind.OTHER)

    def _add(self, kind: Kind, tag: str = "", attributes: Attributes | None = None) -> None:
        self.found.append((self.getpos(), Token(kind, tag, attributes or [], "")))
