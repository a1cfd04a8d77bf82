"""Nothing in a query or a form gives a 500."""

from itertools import cycle, islice
from urllib.parse import parse_qsl, urlencode

import pytest

from tests.banners.builders import UNKNOWN_ID
from tests.console.browsing import FilledForm
from tests.console.stock import Stock, crawl_both, page_at

JUNK = [
    *("", "a\0", "\ud800", "'\"\\%_{{🛒\n", "é" * 600, "-1", "9" * 18, "9" * 400, "1e9", "0.001"),
    *("9999-12-31", "8999-12-31", "1970-01-01", "0001-01-01", "24:00", "http://[", UNKNOWN_ID),
]
EVERY_PAGES = ("page", "limit", "from", "to", "sortBy", "copyOf", "offer", "batchId", "find-offers")
URLENCODED = {"content-type": "application/x-www-form-urlencoded"}


def encoded(values):
    return urlencode(values, doseq=True, errors="surrogatepass")


def plausible(form):
    """With what is required filled in, so that junk gets as far as the operation."""
    values = dict(form.values)
    for control in form.element.select("[aria-required]"):
        if not any(values[name := control["name"]]):
            values[name] = ["https://example.com/a" if name.endswith("Url") else "7"]
    return values


@pytest.fixture
def screens(system, signed_in, sql, console_as):
    Stock(system, signed_in, sql)
    return crawl_both(console_as)


@pytest.mark.slow
def test_no_query_gives_a_500(screens):
    junk, failed = cycle(JUNK), []
    for address, screen in {page_at(a).path: (a, s) for a, s in screens.items()}.values():
        path, _, query = address.partition("?")
        own = dict(parse_qsl(query))
        controls = screen.soup.select("form:not([method=post]) [name]")
        names = {*EVERY_PAGES, *(each["name"] for each in controls)}
        if path.endswith("explain"):
            own, names = {"key": "hero"}, names - {"key"}
        tries = [  # Some fields at a time, so that the longest junk still fits in a URL.
            own | dict.fromkeys(sorted(names)[start : start + 12], text)
            for text in islice(junk, 3)
            for start in range(0, len(names), 12)
        ]
        tries += [own | {name: next(junk)} for name in sorted(names) if "context." in name]
        tries += [own | {name: text} for name in own for text in JUNK]
        if screen.soup.find(id="report"):
            tries.append(own | {"from": "1970-01-01", "to": "8999-12-31"})
        for asked in tries:
            if screen.client.get(f"{path}?{encoded(asked)}").status_code >= 500:
                failed.append((path, ascii(asked)[:200]))
    assert failed == []


@pytest.mark.slow
def test_no_field_gives_a_500(screens):
    forms = {}
    for screen in screens.values():
        for button in screen.soup.select("main form[method=post]:has([name=was]) button"):
            form = FilledForm(screen, button)
            forms[page_at(form.action, "POST").path] = form
    assert len(forms) > 25
    junk, failed = cycle(JUNK), []
    for form in forms.values():
        values = plausible(form)
        stamp = {"csrf": values.pop("csrf")}
        tries = [{}, {name: ["", "1", ""] for name in values}]
        tries += [values | {name: next(junk)} for name in values]
        for sent in tries:
            body = encoded(sent | stamp)
            answer = form.screen.client.post(form.action, content=body, headers=URLENCODED)
            if answer.status_code >= 500:
                changed = {name: text for name, text in sent.items() if values[name] != text}
                failed.append((form.action, ascii(changed)[:100]))
    assert failed == []


PART = b'--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n'
MULTIPART = "multipart/form-data; boundary=b"


@pytest.mark.parametrize("action", ["/console/session", "/console/customers/import"])
def test_a_broken_body_is_refused(console, action):
    for kind, body in [
        (URLENCODED["content-type"], b"a=1&" * 10_000),
        (URLENCODED["content-type"], b"\xff=%ff&token=%&csrf=%ed%a0%80"),
        ("application/json", b"{}"),
        ("", b""),
        ("multipart/form-data", PART),
        ("multipart/form-data; boundary=", PART),
        ("multipart/form-data; boundary*=x''%ff; boundary*0=a", PART),
        (MULTIPART + "b" * 300, PART),
        (MULTIPART, PART * 10_000 + b"--b--"),
        (MULTIPART, PART[:30]),
        (MULTIPART, b"\xff\0"),
        (MULTIPART, b"--b\r\n\r\n1\r\n--b--"),
        (MULTIPART, b"--b\r\nContent-Disposition: form-data\r\n\r\n1\r\n--b--"),
        (MULTIPART, PART.replace(b"\r\n\r", b"\r\nContent-Transfer-Encoding: base64\r\n\r") * 2),
        (MULTIPART, PART.replace(b'"a"', b'"\xff"; filename="\xff\0"') + b"--b--"),
        (MULTIPART, PART.replace(b'"a"', b'"a"; filename="a"').replace(b"1", b"1" * 4_600_000)),
    ]:
        answer = console.client.post(action, content=body, headers={"content-type": kind})
        assert 400 <= answer.status_code < 500, (kind, body[:80])
