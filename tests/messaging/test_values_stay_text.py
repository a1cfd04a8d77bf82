"""Whatever a name or a data value holds, it adds no markup and no link."""

from urllib.parse import unquote, urlsplit
from uuid import UUID

import pytest
from bs4 import BeautifulSoup, Comment
from hypothesis import given, settings
from hypothesis import strategies as st

from handbill.audience.tables import User
from handbill.messaging import checks, links
from handbill.messaging.brand import Brand
from handbill.messaging.content import Draft, Format
from handbill.messaging.protocol import Channel
from handbill.messaging.rendering import composing
from handbill.messaging.rendering.blanks import blank
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import SourceKind

PIECES = [
    *"<>\"'&*_`|#\\[]()!=/?%@: \n\r\t\u2028é",
    *("<b>", "</a>", "</title>", "-->", "<![endif]-->", "&lt;", "img src=x", '" onload="x'),
    *("**", "~~", "\n\n", "\n# ", "\n- ", "\n---\n", "```", "[a](https://other.example)"),
    *("![a](https://other.example/a.png)", "https://other.example", "<https://other.example>"),
    *("{{ user.email }}", "{% if true %}", "\r\nBcc: a@other.example", blank(0), blank("url0")),
]
VALUES = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=6).map("".join)
PRINTING = (
    "{% capture c %}{{ data.v }}{% endcapture %}{{ c }} {% echo data.v %} {% cycle data.v, 1 %} "
    "{% ifchanged %}{{ data.v }}{% endifchanged %} {{ data.v | safe }} {{ user.name }}"
)
URL = "https://shop.example/p?q={{ data.v }}"
BODIES = {
    Format.TEXT: f"«{{{{ data.v }}}}»\n\n{PRINTING}",
    Format.MARKDOWN: (
        f"# «V»\n\nV\n\n{PRINTING}\n\n- **V** `V`\n\n"
        f'| V | b |\n| - | - |\n| V | [V]({URL} "V") |\n\n'
        f'![V]({URL})\n[V]({URL} "button")\n\n```\nV\n```'
    ).replace("V", "{{ data.v }}"),
    Format.HTML: (
        f"<html><head><title>V</title></head><body><p title=V>«V» <V <!-- V --> {PRINTING}</p>"
        f"<!--[if mso]><b title='V'>V></b><![endif]--><a href={URL}>V</a>"
        f"<img alt='V' src='{URL}'></body></html>"
    ).replace("V", "{{ data.v }}"),
}


def compose(draft, value):
    reader = Recipient(User(id="ada", name=f"A{value}"), "FREE", ["ada@example.com"], None)
    brand = Brand(name="Acme", reply_to="help@acme.example")
    [mail] = composing.compose(draft, reader, brand=brand, delivery_id=1, data={"v": value})
    return mail, BeautifulSoup(mail.html, "html.parser")


def markup(html, format):
    """In `text`, a value's line breaks are shown by the same two tags as the author's."""
    line_breaks = ("p", "br") if format is Format.TEXT else ()
    tags = [(tag.name, sorted(tag.attrs)) for tag in html(True) if tag.name not in line_breaks]
    comments = html(string=lambda text: isinstance(text, Comment))
    return tags, [c.count("<") for c in comments]


@pytest.mark.parametrize("format", Format)
def test_a_value_changes_only_text_and_is_encoded_in_a_url(started_system, format):
    around = dict.fromkeys(("title", "preheader", "call_to_action"), "A {{ data.v }}")
    draft = Draft(
        channel=Channel.EMAIL,
        source_kind=SourceKind.TEMPLATE,
        source_id=UUID(int=1),
        message=BODIES[format],
        format=format,
        call_to_action_url=URL,
        image_url=URL,
        data_name="data",
        **around,
    )

    @settings(max_examples=40, derandomize=True, deadline=None, database=None)
    @given(VALUES)
    def holds(value):
        mail, html = compose(draft, value)
        assert markup(html, format) == expected
        if format is Format.TEXT:
            assert "".join(f"«{value}»".split()) in "".join(html.body.text.split())
        else:
            assert f"«{value}»" in html.body.text
        assert f"«{value}»" in mail.text
        assert mail.title.splitlines() == [" ".join(f"A {value}".split())]
        clicks = [links.read_click(a["href"].rpartition("/")[2]) for a in html("a")[:-1]]
        assert {click.link for click in clicks} == {URL}
        for url in [click.destination for click in clicks] + [img["src"] for img in html("img")]:
            *start, query, fragment = urlsplit(url)
            assert (start, fragment) == (["https", "shop.example", "/p"], "")
            assert ("&" in query, unquote(query)) == (False, f"q={value}")

    with started_system.activated():
        checks.check_draft(draft)
        plain, html = compose(draft, "plain")
        assert (plain.from_name, plain.reply_to) == ("Acme", "help@acme.example")
        expected = markup(html, format)
        holds()
