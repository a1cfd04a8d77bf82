"""Formats values for a page. Times are in `TIME_ZONE`, and money is in major units."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal

from pydantic.alias_generators import to_snake

from handbill.feed.event_types import EVENT_TYPES
from handbill.kit import clock, host_site
from handbill.kit import money as currency

_NOTHING = "—"
_NAMES = {
    "EMAIL": "E-mail",
    "SMS": "SMS",
    "IN_APP_NOTIFICATION": "Push",
    "MPESA": "M-Pesa",
    "buy_x_get_y": "Buy X get Y",
    "all_held": "All in carts",
    "pending_review": "In review",
    "OUT_OF_BUDGET_TODAY": "Spent for today",
    "NO_PRODUCTS": "Nothing in stock",
    "outside_hours": "Outside its hours",
}
_TONES = {
    "good": "active approved sent available live on evergreen shows paid on_sale confirmed"
    " delivered placed running",
    "busy": "scheduled starting outside_hours pending pending_review waiting sending held paused"
    " quiet_hours all_held no_code no_price sent_to_wallet partly_refunded budget_spent"
    " out_of_budget_today out_of_budget no_products bid_too_low",
    "bad": "failed rejected unknown",
}
_CONDITION = re.compile(r"\{%-?\s*(?:if|unless)\b.*?\{%-?\s*(?:else|endif|endunless)\s*-?%\}", re.S)
_TAG = re.compile(r"\{%.*?%\}", re.S)
_VARIABLE = re.compile(r"\{\{-?\s*(?:\w+\.)*(\w*).*?\}\}", re.S)
_TONE_OF = {status: tone for tone, statuses in _TONES.items() for status in statuses.split()}


def words(code: str) -> str:
    """Turn a code into a label, as in `FREE_TRIAL` to "Free trial"."""
    return _NAMES.get(code) or code.replace("_", " ").capitalize()


def reason(text: str) -> str:
    """Word the types of events and the dates in one of the API's reasons as the console does."""

    def as_day(found: re.Match[str]) -> str:
        with suppress(ValueError):
            return day(date.fromisoformat(found[0]))
        return found[0]

    def in_words(found: re.Match[str]) -> str:
        return f"“{words(found[1].replace('.', ' '))}”" if found[1] in EVENT_TYPES else found[0]

    text = re.sub(r"(?<= on )\d{4}-\d\d-\d\d|(?<= until )\d{4}-\d\d-\d\d", as_day, text)
    return re.sub(r"“?\b([a-z_]+\.[a-z_]+)\b”?", in_words, text)


def subject(title: str) -> str:
    """A message's title without its Liquid: conditions are dropped, and variables are named."""
    plain = _TAG.sub("", _CONDITION.sub("", title)).strip() or _TAG.sub("", title)
    return _VARIABLE.sub(lambda found: f"[{words(to_snake(found[1])).lower()}]", plain)


def tone(status: str) -> str:
    """Return the CSS class that colours a status badge."""
    return "good" if status == "COMPLETED" else _TONE_OF.get(status.lower(), "quiet")


def number(value: float | None) -> str:
    return _NOTHING if value is None else f"{value:,}"


def counted(count: int, one: str, many: str = "") -> str:
    """Write a number with its noun, as in "1 credit" or "2 credits"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def credits(amount: float | Decimal) -> str:
    """Write credits that may have a fraction, as in "0.301 credits"."""
    return f"{fraction(amount)} {'credit' if amount == 1 else 'credits'}"


def fraction(amount: float | Decimal) -> str:
    """Write a number to three decimals at most."""
    return f"{amount:,.3f}".rstrip("0").removesuffix(".")


def size(width: int, height: int) -> str:
    return f"{width}\u00a0\N{MULTIPLICATION SIGN}\u00a0{height}"


def percent(value: float | Decimal) -> str:
    return f"{float(value):g}%"


def money(minor: int | None) -> str:
    return _NOTHING if minor is None else currency.formatted(int(minor)).replace(" ", "\u00a0")


def plain(value: object) -> str:
    """Write what a host sent as JSON, such as an attribute, without JSON's punctuation."""
    match value:
        case bool():
            return "Yes" if value else "No"
        case None | "" | []:
            return _NOTHING
        case list():
            return ", ".join(map(plain, value))
        case dict():
            return " · ".join(f"{name}: {plain(each)}" for name, each in value.items())
    return str(value)


def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def local_day(instant: datetime | None) -> str:
    return _NOTHING if instant is None else day(clock.day_of(instant))


def moment(instant: datetime | None) -> str:
    if instant is None:
        return _NOTHING
    return f"{day(clock.day_of(instant))}, {clock.local(instant):%H:%M}"


def since(instant: datetime) -> str:
    return day(clock.day_of(instant)) if starts_a_day(instant) else moment(instant)


def until(instant: datetime) -> str:
    """Format an exclusive end. An end at midnight is shown as the last day that is included."""
    last = clock.day_of(instant) - timedelta(days=1)
    return day(last) if starts_a_day(instant) else moment(instant)


def period(start: datetime | None, end: datetime | None) -> str:
    if start and end:
        return f"{since(start)} to {until(end)}"
    if end:
        return f"Until {until(end)}"
    return f"From {since(start)}" if start else "No dates"


def on_host_site(link: str | None) -> str:
    return host_site.absolute_url(link or "")


def starts_a_day(instant: datetime) -> bool:
    """Whether this is a day's first instant, which is 01:00 if the clocks skip midnight."""
    return instant == clock.start_of(clock.day_of(instant))


FILTERS = {
    format_.__name__: format_
    for format_ in (
        *(words, reason, subject, tone, number, counted, size, percent, money, plain),
        *(credits, fraction),
        *(day, local_day, moment, since, until, period, on_host_site),
    )
}
