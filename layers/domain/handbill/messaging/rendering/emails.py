"""Lays an e-mail's outline out in its format. This is done once, for all who share the outline."""

import re
from functools import lru_cache
from html import escape, unescape
from typing import Any, NamedTuple

from handbill.messaging.brand import Brand
from handbill.messaging.content import Format
from handbill.messaging.rendering import colors, html_tokens, layouts, plain_text
from handbill.messaging.rendering.blanks import (
    BLANK,
    UNSUBSCRIBE,
    Form,
    Outline,
    blank,
    without_blanks,
)
from handbill.messaging.rendering.html_blanks import MisplacedValue, Preparer
from handbill.messaging.rendering.html_tokens import BadHtml, Kind, Token
from handbill.messaging.rendering.personalising import BadTemplate
from handbill.messaging.rendering.targets import BadTarget, Target

TEXT_BODY = Outline(blank("body"), ())
"""A `text` body has no markup to keep values out of, so all of it is one blank."""
# A loop can repeat a little Markdown until laying it out would take most of a minute.
_LONGEST_MARKDOWN = 100_000
_MOST_BLOCKS = 1000
_NOT_PLAIN = re.compile(r"[^\n -~]|\\")
_REFERENCE = re.compile(r"&#(\d{3,});")


class BadLayout(BadTemplate):
    problem = "cannot be sent"


class Frame(NamedTuple):
    """All but the body that decides how an e-mail is laid out."""

    format: Format
    brand: Brand
    parts: frozenset[str]
    """The names of the layout's blanks that have a value, such as `preheader` or `button`."""
    site: str
    """The host's site, against which the layout's paths are resolved."""


class Email(NamedTuple):
    html: Form
    text: tuple[Form, ...]
    """The sections of the plain-text part."""
    targets: dict[Target, str]


@lru_cache(maxsize=64)
def lay_out(body: Outline, frame: Frame) -> Email:
    """Raises `BadTemplate`."""
    preparer = Preparer(body.expressions)
    lay = {Format.TEXT: _text_layout, Format.MARKDOWN: _markdown_layout, Format.HTML: _document}
    try:
        html = preparer.prepare(lay[frame.format](body.text, frame))
    except (BadHtml, BadTarget, MisplacedValue) as error:
        raise BadLayout(error) from None
    if frame.format is Format.TEXT:
        sections = _text_sections(body.text, frame)
    else:
        sections = [_text_of(html, preparer.targets)]
    if UNSUBSCRIBE in frame.parts and blank(UNSUBSCRIBE, ": ") not in sections[-1]:
        sections.append(f"Unsubscribe: {blank(UNSUBSCRIBE)}")
    return Email(Form.of(html), tuple(map(Form.of, sections)), preparer.targets)


def _layout_values(frame: Frame) -> dict[str, Any]:
    return layouts.brand_values(frame.brand) | {name: blank(name) for name in frame.parts}


def paragraphs(text: str) -> str:
    """Return the HTML of a `text` body that is filled in, in which every line break shows."""
    parts = ("<br>".join(part.splitlines()) for part in re.split(r"\n\s*\n", escape(text)))
    return "".join(f'\n<p style="margin:0 0 16px">{part}</p>' for part in parts)


def _text_layout(body: str, frame: Frame) -> str:
    return layouts.fill("email.html", body=body, **_layout_values(frame))


def _text_sections(text: str, frame: Frame) -> list[str]:
    sections = [
        text,
        blank("code", "Your code: "),
        "button" in frame.parts and f"{blank('label')}: {blank('button')}",
        blank("terms"),
        frame.brand.footer and without_blanks(frame.brand.footer),
        frame.brand.postal_address and without_blanks(frame.brand.postal_address),
    ]
    return [section for section in sections if section]


def _markdown_layout(markdown: str, frame: Frame) -> str:
    from mjml import mjml2html

    from handbill.messaging.rendering import markdown_blocks

    if len(markdown) > _LONGEST_MARKDOWN:
        raise BadLayout(f"its loops make over {_LONGEST_MARKDOWN:,} characters of Markdown")
    blocks = markdown_blocks.read(markdown, colors.palette(frame.brand.color)["link"])
    if len(blocks) > _MOST_BLOCKS:
        raise BadLayout(
            f"it has over {_MOST_BLOCKS:,} images, buttons, rules and texts between them"
        )
    if "code" in frame.parts:
        blocks.append({"kind": "code"})
    if "button" in frame.parts:
        blocks.append({"kind": "button", "link": blank("button"), "label": blank("label")})
    mjml = layouts.fill("email.mjml", blocks=blocks, **_layout_values(frame))
    # In an attribute, the library writes a blank, a combining accent or a backslash as a Rust
    # escape. So all but plain ASCII passes through it as character references.
    as_ascii = _NOT_PLAIN.sub(lambda found: f"&#{ord(found[0]):03};", mjml)
    return _REFERENCE.sub(lambda found: chr(int(found[1])), mjml2html(as_ascii, fonts={}))


def _document(html: str, frame: Frame) -> str:
    """Add to a designer's document what it lacks of the preheader, the footer and the pixel."""
    tokens, values = html_tokens.split(html), _layout_values(frame)
    if _has_unsubscribe_link(tokens):
        values.pop(UNSUBSCRIBE, None)
    shown = " ".join(each.source for each in plain_text.visible(tokens) if each.kind is Kind.TEXT)
    if _words(frame.brand.postal_address or "") in _words(unescape(shown)):
        values["postal_address"] = None
    sources = [token.source for token in tokens]
    places = {(token.kind, token.tag): index for index, token in enumerate(tokens)}
    end = places.get((Kind.END, "body"), places.get((Kind.END, "html"), len(tokens)))
    sources.insert(end, layouts.fill("document_end.html", **values))
    sources.insert(_start_of_body(tokens), layouts.fill("document_start.html", **values))
    document = "".join(sources)
    if UNSUBSCRIBE in frame.parts and not _has_unsubscribe_link(html_tokens.split(document)):
        raise BadLayout("a tag or a comment that is not closed would hide the unsubscribe link")
    return document


def _start_of_body(tokens: list[Token]) -> int:
    """A document may leave out any of these tags, but nothing may come before its doctype."""
    places = {(token.kind, token.tag): index for index, token in enumerate(tokens)}
    for place in ((Kind.START, "body"), (Kind.END, "head"), (Kind.START, "html")):
        if place in places:
            return places[place] + 1
    return int(bool(tokens) and tokens[0].source.lower().startswith("<!doctype"))


def _has_unsubscribe_link(tokens: list[Token]) -> bool:
    """Whether a link to it is shown, with words or an image to click."""
    is_in_link = False
    for token in plain_text.visible(tokens):
        if token.tag == "a":
            is_in_link = (dict(token.attributes).get("href") or "").strip() == blank(UNSUBSCRIBE)
        has_words = token.kind is Kind.TEXT and unescape(token.source).strip()
        if is_in_link and (has_words or token.tag == "img"):
            return True
    return False


def _words(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.lower()))


def _text_of(html: str, targets: dict[Target, str]) -> str:
    written = {name: each.written for each, name in targets.items() if each.written[:1] not in "#"}
    # The preparer made whole attributes into blanks, and a parser needs their quotes back.
    readable = BLANK.sub(lambda found: found[1] + blank(found[2]) + found[3], html)
    return plain_text.of(readable, written | {"button": "", UNSUBSCRIBE: ""})
