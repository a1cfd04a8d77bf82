"""Emits an event when a row is created, changed or deleted. `kit.db.records` calls it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from pydantic.alias_generators import to_camel

from handbill.kit import money

if TYPE_CHECKING:
    from handbill.kit.db.work import Work

# An e-mail can be a whole document, and a page of such events would be too large to answer.
_LONGEST_TEXT = 5000


@dataclass(frozen=True)
class History:
    subject_type: str
    data: tuple[str, ...] = ()
    """The columns that each event carries: the ids of what the row belongs to, and the like."""
    parent: str | None = None
    """The one of them whose own history shows these events too."""
    internal: tuple[str, ...] = ()
    """Columns that are bookkeeping, and whose changes are no event."""
    in_major_units: tuple[str, ...] = ()
    """Amounts that the API gives in major units, as events must too."""
    only_with: str | None = None
    """A row in which this column is null is part of something else, whose history covers it."""

    def emit(self, work: "Work", row: Any, verb: str) -> None:
        self._emit(work, row, verb, None)

    def emit_changes(
        self, work: "Work", row: Any, before: Mapping[str, Any], after: Mapping[str, Any]
    ) -> None:
        changes = {
            to_camel(name): {"from": self._shown(name, was), "to": self._shown(name, after[name])}
            for name, was in before.items()
            if was != after[name] and name not in self.internal
        }
        if changes:
            self._emit(work, row, "updated", changes)

    def _emit(self, work: "Work", row: Any, verb: str, changes: dict[str, Any] | None) -> None:
        if self.only_with and getattr(row, self.only_with) is None:
            return
        work.emit(
            f"{self.subject_type}.{verb}",
            getattr(row, "public_id", None) or row.id,
            changes=changes,
            parent_id=getattr(row, self.parent) if self.parent else None,
            **{to_camel(name): getattr(row, name) for name in self.data},
        )

    def _shown(self, name: str, value: Any) -> Any:
        if isinstance(value, datetime):
            return value.astimezone(UTC)
        if isinstance(value, str) and len(value) > _LONGEST_TEXT:
            return value[:_LONGEST_TEXT] + "…"
        return money.to_major(value) if value and name in self.in_major_units else value
