"""Gives one label to some users and takes it from others, leaving their other labels alone."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from handbill.audience import feed_events, membership
from handbill.audience.importing.writes import IMPORT_LOCK
from handbill.audience.users import MOST_LABELS
from handbill.kit.api.fields import HostId, distinct
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work

MOST_IDS = 10_000

_WAIT_FOR_IMPORT = "SELECT 1 FROM pg_advisory_xact_lock_shared(hashtextextended(:lock, 0))"
# Users are locked in the order of their ids, so that two requests cannot deadlock.
_LOCK = """
SELECT id, lower(:name) = ANY(lower_each(segments)), cardinality(segments) FROM users
WHERE id = ANY(CAST(:ids AS text[])) ORDER BY id FOR NO KEY UPDATE"""
_ADD = """
UPDATE users SET segments = segments || CAST(:name AS text), updated_at = :now
WHERE id = ANY(CAST(:ids AS text[]))"""
_REMOVE = """
UPDATE users SET updated_at = :now, segments = ARRAY(
  SELECT label FROM unnest(segments) WITH ORDINALITY AS labels (label, place)
  WHERE lower(label) <> lower(:name) ORDER BY place)
WHERE id = ANY(CAST(:ids AS text[]))"""

UserIds = Annotated[list[HostId], Field(max_length=MOST_IDS), AfterValidator(distinct)]


class LabelChanges(Input):
    add: UserIds = Field(default_factory=list)
    remove: UserIds = Field(default_factory=list)

    @model_validator(mode="after")
    def _names_nobody_twice(self) -> Self:
        if both := set(self.add) & set(self.remove):
            raise ValueError(f"has {min(both)!r} in both add and remove")
        return self


class LabelResult(View):
    added: int
    removed: int
    unchanged: int
    unknown_ids: list[str]
    full_ids: list[str]


@allow(HOST.or_holding("Users_UPDATE"))
def change_members(work: Work, name: HostId, body: LabelChanges) -> LabelResult:
    """Add a label to some users and remove it from others. Their other labels stay."""
    return change(work, name, add=body.add, remove=body.remove)


def lock(work: Work, user_ids: Sequence[str]) -> None:
    """Call this first, with all their users, to make several changes in one transaction."""
    _locked(work, "", user_ids)


def change(
    work: Work, name: str, add: Sequence[str] = (), remove: Sequence[str] = ()
) -> LabelResult:
    asked = [*add, *remove]
    found = _locked(work, name, asked)
    label_counts = {id: count for id, _, count in found}
    holders = {id for id, has_label, _ in found if has_label}

    lacking = [id for id in add if id in label_counts and id not in holders]
    full = [id for id in lacking if label_counts[id] >= MOST_LABELS]
    added = [id for id in lacking if label_counts[id] < MOST_LABELS]
    removed = [id for id in remove if id in holders]
    for sql, ids in ((_ADD, added), (_REMOVE, removed)):
        if ids:
            work.run(sql, name=name, ids=ids, now=work.now)
    for id in added + removed:
        feed_events.emit_update(work, id, ["segments"])
    membership.changed(work, added + removed)
    return LabelResult(
        added=len(added),
        removed=len(removed),
        unchanged=len(found) - len(lacking) - len(removed),
        unknown_ids=[id for id in asked if id not in label_counts],
        full_ids=full,
    )


def _locked(work: Work, name: str, user_ids: Sequence[str]) -> Sequence[Sequence[Any]]:
    # An import locks users in the order of its file, so it could deadlock with this request.
    work.run(_WAIT_FOR_IMPORT, lock=IMPORT_LOCK)
    return work.run(_LOCK, name=name, ids=list(user_ids))
