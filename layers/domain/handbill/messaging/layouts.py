"""The HTML of an e-mail, and of the pages that its links open. Every value in it is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from liquid import Environment


def fill(page: str, **values: object) -> str:
    return str(_layout(page).render(**values))


@cache
def _layout(page: str) -> Any:
    source = (Path(__file__).with_name("pages") / page).read_text("utf-8")
    return Environment(autoescape=True).from_string(source)
