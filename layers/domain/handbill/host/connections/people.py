"""What `identify` and `alias` do: a user's fields and attributes, and whose a device is."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from handbill.audience import anonymous, attributes, bare_users, erasures, user_writes
from handbill.audience.user_writes import Change
from handbill.audience.users import UserChanges
from handbill.host.connections import repeats
from handbill.host.connections.items import Item
from handbill.host.connections.skipped import Skip
from handbill.host.connections.tables import SkippedPart
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.kit.http import json_body

# Only these are fields. So no trait can reach a user's consent, role, tier or labels.
_FIELDS = {"email", "name", "firstName", "first_name", "lastName", "last_name", "phone"}
_MOST_TRAITS = 2 * attributes.MOST_KEYS  # Enough to remove every attribute and set as many.
_PLAIN_NAME = re.compile(r"[A-Za-z_$][A-Za-z0-9_-]{0,39}")


def identify(work: Work, items: Sequence[Item]) -> list[Skip]:
    """Store each item's good traits, unless an earlier try has. That could undo a later change."""
    kept, erased = _split_off_erased(work, items)
    new = repeats.first_time(work, kept, lambda item: f"identify {item.user_id}\n{item.id}")
    read = [_change_of(item) for item in new]
    if read:
        user_writes.store_all(work, [change for change, _ in read], keep_refusals=True)
    skips = [item.skip(SkippedPart.ITEM, "userId: names a user who was erased") for item in erased]
    for item, (change, faults) in zip(new, read, strict=True):
        if faults := faults | change.faults:
            skips.append(item.skip(SkippedPart.TRAITS, Invalid(faults).message))
    return skips


def link(work: Work, items: Sequence[Item]) -> list[Skip]:
    """Give each item's anonymous id to its user."""
    kept, _ = _split_off_erased(work, items)
    # Making some users and then locking others would be out of order, so the new ones commit first.
    bare_users.create_missing(work, {item.user_id or "" for item in kept})
    work.checkpoint()
    # Without a time of its own, a repeat would take the device back from its next user.
    new = repeats.first_time(work, kept, lambda item: f"link {item.user_id}\n{item.id}")
    links = [anonymous.Link(item.anonymous_id or "", item.user_id or "", item.at) for item in new]
    anonymous.link_all(work, links)
    return []


def _split_off_erased(work: Work, items: Sequence[Item]) -> tuple[list[Item], list[Item]]:
    """Return the items that may be stored, and those that would bring an erased user back."""
    recent = erasures.find(work, (item.user_id for item in items))
    kept: list[Item] = []
    erased: list[Item] = []
    for item in items:
        (erased if recent.covering(item.user_id, item.at.isoformat()) else kept).append(item)
    return kept, erased


def _change_of(item: Item) -> tuple[Change, dict[str, str]]:
    """Return what the good traits change, and what is wrong with each of the others."""
    fields: dict[str, Any] = {"attributes": {}}
    faults = {}
    if len(item.facts) > _MOST_TRAITS:
        faults["traits"] = f"only the first {_MOST_TRAITS} were read"
    for name, value in islice(item.facts.items(), _MOST_TRAITS):
        try:
            json_body.check(value)
            if name in _FIELDS:
                fields |= validate_input(UserChanges.model_validate, {name: value}).changes()
            else:
                fields["attributes"][_key(name)] = attributes.check_value(value)
        except Invalid as problem:
            faults[_shown(name)] = problem.details["fields"][0]["message"]
        except ValueError as error:
            faults[_shown(name)] = str(error)
    return Change(item.user_id or "", fields), faults


def _key(name: str) -> str:
    try:
        return attributes.check_key(name)
    except ValueError:  # Its message quotes the key, which may be personal.
        raise ValueError("has a name that an attribute cannot have") from None


def _shown(name: str) -> str:
    """A trait's name could itself be personal, such as an address."""
    return name if _PLAIN_NAME.fullmatch(name) else "a trait"
