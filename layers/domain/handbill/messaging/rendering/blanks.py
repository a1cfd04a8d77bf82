"""Text with blanks in it, which keeps a reader's values away from everything that reads markup.

Liquid first gives an *outline*: the author's own text, with a blank wherever a value is printed.
Markdown, MJML and the search for links see only that outline. The values go in last, each escaped
for its place. Readers who take the same branches have the same outline, so it is compiled once.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple, Self

# Unicode keeps these noncharacters for a program's own use, and no character reference gives one.
START, _BETWEEN, _END = "\ufdd0", "\ufdd1", "\ufdd2"
BLANK = re.compile(f"{START}([^{_BETWEEN}]*){_BETWEEN}(\\w+){_BETWEEN}([^{_END}]*){_END}")
_RESERVED = re.compile("[\ufdd0-\ufdef]")
UNSUBSCRIBE = "unsubscribe"
UNSUBSCRIBE_VARIABLES = ("unsubscribeUrl", "unsubscribe_url")


class Outline(NamedTuple):
    """Its blanks are numbered from 0, and `expressions` has the Liquid that each stands for."""

    text: str
    expressions: tuple[str, ...]


class WebAddress(str):
    """A whole http(s) URL that may be a link's target. A filter's result is plain text again."""


class UnsubscribeUrl(str):
    """Its blank has a name, so that a link to it is known and is not tracked."""


class Form(NamedTuple):
    """Text that is split at its blanks, ready to be filled in many times."""

    start: str
    blanks: tuple[tuple[str, str, str, str], ...]

    @classmethod
    def of(cls, text: str) -> Self:
        start, *rest = BLANK.split(text)
        return cls(start, tuple(zip(rest[::4], rest[1::4], rest[2::4], rest[3::4], strict=True)))

    def fill(self, values: Mapping[str, str]) -> str:
        parts = [self.start]
        for before, name, after, following in self.blanks:
            if value := values[name]:
                parts += (before, value, after)
            parts.append(following)
        return "".join(parts)


def blank(name: object, before: str = "", after: str = "") -> str:
    """`before` and `after` go round the value, and are left out if it is empty."""
    return f"{START}{before}{_BETWEEN}{name}{_BETWEEN}{after}{_END}"


def without_blanks(text: str) -> str:
    """Remove the characters that blanks are made of, so that nobody can type one."""
    return _RESERVED.sub("", text)
