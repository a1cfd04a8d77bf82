"""A message's texts and links, which are Liquid templates, and the variables that they read."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple, Self

from liquid import Undefined
from pydantic.alias_generators import to_camel

from handbill.audience.tables import FREE_TIER, User
from handbill.kit import clock, money
from handbill.kit.api.fields import as_number
from handbill.messaging.content import ONE_VALUE, Format
from handbill.messaging.rendering import bounded_liquid, targets
from handbill.messaging.rendering.blanks import Outline
from handbill.messaging.rendering.bounded_liquid import Mode
from handbill.subscriptions.tables import Offer

Variables = dict[str, Any]
BODY_MODES = {Format.TEXT: Mode.TEXT, Format.MARKDOWN: Mode.MARKDOWN, Format.HTML: Mode.HTML}

_LIQUID = re.compile(r"\{[{%]")
_MISSING_MARK = "\ue000"


class Content(NamedTuple):
    """The parts of a message that are templates, or what they give for one user."""

    title: str
    message: str
    call_to_action: str | None
    call_to_action_url: str | None
    image_url: str | None
    preheader: str | None = None
    format: Format | None = None

    @classmethod
    def of(cls, message: object) -> Self:
        return cls._make(getattr(message, name, None) for name in cls._fields)

    def templates(self) -> Iterator[tuple[str, str, Mode]]:
        """Yield the name, the source and the mode of each part that is not empty."""
        body = BODY_MODES.get(self.format or Format.TEXT, Mode.TEXT)
        modes = (Mode.TEXT, body, Mode.TEXT, Mode.LINK, Mode.LINK, Mode.TEXT)
        return (part for part in zip(self._fields, self, modes, strict=False) if part[1])  # type: ignore[misc]


class _Missing:
    """A value that is nil to a template's conditions, and leaves a mark if it is printed."""

    def __liquid__(self) -> None:
        return None

    def __str__(self) -> str:
        return _MISSING_MARK


class _Attributes(dict[str, object]):
    """Without this, Liquid would answer a missing `size` or `first` with the mapping's own."""

    def __missing__(self, key: str) -> object:
        return Undefined(key)


class _MissingAttributes(_Attributes):
    def __missing__(self, key: str) -> object:
        return _Missing()


class BadTemplate(ValueError):
    problem = "is not a working Liquid template"

    def __init__(self, why: object) -> None:
        super().__init__(f"{self.problem}: {why}")


class BadValue(BadTemplate):
    """The template might work with other values."""


def variables(
    user: User, tier: str, offer: Offer | None, computed_segments: Iterable[str] = ()
) -> Variables:
    name = " ".join((user.name or "").split())
    first_name, last_name = user.first_name or _name_parts(name)[0], user.last_name
    if not last_name and name != first_name:
        last_name = _name_parts(name)[1]
    if not name and user.first_name and user.last_name:
        name = f"{user.first_name} {user.last_name}"
    user_variables = {
        "id": user.id,
        "name": name or None,
        "first_name": first_name,
        "last_name": last_name or None,
        "email": user.email,
        "phone": user.phone,
        "tier": tier,
        "country": user.country,
        "time_zone": user.time_zone,
        "language": user.language,
        "created_at": user.created_at and clock.day_of(user.created_at),
        "attributes": _Attributes(user.attributes or {}),
        "segments": list(dict.fromkeys([*(user.segments or ()), *computed_segments])),
    }
    return {
        "user": _both_spellings(user_variables),
        "offer": _both_spellings(_offer_variables(offer or Offer())),
    }


def from_host(value: Any) -> Any:
    """Make the host's JSON ready for a template. Its web addresses may be the targets of links."""
    if isinstance(value, Mapping):
        return _Attributes({key: from_host(item) for key, item in value.items()})
    if isinstance(value, list):
        return [from_host(item) for item in value]
    return targets.marked_if_address(value) if isinstance(value, str) else value


def fill(content: Content, values: Variables) -> Content:
    """Fill in each part for one user. Raises `BadTemplate`."""
    filled: dict[str, Any] = {
        name: render(source, values, mode) for name, source, mode in content.templates()
    }
    return content._replace(**filled)


def render(source: str, values: Variables, mode: Mode = Mode.TEXT) -> str:
    """Render to plain text. Nothing is escaped, so a caller that puts it in HTML must do that."""
    if not _LIQUID.search(source):
        return source.strip()
    if mode is Mode.LINK and ONE_VALUE.fullmatch(source) and targets.may_be_address(source):
        return "".join(map(targets.whole_address, outline(source, values, Mode.TEXT)[1]))
    if mode is Mode.LINK and not targets.FIXED_HOST.match(_LIQUID.split(source)[0]):
        raise BadTemplate(targets.HOST_NOT_WRITTEN)
    with _explained(mode):
        text = bounded_liquid.render(source, values, mode).strip()
    # A blank value can bring two slashes together, and what follows them is a host.
    if mode is Mode.LINK and text.startswith(("//", "/\\")):
        raise BadTemplate("a path must start with one /")
    return text


def outline(source: str, values: Variables, mode: Mode) -> tuple[Outline, list[str]]:
    """Return the author's text with blanks, and their values for one user. Raises `BadTemplate`."""
    with _explained(mode):
        text, filling = bounded_liquid.outline(source, values, mode)
    # An address that the author wrote in quotes, such as a default, is as good as the host's.
    own = _quoted_addresses(source)
    return text, [own.get(value, value) for value in filling] if own else filling


@lru_cache(maxsize=256)
def _quoted_addresses(source: str) -> dict[str, str]:
    found = re.findall(r"""[:={]\s*["'](https?://[^"'{}\s]+)["']\s*-?(?:\||[%}]\})""", source)
    return {address: targets.marked_if_address(address) for address in found}


@contextmanager
def _explained(mode: Mode) -> Iterator[None]:
    try:
        yield
    except bounded_liquid.TEMPLATE_ERRORS as error:
        kind = BadValue if bounded_liquid.is_about_a_value(error) else BadTemplate
        raise kind(bounded_liquid.why_broken(error, mode)) from None


@lru_cache(maxsize=256)
def needs_offer(content: Content) -> bool:
    """Without an offer, would this have blanks where an offer's fields are printed?"""
    return _prints_missing(content, "offer", sample(None))


@lru_cache(maxsize=256)
def needs_name(content: Content) -> bool:
    """For a user who has no name, would this have a blank where the name is printed?"""
    values = sample(None)
    values["user"] = {
        field: None if "name" in field.lower() else "" if value is None else value
        for field, value in values["user"].items()
    }
    return _prints_missing(content, "user", values)


@lru_cache(maxsize=256)
def needs_attribute(content: Content) -> bool:
    """For a user who has no attributes, would this have a blank where one is printed?"""
    values = sample(None)
    values["user"] = {field: value or "" for field, value in values["user"].items()}
    values["user"]["attributes"] = _MissingAttributes()
    return any("attributes" in source for _, source, _ in content.templates()) and _prints_missing(
        content, "user", values
    )


def _prints_missing(content: Content, root: str, values: Variables) -> bool:
    """Whether the content prints a field of `root` that is None in `values`."""
    parts = [(source, mode) for _, source, mode in content.templates() if root in source]
    values[root] = {
        name: _Missing() if value is None else value for name, value in values[root].items()
    }

    def has_blank(source: str, mode: Mode) -> bool:
        try:
            return _MISSING_MARK in render(source, values, Mode.TEXT if mode is Mode.LINK else mode)
        except BadTemplate:  # A filter such as `date` has refused the missing value.
            return f"{root}." in source

    return any(has_blank(*part) for part in parts)


def sample(offer: Offer | None) -> Variables:
    return variables(sample_user(), FREE_TIER, offer)


def sample_user() -> User:
    return User(
        id="user-1",
        name="First Last",
        email="user@example.com",
        country="KE",
        time_zone="Africa/Nairobi",
        language="en",
        created_at=datetime(2025, 1, 15, 12, tzinfo=UTC),
    )


DATA_NAMES = ("data", "event")
"""The host and a journey may send one template, so its delivery's data has both of their names."""


def check(
    source: str,
    offer: Offer | None,
    mode: Mode = Mode.TEXT,
    *,
    others: Variables | None = None,
    data_name: str | None = None,
) -> None:
    """Raise `BadTemplate` unless the template renders, and uses only variables that exist.

    A misspelt variable would reach people as a blank, so it is refused even in a branch that the
    sample user does not take. `others` has samples of more variables. With a `data_name`, any key
    may come under each of `DATA_NAMES`.
    """
    values = sample(offer) | (others or {})
    paths = variables_in(source, mode)
    open_names: tuple[str, ...] = DATA_NAMES if data_name else ()
    try:
        render(source, values, mode)
    except BadValue:
        if not any(root in open_names for root, *_ in paths):
            raise
    for root, *fields in paths:
        known = values.get(str(root))
        if root in open_names or (isinstance(known, str) and not fields):
            continue
        if not isinstance(known, dict) or not fields or str(fields[0]) not in known:
            path = ".".join(map(str, (root, *fields)))
            roots = [name for name, value in values.items() if isinstance(value, dict)]
            *some, last = [*roots, *open_names]
            raise BadTemplate(f"{path} is not a field of {', '.join(some)} or {last}")
        if fields == ["attributes"]:
            raise BadTemplate("user.attributes needs a key, as in user.attributes.plan")


def variables_in(source: str, mode: Mode) -> list[list[Any]]:
    with _explained(mode):
        return bounded_liquid.variables_in(source, mode)


@lru_cache(maxsize=1024)
def _name_parts(name: str) -> tuple[str | None, str | None]:
    """Return Pat and Lee for "Lee, Pat" or "Dr. Pat Lee", and only Lee for "Mr Lee"."""
    if not name:
        return None, None
    import nameparser

    parts = nameparser.parse(name)
    return parts.given or None, parts.family or None


def _offer_variables(offer: Offer) -> dict[str, Any]:
    percentage, amount, until = offer.discount_percentage, offer.discount_amount, offer.valid_until
    return {
        "name": offer.name,
        "description": offer.description,
        "type": offer.type and offer.type.value,
        "code": offer.promo_code,
        "promo_code": offer.promo_code,
        "discount_percentage": percentage and as_number(percentage),
        "discount_amount": amount and as_number(money.to_major(amount)),
        "currency": money.currency(),
        "free_trial_days": offer.free_trial_days,
        "features": offer.features or [],
        "valid_from": offer.valid_from and clock.day_of(offer.valid_from),
        # The stored end is exclusive, but a reader expects the last day on which the offer is
        # valid.
        "valid_until": until and clock.day_of(until - until.resolution),
        "terms_and_conditions": offer.terms_and_conditions,
    }


def _both_spellings(values: dict[str, Any]) -> dict[str, Any]:
    """Offer each variable in both spellings, as in `first_name` and `firstName`."""
    return values | {to_camel(name): value for name, value in values.items()}
