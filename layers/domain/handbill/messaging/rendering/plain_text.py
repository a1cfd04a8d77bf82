"""An e-mail's plain-text part, from its HTML."""

import re
from html import unescape

from handbill.messaging.rendering import html_tokens
from handbill.messaging.rendering.blanks import BLANK, blank
from handbill.messaging.rendering.html_tokens import Kind, Token

_PARAGRAPHS = re.compile(r"p|h[1-6]|table|blockquote|pre|hr|section|article|header|footer")
_LINES = ("div", "tr", "li", "dt", "dd", "center")
_UNSEEN = ("title", "style", "script", "template", "textarea", "iframe", "select")
_NEVER_CLOSED = ("img", "br", "hr", "input", "meta", "link", "area", "col", "source", "wbr")
_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden", re.IGNORECASE)
# These stand in for an indent and for a link's address while the lines are tidied.
_INDENT, _ADDRESS = "\ufdd3", "\ufdd4"
_ADDRESS_OF_LINK = re.compile(f" ?{_ADDRESS}(\\w+){_ADDRESS}( *$)?", re.MULTILINE)


def of(html: str, addresses: dict[str, str]) -> str:
    """`addresses` has the URL, as it was written, of each link's blank that leads somewhere."""
    writer = _Writer(addresses)
    for token in visible(html_tokens.split(html)):
        writer.take(token)
    text = _ADDRESS_OF_LINK.sub(_shown_address, "".join(writer.parts))
    lines = (re.sub(" +", " ", line).strip() for line in text.split("\n"))
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip().replace(_INDENT, " ")


def _shown_address(found: re.Match[str]) -> str:
    # The spaces keep a mail program from taking a bracket for part of the address.
    return blank(found[1], " ( ", " )") if found[2] is None else blank(found[1], ": ")


def visible(tokens: list[Token]) -> list[Token]:
    seen, hidden_tag, depth = [], "", 0
    for token in tokens:
        if depth:
            if token.tag == hidden_tag:
                depth += 1 if token.kind is Kind.START else -1
        elif token.kind is not Kind.START or not _is_hidden(token):
            seen.append(token)
        elif token.tag not in _NEVER_CLOSED:
            hidden_tag, depth = token.tag, 1
    return seen


def _is_hidden(token: Token) -> bool:
    attributes = dict(token.attributes)
    is_styled_away = bool(_HIDDEN.search(attributes.get("style") or ""))
    return token.tag in _UNSEEN or "hidden" in attributes or is_styled_away


class _Writer:
    def __init__(self, addresses: dict[str, str]) -> None:
        self.parts: list[str] = []
        self._addresses = addresses
        self._breaks = 0
        self._lists: list[int | None] = []  # The next number of each open list, if it has numbers.
        self._link: tuple[str, int] | None = None  # Its blank, and where its label starts.
        self._alt = ""
        self._prefix = ""
        self._is_preformatted = False

    def take(self, token: Token) -> None:
        if token.kind is Kind.TEXT:
            self._text(unescape(token.source))
        elif token.kind is Kind.START:
            self._separate(token.tag)
            self._start(token)
        elif token.kind is Kind.END:
            self._end(token.tag)
            self._separate(token.tag)

    def _text(self, text: str) -> None:
        if self._is_preformatted:
            self._write(text.replace(" ", _INDENT))
        elif text.strip():
            self._write(re.sub(r"\s+", " ", text))
        elif not self._breaks:
            self.parts.append(" ")

    def _write(self, text: str) -> None:
        self.parts.append("\n" * self._breaks + self._prefix + text)
        self._breaks, self._prefix = 0, ""

    def _separate(self, tag: str) -> None:
        if _PARAGRAPHS.fullmatch(tag) or tag in ("ul", "ol"):
            self._breaks = max(self._breaks, 1 if self._lists else 2)
        elif tag in _LINES:
            self._breaks = max(self._breaks, 1)

    def _start(self, token: Token) -> None:
        attributes = dict(token.attributes)
        match token.tag:
            case "br":
                self._write("\n")
            case "ul" | "ol":
                start = attributes.get("start") or ""
                first = int(start) if re.fullmatch("[0-9]{1,9}", start) else 1
                self._lists.append(first if token.tag == "ol" else None)
            case "li" if self._lists:
                number = self._lists[-1]
                bullet = "- " if number is None else f"{number}. "
                self._prefix = _INDENT * 2 * min(len(self._lists) - 1, 8) + bullet
                self._lists[-1] = None if number is None else number + 1
            case "td" | "th" if not self._breaks:
                self._prefix = " | "
            case "pre":
                self._is_preformatted = True
            case "img":
                self._alt = attributes.get("alt") or ""
            case "a":
                href = BLANK.fullmatch(attributes.get("href") or "")
                self._link, self._alt = href and (href[2], len(self.parts)), ""
        if self._breaks and self._prefix == " | ":
            self._prefix = ""

    def _end(self, tag: str) -> None:
        if tag in ("ul", "ol") and self._lists:
            self._lists.pop()
        elif tag == "pre":
            self._is_preformatted = False
        elif tag == "a" and self._link:
            self._end_link(*self._link)
            self._link = None

    def _end_link(self, name: str, label_start: int) -> None:
        if name not in self._addresses:
            return
        label = "".join(self.parts[label_start:]).strip()
        if not label and self._alt:
            self._write(self._alt)
        elif not label:
            self._write(blank(name))
            return
        if not label or self._addresses[name] not in (f"mailto:{label}", f"tel:{label}"):
            self.parts.append(f"{_ADDRESS}{name}{_ADDRESS}")
