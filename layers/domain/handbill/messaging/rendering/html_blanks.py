"""Makes an outline in HTML safe to fill in, and finds its links and images.

Escaping makes a value harmless in text and in a quoted attribute that is only read. A blank in any
other place is refused. Each URL becomes one blank of its own, `url0` and so on.
"""

import re
from collections.abc import Sequence
from html import escape

from handbill.messaging.rendering import html_tokens
from handbill.messaging.rendering.blanks import BLANK, START, blank
from handbill.messaging.rendering.html_tokens import Kind, Token
from handbill.messaging.rendering.targets import Target

_READ_ONLY_ATTRIBUTE = re.compile(
    r"alt|title|class|id|lang|dir|width|height|align|color|bgcolor|(aria|data)-[\w-]+"
)
# Outlook draws buttons and backgrounds from tags such as v:roundrect, inside these comments.
_FOR_OUTLOOK = re.compile(r"(<!--\[if[^\]]*\]>)(.*)(<!\[endif\]-->)", re.DOTALL | re.IGNORECASE)
_IGNORED_IN_URLS = re.compile(r"[\t\r\n]")


class MisplacedValue(ValueError):
    def __init__(self, place: str) -> None:
        super().__init__(f"a value can be in text, a link or an image, but not in {place}")


class Preparer:
    """`targets` collects the URLs of all that it prepares, each under its blank's name."""

    def __init__(self, expressions: Sequence[str]) -> None:
        self._expressions = expressions
        self.targets: dict[Target, str] = {}

    def prepare(self, html: str) -> str:
        """Raises `MisplacedValue` or `BadTarget`."""
        return "".join(map(self._token, html_tokens.split(html)))

    def _token(self, token: Token) -> str:
        source = token.source
        if token.kind is Kind.START:
            return self._start_tag(token)
        if token.kind is Kind.COMMENT and (parts := _FOR_OUTLOOK.fullmatch(source)):
            return BLANK.sub("", parts[1]) + self.prepare(parts[2]) + parts[3]
        if token.kind is Kind.COMMENT:
            return BLANK.sub("", source)
        if token.kind is Kind.TEXT:
            # With the value that follows it, a lone < could open a tag.
            return source.replace("<", "&lt;").replace(">", "&gt;")
        if START in source:
            raise MisplacedValue("a script, a style sheet or a tag's name")
        return source

    def _start_tag(self, token: Token) -> str:
        has_url = any(_holds_url(token.tag, name) for name, _ in token.attributes)
        if not has_url and START not in token.source:
            return token.source
        if START in token.tag + "".join(name for name, _ in token.attributes):
            raise MisplacedValue("the name of a tag or of an attribute")
        attributes = "".join(self._attribute(token.tag, *each) for each in token.attributes)
        return f"<{token.tag}{attributes}{' /' if token.source.endswith('/>') else ''}>"

    def _attribute(self, tag: str, name: str, value: str | None) -> str:
        if value is None:
            return f" {name}"
        if _holds_url(tag, name):
            # An attribute without a URL is left out, which leaves a link's or an image's text.
            return blank(self._name_of(value, is_link=name == "href"), f' {name}="', '"')
        if START in value and not _READ_ONLY_ATTRIBUTE.fullmatch(name):
            raise MisplacedValue(f"the attribute {name} of <{tag}>")
        return f' {name}="{escape(value)}"'

    def _name_of(self, url: str, *, is_link: bool) -> str:
        url = _IGNORED_IN_URLS.sub("", url).strip()
        if (whole := BLANK.fullmatch(url)) and not whole[2].isdigit():
            return whole[2]  # The layout's own URLs come ready.
        target = Target.of(url, self._expressions, is_link=is_link)
        return self.targets.setdefault(target, f"url{len(self.targets)}")


def _holds_url(tag: str, attribute: str) -> bool:
    if attribute == "href":
        return tag in ("a", "area") or tag.startswith("v:")
    if attribute == "src":
        return tag == "img" or tag.startswith("v:")
    return attribute == "background"
