"""Reads Markdown into the blocks that an e-mail's layout shows: text, images, buttons and rules."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token

Block = dict[str, Any]
BUTTON = "button"
WIDEST_IMAGE = 552

# A value's line breaks show without any markup. Mail programs read few style sheets, so each tag
# carries its own style.
_CELL = "padding:8px 8px 8px 0;border-bottom:1px solid #d1d5db;text-align:left;"
# A grey that is mostly transparent suits both a light and a dark background.
_PANEL = (
    "margin:0 0 16px;padding:16px 16px 1px;border:1px solid #d1d5db;border-radius:8px;"
    "background:rgba(156,163,175,.14);text-align:center;"
)
_STYLES = {
    "h1": "margin:8px 0 12px;font-size:28px;line-height:1.25;",
    "h2": "margin:8px 0 10px;font-size:22px;line-height:1.3;",
    **dict.fromkeys(("h3", "h4", "h5", "h6"), "margin:8px 0;font-size:18px;line-height:1.35;"),
    "p": "margin:0 0 16px;white-space:pre-line;",
    **dict.fromkeys(("ul", "ol"), "margin:0 0 16px;padding:0 0 0 24px;"),
    "li": "margin:0 0 4px;",
    "blockquote": _PANEL,
    "table": "width:100%;margin:0 0 16px;border-collapse:collapse;font-size:16px;",
    **dict.fromkeys(("th", "td"), _CELL),
    "img": "max-width:100%;height:auto;border:0;vertical-align:middle;",
}
# A typed URL takes in brackets only as a pair. It ends at a quotation mark, at Chinese or
# Japanese punctuation, and before the punctuation of its sentence.
_IN_URL = r"[^\s<>()\"«»\u2013-\u2026\u3000-\u303f\uff00-\uff65]"
_BARE_URL = re.compile(rf"(https?://(?:{_IN_URL}|\({_IN_URL}*\))+(?<![.,:;!?'\]]))", re.IGNORECASE)


class _Markdown(MarkdownIt):
    """The library would percent-encode the blanks in a link."""

    def normalizeLink(self, url: str) -> str:
        return url

    def normalizeLinkText(self, link: str) -> str:
        return link


def read(markdown: str, link_color: str) -> list[Block]:
    styles = _STYLES | {"a": f"color:{link_color};"}
    blocks: list[Block] = []
    for part in _parts(_parser().parse(markdown)):
        if isinstance(part, dict):
            blocks.append(part)
        elif blocks and blocks[-1]["kind"] == "text":
            blocks[-1]["html"] += _html(part, styles)
        else:
            blocks.append({"kind": "text", "html": _html(part, styles)})
    return blocks


@cache
def _parser() -> MarkdownIt:
    # This preset shows raw HTML as text. Lines inside Liquid's tags are often indented, or come
    # just before a rule, so neither makes code or a heading here.
    parser = _Markdown("js-default", {"breaks": True, "xhtmlOut": True})
    parser.add_render_rule("softbreak", lambda *_: "<br />")
    parser.add_render_rule("hardbreak", lambda *_: "<br />")
    return parser.disable(["code", "lheading"])


def _parts(tokens: Sequence[Token]) -> Iterator[Block | list[Token]]:
    for group in _at_top_level(tokens):
        if group[0].type == "hr":
            yield {"kind": "rule"}
        elif group[0].type == "paragraph_open":
            yield from _paragraph(*group)
        else:
            yield group


def _at_top_level(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """Group each opening token with all up to its closing one."""
    group, depth = [], 0
    for token in tokens:
        group.append(token)
        depth += token.nesting
        if depth == 0:
            yield group
            group = []


def _paragraph(opening: Token, inline: Token, closing: Token) -> Iterator[Block | list[Token]]:
    """An image or a button that has a line to itself is a block of its own."""
    lines: list[list[Token]] = [[]]
    for group in _at_top_level(inline.children or ()):
        if group[0].type in ("softbreak", "hardbreak"):
            lines.append([])
        else:
            lines[-1] += group
    text: list[Token] = []
    for line in lines:
        if block := _image(line) or _button(line):
            if text:
                yield [opening, inline.copy(children=text), closing]
            yield block
            text = []
        else:
            text += [Token("softbreak", "br", 0), *line] if text else line
    if text:
        yield [opening, inline.copy(children=text), closing]


def _image(line: Sequence[Token]) -> Block | None:
    types = [token.type for token in line]
    if types not in (["image"], ["link_open", "image", "link_close"]):
        return None
    image = line[types.index("image")]
    return {
        "kind": "image",
        "url": image.attrs["src"],
        "alt": "".join(child.content for child in image.children or ()),
        "width": _width(image),
        "link": line[0].attrs.get("href"),
    }


def _button(line: Sequence[Token]) -> Block | None:
    is_one_link = len(list(_at_top_level(line))) == 1 and line[0].type == "link_open"
    if not is_one_link or not _is_marked_as_button(line[0]):
        return None
    label = "".join(token.content for token in line)
    return {"kind": BUTTON, "link": line[0].attrs["href"], "label": label}


def _is_marked_as_button(link: Token) -> bool:
    return str(link.attrs.get("title")).lower() == BUTTON


def _width(image: Token) -> int | None:
    title = str(image.attrs.get("title", ""))
    return min(int(title), WIDEST_IMAGE) if re.fullmatch("[1-9][0-9]{0,3}", title) else None


def _html(tokens: list[Token], styles: Mapping[str, str]) -> str:
    for token in tokens:
        _style(token, styles)
        if token.children:
            token.children = list(_with_bare_links(token.children))
            for child in token.children:
                _style(child, styles)
    parser = _parser()
    return str(parser.renderer.render(tokens, parser.options, {}))


def _style(token: Token, styles: Mapping[str, str]) -> None:
    if token.nesting >= 0 and token.tag in styles:
        token.attrSet("style", styles[token.tag] + str(token.attrs.get("style", "")))
    if token.type == "image" and (width := _width(token)):
        token.attrSet("width", width)
        del token.attrs["title"]
    if _is_marked_as_button(token):
        del token.attrs["title"]


def _with_bare_links(tokens: Sequence[Token]) -> Iterator[Token]:
    """Link each URL that the author typed, since a mail program would link it untracked."""
    is_in_link = False
    for token in tokens:
        if token.tag == "a":
            is_in_link = token.nesting > 0
        if is_in_link or token.type != "text":
            yield token
            continue
        for index, text in enumerate(_BARE_URL.split(token.content)):
            shown = Token("text", "", 0, content=text)
            if index % 2:
                opening = Token("link_open", "a", 1, attrs={"href": text})
                yield from (opening, shown, Token("link_close", "a", -1))
            else:
                yield shown
