"""Imports users from CSV or JSON. A bad row is reported, and the other rows are stored."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from handbill.audience import (
    contacts,
    import_owners,
    import_rows,
    import_writes,
    membership,
    spellings,
    stand_ins,
    suppressions,
)
from handbill.audience.columns import Meaning
from handbill.audience.consent import SUPPRESSION_REASONS, Consent, strictest
from handbill.audience.import_report import ConsentWarnings, ImportResult
from handbill.audience.import_rows import Row, UserRow
from handbill.audience.user_writes import to_store
from handbill.audience.users import Address
from handbill.kit.api.models import Input
from handbill.kit.api.operations import Upload
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.kit.importing import files, report
from handbill.kit.importing.dates import DateOrder
from handbill.kit.importing.report import Notes

ROWS_AT_A_TIME = 5_000
_OPT_OUT_KEPT = "marketingOptOut: the user's opt-out was kept. To lift it, add ?allowOptIn=true"
_SHARED_ADDRESS = (
    "is opted out here, but a user with another id has it and can still be mailed. "
    "If the file's ids are not your app's, ignore their column"
)

Item = TypeVar("Item")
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


class _Refusal(NamedTuple):
    """What is remembered of a row that says no, until the other rows are stored."""

    line: int
    ids: list[str]
    email: str | None
    consent: Consent
    is_by_address: bool
    has_bad_email: bool


class Import:
    """One run over one file."""

    def __init__(self, work: Work, data: bytes, options: ImportOptions, checks: ValueChecks):
        self._work, self._options, self._checks = work, options, checks
        self._rejected = Notes(report.REJECTED_BYTES)
        self._warnings = Notes(report.WARNING_BYTES)
        self._consent_warnings = ConsentWarnings()
        self.file = import_rows.open_file(
            data, options.columns, self._warnings.add, date_order=options.date_order
        )
        self._line_of_user: dict[str, int] = {}
        self._checked_values: set[tuple[str, str]] = set()
        self._refusals: list[_Refusal] = []
        self._refused_sms: set[str] = set()
        self._opted_out: set[str] = set()
        self._suppressed: dict[bytes, Consent] = {}
        self._replaced_by: defaultdict[str, list[str]] = defaultdict(list)
        self._relabelled: set[str] = set()
        self._created = 0

    def run(self, on_rejection: Callable[[Row], object] = lambda _: None) -> ImportResult:
        # Two files with the same users in different orders would deadlock, so one runs at a time.
        self._work.advisory_lock(import_writes.IMPORT_LOCK)
        # A dry run does all that a real one does and then undoes it, so the two cannot differ.
        with self._work.rolled_back() if self._options.dry_run else nullcontext():
            rows = self.file.rows(self._warnings.add, self._consent_warnings)
            for batch in self._batches(rows):
                self._store(batch)
                for row in batch:
                    if row.rejection:
                        self._rejected.add(row.line, row.rejection)
                        on_rejection(row)
                import_owners.add_rows(self._work, self.file, filter(self._is_listed, batch))
            # In a file with no header, a person's row is taken for the titles.
            import_owners.add_addresses(self._work, import_owners.hashes_in(self.file.titles))
            # Refusals come last, so that no other row of the file can undo one.
            self._apply_refusals()
            self._emit()
            membership.changed(self._work, self._relabelled)
        return ImportResult(
            dry_run=self._options.dry_run,
            created=self._created,
            updated=len(self._line_of_user) - self._created,
            opted_out=len(self._opted_out),
            suppressed=len(self._suppressed),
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
        if self._line_of_user or self._opted_out or self._suppressed or self._refused_sms:
            self._work.emit(
                "audience.imported",
                uuid4(),
                created=self._created,
                updated=len(self._line_of_user) - self._created,
                rejected=self._rejected.count,
            )

    def _batches(self, items: Iterable[Item]) -> Iterator[tuple[Item, ...]]:
        return files.batches(self._work, items, ROWS_AT_A_TIME)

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
        countries = import_writes.countries_of(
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
            self._remember_refusal(row, ids)
            if not row.rejection:
                try:
                    accepted += [(row, user) for user in self._accept(row, ids, countries)]
                except Invalid as problem:
                    row.rejection = problem.message
        new = import_writes.create(self._work, [_to_create(*each) for each in accepted])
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
                self._opted_out.add(id)

    def _update(self, accepted: list[tuple[Row, dict[str, Any]]]) -> set[str]:
        """Update users who exist, and return the ids of those who are then opted out."""
        stored = import_writes.lock_for_merging(self._work, [user for _, user in accepted])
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
        return import_writes.update(self._work, allowed, allow_opt_in=self._options.allow_opt_in)

    def _replace_stand_ins(self, users: Iterable[dict[str, Any]]) -> set[str]:
        """Return the ids of those users who had one."""
        # These addresses are in normal form already, and finding it again would slow the import.
        pairs = {
            user["id"]: stand_ins.id_for_hash(spellings.hash_as_spelt(user["email"]))
            for user in users
            if user.get("email")
        }
        replaced = stand_ins.replace(self._work, pairs)
        for id, stand_in_id in replaced.items():
            self._replaced_by[stand_in_id].append(id)
        return set(replaced)

    def _current_ids(self, ids: Iterable[str]) -> list[str]:
        """A stand-in that a row named may have been replaced by a later row's user."""
        return [current for id in ids for current in self._replaced_by.get(id, (id,))]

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

    def _remember_refusal(self, row: Row, ids: list[str]) -> None:
        if row.consent >= Consent.PROBABLY_REFUSED:
            email, is_by_address = row.user.get("email"), not row.user.get("id")
            self._refusals.append(
                _Refusal(row.line, ids, email, row.consent, is_by_address, row.has_bad_email)
            )
        if row.sms_consent >= Consent.REFUSED:
            self._refused_sms.update(ids)

    def _apply_refusals(self) -> None:
        """Opt out and suppress as the file says, whether or not each row was rejected."""
        unsuppressed: dict[bytes, _Refusal] = {}
        for batch in self._batches(self._refusals):
            named = self._current_ids(id for each in batch for id in each.ids)
            stored = import_writes.opt_out(self._work, named)
            self._opted_out.update(stored)
            for refusal in batch:
                if refusal.has_bad_email:  # What it says of that address is not true of another.
                    continue
                addresses = [stored[id] for id in self._current_ids(refusal.ids) if id in stored]
                # The host may send this person later under an id that holds no opt-out.
                has_no_user = refusal.is_by_address or not addresses
                suppresses_from = Consent.REFUSED if has_no_user else Consent.BOUNCED
                for address in filter(None, [refusal.email] if refusal.email else addresses):
                    hashed = suppressions.address_hash(address)
                    if refusal.consent >= suppresses_from:
                        earlier = self._suppressed.get(hashed, Consent.NOT_STATED)
                        self._suppressed[hashed] = strictest(earlier, refusal.consent)
                    else:
                        unsuppressed[hashed] = refusal._replace(email=address)
        for hashes in self._batches(sorted(self._suppressed)):
            for reason, consents in SUPPRESSION_REASONS.items():
                reasons = {each: reason for each in hashes if self._suppressed[each] in consents}
                suppressions.add(self._work, reasons, emit=False)
        for ids in self._batches(self._current_ids(self._refused_sms)):
            import_writes.remove_phones(self._work, ids)
        self._warn_of_shared(
            {h: one for h, one in unsuppressed.items() if h not in self._suppressed}
        )

    def _warn_of_shared(self, refusals: Mapping[bytes, _Refusal]) -> None:
        """Point out each of these addresses that a user who is not opted out has too."""
        for hashes in self._batches(refusals):
            quoted = set()
            for hashed in import_writes.ids_by_address(self._work, hashes, only_opted_in=True):
                line, ids, email, *_ = refusals[hashed]
                self._consent_warnings.add(line, "email", email or "", _SHARED_ADDRESS)
                if line in self._consent_warnings.lines:
                    self._work.answer_owners.update(ids)
                    quoted.add(hashed)
            import_owners.add_addresses(self._work, quoted)


def _match_users(work: Work, batch: tuple[Row, ...]) -> list[tuple[Row, list[str]]]:
    """Pair each row with the ids of the users whom it is about.

    A row with no id is about every user who has its address, or else about a new stand-in.
    """
    wanted = {
        row.line: suppressions.address_hash(row.user["email"])
        for row in batch
        if not row.user.get("id") and row.user.get("email")
    }
    holders = import_writes.ids_by_address(work, wanted.values())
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
