"""Applies a file's refusals of marketing after its rows are stored, so no row can undo one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from handbill.audience import suppressions
from handbill.audience.address_lookup import ids_by_address
from handbill.audience.importing import answer_owners, writes
from handbill.audience.importing.consent import SUPPRESSION_REASONS, Consent, strictest
from handbill.audience.importing.report import ConsentWarnings
from handbill.audience.importing.rows import Row
from handbill.kit.db.work import Work
from handbill.kit.importing import files

_SHARED_ADDRESS = (
    "is opted out here, but a user with another id has it and can still be mailed. "
    "If the file's ids are not your app's, ignore their column"
)

Item = TypeVar("Item")


class _Refusal(NamedTuple):
    """What is remembered of a row that says no, until the other rows are stored."""

    line: int
    ids: list[str]
    email: str | None
    consent: Consent
    is_by_address: bool
    has_bad_email: bool


class OptOuts:
    """The refusals of one file."""

    def __init__(self, work: Work, consent_warnings: ConsentWarnings, batch_size: int) -> None:
        self._work, self._consent_warnings, self._batch_size = work, consent_warnings, batch_size
        self._refusals: list[_Refusal] = []
        self._refused_sms: set[str] = set()
        self._replaced_by: defaultdict[str, list[str]] = defaultdict(list)
        self.opted_out: set[str] = set()
        self.suppressed: dict[bytes, Consent] = {}

    @property
    def changed_anything(self) -> bool:
        return bool(self.opted_out or self.suppressed or self._refused_sms)

    def note_replacement(self, stand_in_id: str, user_id: str) -> None:
        self._replaced_by[stand_in_id].append(user_id)

    def remember(self, row: Row, ids: list[str]) -> None:
        if row.consent >= Consent.PROBABLY_REFUSED:
            email, is_by_address = row.user.get("email"), not row.user.get("id")
            self._refusals.append(
                _Refusal(row.line, ids, email, row.consent, is_by_address, row.has_bad_email)
            )
        if row.sms_consent >= Consent.REFUSED:
            self._refused_sms.update(ids)

    def apply(self) -> None:
        """Opt out and suppress as the file says, whether or not each row was rejected."""
        unsuppressed: dict[bytes, _Refusal] = {}
        for batch in self._batches(self._refusals):
            named = self._current_ids(id for each in batch for id in each.ids)
            stored = writes.opt_out(self._work, named)
            self.opted_out.update(stored)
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
                        earlier = self.suppressed.get(hashed, Consent.NOT_STATED)
                        self.suppressed[hashed] = strictest(earlier, refusal.consent)
                    else:
                        unsuppressed[hashed] = refusal._replace(email=address)
        for hashes in self._batches(sorted(self.suppressed)):
            for reason, consents in SUPPRESSION_REASONS.items():
                reasons = {each: reason for each in hashes if self.suppressed[each] in consents}
                suppressions.add(self._work, reasons, emit=False)
        for ids in self._batches(self._current_ids(self._refused_sms)):
            writes.remove_phones(self._work, ids)
        self._warn_of_shared(
            {h: one for h, one in unsuppressed.items() if h not in self.suppressed}
        )

    def _warn_of_shared(self, refusals: Mapping[bytes, _Refusal]) -> None:
        """Point out each of these addresses that a user who is not opted out has too."""
        for hashes in self._batches(refusals):
            quoted = set()
            for hashed in ids_by_address(self._work, hashes, only_opted_in=True):
                line, ids, email, *_ = refusals[hashed]
                self._consent_warnings.add(line, "email", email or "", _SHARED_ADDRESS)
                if line in self._consent_warnings.lines:
                    self._work.answer_owners.update(ids)
                    quoted.add(hashed)
            answer_owners.add_addresses(self._work, quoted)

    def _current_ids(self, ids: Iterable[str]) -> list[str]:
        """A stand-in that a row named may have been replaced by a later row's user."""
        return [current for id in ids for current in self._replaced_by.get(id, (id,))]

    def _batches(self, items: Iterable[Item]) -> Iterator[tuple[Item, ...]]:
        return files.batches(self._work, items, self._batch_size)
