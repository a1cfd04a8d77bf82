"""The events that a journey can name: a type of the feed that is about a user, or an activity."""

from difflib import SequenceMatcher

from pydantic.alias_generators import to_camel

from handbill.feed.event_types import EVENT_TYPES

_LEAST_LIKENESS = 0.8


def about_users() -> list[str]:
    """An erased user is in no journey, so `user.erased` is left out."""
    named = (name for name, each in EVENT_TYPES.items() if "user_id" in each.data.model_fields)
    return [name for name in named if name != "user.erased"]


def data_fields(event_type: str) -> list[str]:
    return [to_camel(name) for name in EVENT_TYPES[event_type].data.model_fields]


def meant_by(name: str) -> str | None:
    """The type that this may be a slip for. Taken for an activity, it would silently never come."""
    parts = name.lower().split(".")
    if len(parts) != 2:
        return None
    likeness = {each: min(map(_likeness, parts, each.split("."))) for each in about_users()}
    nearest = max(likeness, key=likeness.__getitem__)
    return nearest if likeness[nearest] >= _LEAST_LIKENESS else None


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()
