"""Reads how long an endpoint asks to be left alone."""

from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

LONGEST = timedelta(days=1)


def wait(header: str, now: datetime) -> timedelta:
    """Retry-After holds seconds or a date. One that cannot be read asks for no wait."""
    text = header.strip()
    if text.isascii() and text.isdigit():
        return timedelta(seconds=min(float(text), LONGEST.total_seconds()))
    try:
        until = parsedate_to_datetime(text)
        asked = (until if until.tzinfo else until.replace(tzinfo=UTC)) - now
    except (ValueError, OverflowError):
        return timedelta(0)
    return max(timedelta(0), min(asked, LONGEST))
