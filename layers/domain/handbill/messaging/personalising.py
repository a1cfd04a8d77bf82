"""A campaign's texts and links, which are Liquid templates over `user` and `offer`."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple, Self

from liquid import Undefined
from pydantic.alias_generators import to_camel

from handbill.audience.tables import FREE_TIER, User
from handbill.kit import clock, money
from handbill.kit.api.fields import as_number
from handbill.messaging import bounded_liquid
from handbill.subscriptions.tables import Offer

Variables = dict[str, dict[str, Any]]
LINKS = ("call_to_action_url", "image_url")

_LIQUID = re.compile(r"\{[{%]")
# This is a path, a link whose host is complete, or an app's link that has no host, such as tel:.
_FIXED_HOST = re.compile(r"/|[^:/]+://[^/?#]+[/?#]|(?!https?:)[^:/]+:(?!/)", re.IGNORECASE)
_BLANK = "\ue000"


class Content(NamedTuple):
    """The parts of a campaign that are templates, or what they give for one user."""

    title: str
    message: str
    call_to_action: str | None
    call_to_action_url: str | None
    image_url: str | None

    @classmethod
    def of(cls, campaign: object) -> Self:
        return cls(*(getattr(campaign, name) for name in cls._fields))


class _Missing:
    """A value that is nil to a template's conditions, and leaves a mark if it is printed."""

    def __liquid__(self) -> None:
        return None

    def __str__(self) -> str:
        return _BLANK


class _Attributes(dict[str, object]):
    """Without this, Liquid would answer a missing `size` or `first` with the mapping's own."""

    def __missing__(self, key: str) -> object:
        return Undefined(key)


class _MissingAttributes(_Attributes):
    def __missing__(self, key: str) -> object:
        return _Missing()


class BadTemplate(ValueError):
    def __init__(self, why: object) -> None:
        super().__init__(f"is not a working Liquid template: {why}")


def variables(
    user: User, tier: str, offer: Offer | None, computed_segments: Iterable[str] = ()
) -> Variables:
    name = " ".join((user.name or "").split())
    first_name, last_name = user.first_name or _name_parts(name)[0], user.last_name
    if not last_name and name != first_name:
        last_name = _name_parts(name)[1]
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


def fill(content: Content, values: Variables) -> Content:
    """Fill in each part for one user. Raises `BadTemplate`."""
    filled = {
        name: source and render(source, values, is_link=name in LINKS)
        for name, source in content._asdict().items()
    }
    return Content(**filled)


def render(source: str, values: Variables, *, is_link: bool = False) -> str:
    """Render to plain text. Nothing is escaped, so a caller that puts it in HTML must do that."""
    if not _LIQUID.search(source):
        return source.strip()
    if is_link and not _FIXED_HOST.match(_LIQUID.split(source)[0]):
        raise BadTemplate("a link's host must be written out, with a / after it")
    try:
        text = bounded_liquid.render(source, values, is_link=is_link).strip()
    except bounded_liquid.TEMPLATE_ERRORS as error:
        raise BadTemplate(bounded_liquid.why_broken(error)) from None
    # A blank value can bring two slashes together, and what follows them is a host.
    if is_link and text.startswith(("//", "/\\")):
        raise BadTemplate("a path must start with one /")
    return text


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
    return any("attributes" in (source or "") for source in content) and _prints_missing(
        content, "user", values
    )


def _prints_missing(content: Content, root: str, values: Variables) -> bool:
    """Whether the content prints a field of `root` that is None in `values`."""
    sources = [source for source in content if source and root in source]
    values[root] = {
        name: _Missing() if value is None else value for name, value in values[root].items()
    }

    def has_blank(source: str) -> bool:
        try:
            return _BLANK in render(source, values)
        except BadTemplate:  # A filter such as `date` has refused the missing value.
            return f"{root}." in source

    return any(map(has_blank, sources))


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


def check(source: str, offer: Offer | None, *, is_link: bool = False) -> None:
    """Raise `BadTemplate` unless the template renders, and uses only variables that exist.

    A misspelt variable would reach people as a blank, so it is refused even in a branch that the
    sample user does not take.
    """
    values = sample(offer)
    render(source, values, is_link=is_link)
    for root, *fields in bounded_liquid.variables_in(source):
        known = values.get(str(root))
        if known is None or not fields or str(fields[0]) not in known:
            path = ".".join(map(str, (root, *fields)))
            raise BadTemplate(f"{path} is not a field of user or offer")
        if fields == ["attributes"]:
            raise BadTemplate("user.attributes needs a key, as in user.attributes.plan")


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
