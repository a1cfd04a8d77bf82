"""Where a link leads, or an image comes from."""

import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, Self
from urllib.parse import quote, unquote, urlencode, urlsplit

from pydantic import TypeAdapter, ValidationError

from handbill.kit import host_site
from handbill.kit.api.fields import AppLink
from handbill.kit.api.wording import in_plain_words
from handbill.messaging.rendering.blanks import BLANK, START, Form, WebAddress
from handbill.messaging.rendering.printing_tags import encode

# This is a path, a link whose host is complete, or an app's link that has no host, such as tel:.
FIXED_HOST = re.compile(r"/|[^:/]+://[^/?#]+[/?#]|(?!https?:)[^:/]+:(?!/)", re.IGNORECASE)
HOST_NOT_WRITTEN = "a link's host must be written out, with a / after it"
_WEB = re.compile(r"https?://", re.IGNORECASE)
_NEVER_AN_ADDRESS = re.compile(r"(user|offer|coupon)\b")
_URL_PUNCTUATION = "%/:?#[]@!$&'()*+,;="


class BadTarget(ValueError):
    pass


class Target(NamedTuple):
    """A URL with blanks in it. `whole` names the blank that holds its start, if one does."""

    form: Form
    whole: str | None
    written: str
    """The URL as its author wrote it, with Liquid in place of the values."""
    is_link: bool

    @classmethod
    def of(cls, url: str, expressions: Sequence[str], *, is_link: bool) -> Self:
        """Raises `BadTarget` if a value could choose its host, or it would run a script."""

        def liquid(blank: re.Match[str]) -> str:
            return f"{{{{ {expressions[int(blank[2])] if blank[2].isdigit() else blank[2]} }}}}"

        written = BLANK.sub(liquid, url)
        if first := BLANK.match(url):
            rest = url[first.end() :]
            if rest[:1] not in "/?#" or not may_be_address(liquid(first)):
                raise BadTarget(f"{HOST_NOT_WRITTEN}, in “{written[:80]}”")
            return cls(Form.of(rest), first[2], written, is_link)
        if url and not url.startswith("#") and (is_link or START in url):
            if START in url and not FIXED_HOST.match(url.partition(START)[0]):
                raise BadTarget(f"{HOST_NOT_WRITTEN}, in “{written[:80]}”")
            if fault := _fault_of(BLANK.sub("x", url)):
                raise BadTarget(f"the link “{written[:80]}” {fault}")
        absolute = url if url.startswith("//") else host_site.absolute_url(url)
        return cls(Form.of(absolute.replace(" ", "%20")), None, written, is_link)

    def fill(self, values: Mapping[str, str]) -> str:
        """Return the URL, or nothing if the value that should be its start is no web address."""
        names = (name for _, name, _, _ in self.form.blanks)
        rest = self.form.fill({name: encode(values[name]) for name in names})
        if self.whole is None:
            return rest
        start = whole_address(values[self.whole])
        return start and _joined(start, rest)


def _joined(address: str, rest: str) -> str:
    """Add the author's path, query or fragment to an address that may have its own."""
    if not rest:
        return address
    own, added = urlsplit(address), urlsplit(f"//host{rest}")
    return own._replace(
        path=own.path.removesuffix("/") + added.path if added.path else own.path,
        query="&".join(filter(None, (own.query, added.query))),
        fragment=added.fragment or own.fragment,
    ).geturl()


def may_be_address(output: str) -> bool:
    """Whether an output, as in `{{ product.url }}`, could print an address from the host's data."""
    return not _NEVER_AN_ADDRESS.match(output.lstrip("{- "))


def marked_if_address(text: str) -> str:
    return WebAddress(text) if is_web(text) and not _fault_of(text) else text


def whole_address(value: str) -> str:
    return quote(value, safe=_URL_PUNCTUATION) if isinstance(value, WebAddress) else ""


def is_web(url: str) -> bool:
    return bool(_WEB.match(url))


def with_utm(url: str, utm: Mapping[str, str] | None) -> str:
    """Add each `utm_` parameter that the URL lacks. The rest of it stays byte for byte."""
    if not utm:
        return url
    address, hash_sign, fragment = url.partition("#")
    _, question_mark, query = address.partition("?")
    present = {unquote(pair.partition("=")[0]).lower() for pair in query.split("&")}
    added = "&".join(
        _parameter(name, utm[name])
        for name in ("source", "medium", "campaign")
        if utm.get(name) and f"utm_{name}" not in present
    )
    if not added:
        return url
    joint = "?" if not question_mark else "&" if query and not query.endswith("&") else ""
    return f"{address}{joint}{added}{hash_sign}{fragment}"


@lru_cache(maxsize=64)
def _parameter(name: str, value: str) -> str:
    return urlencode({f"utm_{name}": value}, quote_via=quote)


def _fault_of(url: str) -> str | None:
    try:
        _links().validate_python(url)
    except ValidationError as error:
        return in_plain_words(error.errors()[0])
    return None


@cache
def _links() -> TypeAdapter[str]:
    return TypeAdapter(AppLink)
