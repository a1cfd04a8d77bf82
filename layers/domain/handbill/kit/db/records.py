"""Finding, adding, changing and soft-deleting rows, and telling the feed of it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from sqlalchemy import Boolean, literal_column
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import DBAPIError

from handbill.kit.db.driver import server_error
from handbill.kit.db.tables import Record, SoftDeleted, Table
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, NotFound, Problem, code_for

AnyRow = TypeVar("AnyRow", bound=Table)
AnyRecord = TypeVar("AnyRecord", bound=Record)


def fetch(
    work: Work, table: type[AnyRow], key: object, *, lock: bool = False, deleted: bool = False
) -> AnyRow:
    """The row with this primary key, or a 404. `deleted` also finds a soft-deleted one."""
    if lock:
        # FOR NO KEY UPDATE lets other transactions still check a foreign key to the row.
        locking = {"key_share": True}
        row = work.session.get(table, key, with_for_update=locking, populate_existing=True)
    else:
        row = work.session.get(table, key)
    if row is None or (isinstance(row, SoftDeleted) and row.deleted_at and not deleted):
        raise NotFound(table.noun)
    return row


def fetch_own(work: Work, table: type[AnyRow], key: object, *, lock: bool = False) -> AnyRow:
    """As `fetch`, for a table with a `company_id`, and a row of the actor's own company.

    Another company's row is a 404, just as one that does not exist, and is never locked.
    """
    row: Any = fetch(work, table, key)
    if row.company_id != work.actor.company:
        raise NotFound(table.noun)
    return fetch(work, table, key, lock=True) if lock else cast(AnyRow, row)


def add(work: Work, table: type[AnyRecord], **values: Any) -> AnyRecord:
    row = table(**values, created_by=work.actor.id, created_at=work.now, updated_at=work.now)
    work.session.add(row)
    work.session.flush()
    _emit(work, row, "created")
    return row


def upsert(work: Work, table: type[AnyRow], id: str, **values: Any) -> tuple[AnyRow, bool]:
    """Create or update the row with one of the host's ids, locking it. True if it is new."""
    given = list(values)
    values["updated_at"] = work.now
    new = insert(table).values(id=id, **values).execution_options(populate_existing=True)
    # Another request may create the row first. The change is then told from what that one stored.
    while (before := _locked_values(work, table, id, given) if table.history else {}) is None:
        unless_taken = new.on_conflict_do_nothing(index_elements=["id"]).returning(table)
        if made := work.session.scalar(unless_taken):
            _emit(work, made, "created")
            return made, True
    row, created = work.session.execute(
        new.on_conflict_do_update(index_elements=["id"], set_=values).returning(
            table, literal_column("xmax = 0", Boolean)
        )
    ).one()
    if created:
        _emit(work, row, "created")
    elif table.history:
        table.history.emit_changes(work, row, before, values)
    return row, created


def _locked_values(
    work: Work, table: type[Table], id: str, names: Iterable[str]
) -> dict[str, Any] | None:
    """None if there is no such row yet."""
    row = work.session.get(table, id, with_for_update={"key_share": True}, populate_existing=True)
    return {name: getattr(row, name) for name in names} if row else None


def change(work: Work, row: Record, **values: Any) -> None:
    if row.history:
        row.history.emit_changes(work, row, {name: getattr(row, name) for name in values}, values)
    _set(work, row, **values)


def remove(work: Work, row: Table) -> None:
    _emit(work, row, "deleted")
    work.session.delete(row)
    work.session.flush()


def soft_delete(work: Work, row: SoftDeleted) -> None:
    if row.deleted_at:
        message = f"The {row.noun.lower()} is already deleted."
        raise Conflict(code_for(row.noun, "ALREADY_DELETED"), message)
    _set(work, row, deleted_at=work.now)
    _emit(work, row, "deleted")


def restore(work: Work, row: SoftDeleted) -> None:
    if not row.deleted_at:
        raise Conflict(code_for(row.noun, "NOT_DELETED"), f"The {row.noun.lower()} is not deleted.")
    change(work, row, deleted_at=None)


def _set(work: Work, row: Record, **values: Any) -> None:
    for name, value in values.items():
        setattr(row, name, value)
    row.updated_at = work.now
    work.session.flush()


def _emit(work: Work, row: Table, verb: str) -> None:
    if row.history:
        row.history.emit(work, row, verb)


@contextmanager
def constraint_errors_as(problems: Mapping[str, Problem]) -> Iterator[None]:
    """Answer a broken constraint with the problem listed under its name, or under `*`."""
    try:
        yield
    except DBAPIError as error:
        constraint = server_error(error.orig).get("n")
        if constraint and (problem := problems.get(constraint) or problems.get("*")):
            raise problem from None
        raise
