"""Kinds of field: how each turns what was typed into the API's value, and back."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from handbill.console.formats import starts_a_day
from handbill.kit import clock, money

Texts = Sequence[str]
"""The text in each of a field's inputs. A date with a time has two inputs."""

_NUMBER = re.compile(r"[-+]?(\d{1,18}|[1-9]\d{0,2}(,\d{3}){1,5})?(\.\d{1,9})?", re.ASCII)


class Kind(NamedTuple):
    widget: str
    read: Callable[[Texts], Any] = lambda texts: texts[0].strip()
    """Turns text that is not blank into the API's value. Raises ValueError."""
    show: Callable[[Any], Texts] = lambda value: [str(value)]
    blank: Any = None


def _number(texts: Texts) -> Decimal:
    if not _NUMBER.fullmatch(text := texts[0].strip()) or not any(map(str.isdigit, text)):
        raise ValueError("must be a number such as 1500 or 12.5, with a point before any decimals")
    return Decimal(text.replace(",", ""))


def _whole(texts: Texts) -> int:
    if (number := _number(texts)) != int(number):
        raise ValueError("must be a whole number")
    return int(number)


def _plain(number: Decimal | float) -> Texts:
    return [f"{Decimal(str(number)).normalize():f}"]


def _items(texts: Texts) -> list[str]:
    return [item.strip() for item in re.split(r"[,\r\n]", texts[0]) if item.strip()]


def _instant(texts: Texts) -> str:
    day, hour = (text.strip() for text in (*texts, "")[:2])
    if not day:
        raise ValueError("needs a date as well as a time")
    return f"{day}T{hour}" if hour else day


def _start(instant: datetime) -> Texts:
    local = clock.local(instant)
    return [str(local.date()), "" if starts_a_day(instant) else f"{local:%H:%M}"]


def _end(instant: datetime) -> Texts:
    """Show an end at midnight as the day before, since people name the last day included."""
    day, hour = _start(instant)
    return [day, hour] if hour else [str(clock.day_of(instant) - timedelta(days=1)), ""]


TEXT = Kind("text")
PROSE = Kind("prose", lambda texts: texts[0].strip().replace("\r\n", "\n"))
BODY = PROSE._replace(widget="body")
"""A message's text, with help on writing it and a way to insert an image."""
CHOICE = Kind("choice")
CHECKS = Kind("checks", list, lambda values: [str(value) for value in values], blank=[])
PICK = Kind("pick")
"""One value from the field's `source`."""
PICKS = CHECKS._replace(widget="picks")
FLAG = Kind("flag", lambda _: True, lambda on: ["on"] if on else [], blank=False)
LIST = Kind("text", _items, lambda items: [", ".join(items)], blank=[])
LINES = Kind(
    "prose",
    lambda texts: [line.strip() for line in texts[0].splitlines() if line.strip()],
    lambda lines: ["\n".join(lines)],
    blank=[],
)
WHOLE = Kind("number", _whole)
NUMBER = Kind("number", _number, _plain)
MAJOR = Kind("money", _number, _plain)
"""Money that the API has in major units."""
MINOR = Kind(
    "money",
    lambda texts: money.to_minor(_number(texts)),
    lambda minor: _plain(money.to_major(int(minor))),
)
"""Money that the API has in minor units. It is still typed in major ones."""
DAY = Kind("date", show=lambda instant: _start(instant)[:1])
TIME = Kind("time", show=lambda moment: [f"{moment:%H:%M}"])
START = Kind("instant", _instant, _start)
END = Kind("instant", _instant, _end)
FILE = Kind("file")
IMAGE = Kind("image")
"""Make its field with `image_field`."""
