"""Imports users from CSV or JSON. A bad row is reported, and the other rows are stored."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any
from uuid import uuid4

from handbill.audience import contacts, membership, spellings, stand_ins, suppressions
from handbill.audience.address_lookup import ids_by_address
from handbill.audience.importing import answer_owners, reading, writes
from handbill.audience.importing.consent import Consent
from handbill.audience.importing.meanings import Meaning
from handbill.audience.importing.opt_outs import OptOuts
from handbill.audience.importing.report import ConsentWarnings, ImportResult
from handbill.audience.importing.rows import Row, UserRow
from handbill.audience.user_writes import to_store
from handbill.audience.users import Address
from handbill.kit.api.models import Input
from handbill.kit.api.operations import Upload
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.kit.importing import files, report, runs
from handbill.kit.importing.dates import DateOrder
from handbill.kit.importing.report import Notes

ROWS_AT_A_TIME = 5_000
_OPT_OUT_KEPT = "marketingOptOut: the user's opt-out was kept. To lift it, add ?allowOptIn=true"
ValueChecks = Mapping[str, Callable[[str], str | None]]
"""For a field, a function that gives the warning that a value deserves, if any."""


class UserFile(Upload):
    largest = files.LARGEST
    documented_as = list[UserRow]


class ImportOptions(Input):
    allow_opt_in: bool = False
    dry_run: bool = False
    date_order: DateOrder | None = None
    columns: files.ColumnChoices[Meaning]


class Import:
    """One run over one file."""

    def __init__(self, work: Work, data: bytes, options: ImportOptions, checks: ValueChecks):
        self._work, self._options, self._checks = work, options, checks
        self._rejected = Notes(report.REJECTED_BYTES)
        self._warnings = Notes(report.WARNING_BYTES)
        self._consent_warnings = ConsentWarnings()
        self.file = reading.open_file(
            data, options.columns, self._warnings.add, date_order=options.date_order
        )
        self._line_of_user: dict[str, int] = {}
        self._checked_values: set[tuple[str, str]] = set()
        self._opt_outs = OptOuts(work, self._consent_warnings, ROWS_AT_A_TIME)
        self._relabelled: set[str] = set()
        self._created = 0

    def run(self, on_rejection: Callable[[Row], object] = lambda _: None) -> ImportResult:
        # A dry run does all that a real one does and then undoes it, so the two cannot differ.
        with runs.one_at_a_time(self._work, writes.IMPORT_LOCK, dry_run=self._options.dry_run):
            rows = self.file.rows(self._warnings.add, self._consent_warnings)
            for batch in files.batches(self._work, rows, ROWS_AT_A_TIME):
                self._store(batch)
                for row in batch:
                    if row.rejection:
                        self._rejected.add(row.line, row.rejection)
                        on_rejection(row)
                answer_owners.add_rows(self._work, self.file, filter(self._is_listed, batch))
            # In a file with no header, a person's row is taken for the titles.
            answer_owners.add_addresses(self._work, answer_owners.hashes_in(self.file.titles))
            self._opt_outs.apply()
            self._emit()
            membership.changed(self._work, self._relabelled)
        return ImportResult(
            dry_run=self._options.dry_run,
            created=self._created,
            updated=len(self._line_of_user) - self._created,
            opted_out=len(self._opt_outs.opted_out),
            suppressed=len(self._opt_outs.suppressed),
            consent_warnings=self._consent_warnings.listed,
            consent_warning_count=self._consent_warnings.count,
            columns=self.file.columns,
            rejected=self._rejected.listed,
            rejected_count=self._rejected.count,
            warnings=self._warnings.listed,
            warning_count=self._warnings.count,
        )

    def _emit(self) -> None:
        """One event stands for the whole file, unless nothing in it could be used."""
        if self._line_of_user or self._opt_outs.changed_anything:
            self._work.emit(
                "audience.imported",
                uuid4(),
                created=self._created,
                updated=len(self._line_of_user) - self._created,
                rejected=self._rejected.count,
            )

    def _is_listed(self, row: Row) -> bool:
        line = row.line
        return (
            line in self._rejected.lines
            or line in self._warnings.lines
            or line in self._consent_warnings.lines
        )

    def _store(self, batch: tuple[Row, ...]) -> None:
        addresses = (row.user.get("email") for row in batch)
        spellings.remember(self._work, [one.typed for one in addresses if isinstance(one, Address)])
        matched = _match_users(self._work, batch)
        countries = writes.countries_of(
            self._work,
            [
                id
                for row, ids in matched
                if row.user.get("phone") and "country" not in row.user
                for id in ids
            ],
        )
        accepted: list[tuple[Row, dict[str, Any]]] = []
        for row, ids in matched:
            self._opt_outs.remember(row, ids)
            if not row.rejection:
                try:
                    accepted += [(row, user) for user in self._accept(row, ids, countries)]
                except Invalid as problem:
                    row.rejection = problem.message
        new = writes.create(self._work, [_to_create(*each) for each in accepted])
        self._created += len(new)
        out = self._update([(row, user) for row, user in accepted if user["id"] not in new])
        accepted = [(row, user) for row, user in accepted if not row.rejection]
        # A user who took over a stand-in's fields is updated again, so that the row's own win.
        heirs = self._replace_stand_ins(user for _, user in accepted)
        out |= self._update([(row, user) for row, user in accepted if user["id"] in heirs])
        self._relabelled.update(heirs, (user["id"] for _, user in accepted if "segments" in user))
        for row, user in accepted:
            id = user["id"]
            if row.consent is Consent.GIVEN and id in out:
                self._warnings.add(row.line, _OPT_OUT_KEPT)
            elif row.consent >= Consent.UNCLEAR and (id in new or id in out):
                self._opt_outs.opted_out.add(id)

    def _update(self, accepted: list[tuple[Row, dict[str, Any]]]) -> set[str]:
        """Update users who exist, and return the ids of those who are then opted out."""
        stored = writes.lock_for_merging(self._work, [user for _, user in accepted])
        changes = []
        for row, user in accepted:
            try:
                changes.append((row, to_store(stored.get(user["id"], {}), _to_update(row, user))))
            except Invalid as problem:
                row.rejection = problem.message
        for row, user in accepted:
            if row.rejection:
                del self._line_of_user[user["id"]]
        allowed = [values for row, values in changes if not row.rejection]
        return writes.update(self._work, allowed, allow_opt_in=self._options.allow_opt_in)

    def _replace_stand_ins(self, users: Iterable[dict[str, Any]]) -> set[str]:
        """Let these users replace their addresses' stand-ins. Return the ids of those who did."""
        # These addresses are in normal form already, and finding it again would slow the import.
        pairs = {
            user["id"]: stand_ins.id_for_hash(spellings.hash_as_spelt(user["email"]))
            for user in users
            if user.get("email")
        }
        replaced = stand_ins.replace(self._work, pairs)
        for id, stand_in_id in replaced.items():
            self._opt_outs.note_replacement(stand_in_id, id)
        return set(replaced)

    def _accept(
        self, row: Row, ids: list[str], countries: Mapping[str, str | None]
    ) -> list[dict[str, Any]]:
        """Return the fields to store for each of the row's users, or raise why it is rejected."""
        users = [_fields_for(row, id, countries.get(id)) for id in ids]
        for id in ids:
            if first := self._line_of_user.get(id):
                key = "id" if row.user.get("id") else "email"
                raise Invalid({key: f"is already on line {first}"})
        for id in ids:
            self._line_of_user[id] = row.line
        for name, check in self._checks.items():
            if (value := row.user.get(name)) and (name, value) not in self._checked_values:
                self._checked_values.add((name, value))
                if warning := check(value):
                    self._warnings.add(row.line, f"{name}: {warning}")
        return users


def _match_users(work: Work, batch: tuple[Row, ...]) -> list[tuple[Row, list[str]]]:
    """Pair each row with the ids of the users whom it is about.

    A row with no id is about every user who has its address, or else about a new stand-in.
    """
    wanted = {
        row.line: suppressions.address_hash(row.user["email"])
        for row in batch
        if not row.user.get("id") and row.user.get("email")
    }
    holders = ids_by_address(work, wanted.values())
    if wanted:  # Users whom this batch names by id are not stored yet.
        for row in batch:
            if row.user.get("id") and row.user.get("email") and not row.rejection:
                known = holders[suppressions.address_hash(row.user["email"])]
                known += {row.user["id"]}.difference(known)

    def ids_of(row: Row) -> list[str]:
        if hashed := wanted.get(row.line):
            return holders.get(hashed) or [stand_ins.id_for_hash(hashed)]
        return [row.user["id"]] if row.user.get("id") else []

    return [(row, ids_of(row)) for row in batch]


def _fields_for(row: Row, id: str, stored_country: str | None) -> dict[str, Any]:
    user = row.user | {"id": id}
    # A user has one opt-out for every channel. Having no number is what stops SMS alone.
    if row.sms_consent >= Consent.UNCLEAR:
        user.pop("phone", None)
    elif (phone := user.get("phone")) is not None:
        try:
            user["phone"] = contacts.phone_from_sheet(phone, user.get("country", stored_country))
        except ValueError as error:
            raise Invalid({"phone": str(error)}) from None
    return user


def _to_create(row: Row, user: dict[str, Any]) -> dict[str, Any]:
    values = to_store({}, user)
    return values | {"marketing_opt_out": True} if row.consent >= Consent.UNCLEAR else values


def _to_update(row: Row, user: dict[str, Any]) -> dict[str, Any]:
    changes = dict(user)
    if not row.user.get("id"):  # The address only found the user, who keeps their own spelling.
        del changes["email"]
    if row.consent is Consent.UNCLEAR:
        changes["consent_is_unclear"] = True
    elif row.consent is Consent.GIVEN:
        changes["marketing_opt_out"] = False
    return changes
