"""An e-mail's bytes, as a mail program reads them."""

import email
import email.policy
from email.header import decode_header, make_header
from random import Random

import pytest

from handbill.messaging.protocol import Message
from handbill.messaging.providers import mime

LINK = "https://marketing.example.com/messages/unsubscribe/" + "a-b_" * 60
PIECES = [
    "Sale",
    " ",
    "ü",
    "夏",
    "🎉",
    ",",
    '"',
    "<a@b.c>",
    "\r\nBcc: x@y.z",
    "=?utf-8?q?a?=",
    "x" * 70,
]


def written(**fields):
    message = Message("", "Sale", "Hello")._replace(**fields)
    return mime.as_bytes(message, sender="shop@example.com", to="ada@example.com")


def test_any_text_comes_back_as_written_and_adds_no_header():
    random = Random(1)
    for _ in range(200):
        text = "".join(random.choices(PIECES, k=random.choice((1, 3, 8, 90))))
        raw = written(title=text, from_name=text, text=text, html=f"<p>{text}</p>")
        assert raw.isascii()
        assert max(map(len, raw.split(b"\r\n"))) <= 998
        mail = email.message_from_bytes(raw, policy=email.policy.default)
        assert mail.keys() == ["From", "To", "Subject", "MIME-Version", "Content-Type"]
        assert mail["Subject"] == " ".join(text.split())
        assert [each.addr_spec for each in mail["From"].addresses] == ["shop@example.com"]
        assert [each.get_content() for each in mail.iter_parts()] == [
            f"{text}\r\n",
            f"<p>{text}</p>\r\n",
        ]


def test_a_name_and_a_domain_need_not_be_ascii():
    mail = email.message_from_bytes(written(from_name="Café, 夏", reply_to="help@bücher.example"))
    assert str(make_header(decode_header(mail["From"]))) == "Café, 夏 <shop@example.com>"
    assert mail["Reply-To"] == "help@xn--bcher-kva.example"


def test_a_long_unsubscribe_link_is_neither_folded_nor_encoded():
    lines = written(unsubscribe_url=LINK).decode().splitlines()
    assert f"List-Unsubscribe: <{LINK}>" in lines
    assert "List-Unsubscribe-Post: List-Unsubscribe=One-Click" in lines


@pytest.mark.parametrize("address", ["zoë@example.com", "a@example.com\r\nBcc: b@example.com", ""])
def test_some_addresses_have_no_ascii_form(address):
    assert mime.ascii_address(address) is None
