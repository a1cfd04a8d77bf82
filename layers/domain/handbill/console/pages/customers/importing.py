"""Importing users from a spreadsheet: a dry run that can be corrected, and then the import."""

import gzip
from dataclasses import dataclass
from hashlib import sha256

from handbill.audience.importing import reading
from handbill.audience.importing.meanings import CONSENT, KEYS, Meaning
from handbill.audience.importing.report import ImportColumn, ImportResult
from handbill.audience.importing.run import ImportOptions, UserFile
from handbill.console.forms.errors import renaming_error_fields
from handbill.console.forms.fields import field_errors
from handbill.console.forms.posted import BACK, Posted
from handbill.console.pages.customers.import_files import (
    FORM,
    MOST_COLUMNS_SHOWN,
    chosen_columns,
    file_of,
    pack,
)
from handbill.console.pages.registry import Pages
from handbill.console.rendering import see_other
from handbill.console.visit import Show, ShowAgain, Visit
from handbill.host import user_import
from handbill.kit.api.models import validate_input
from handbill.kit.api.reports import to_csv
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.kit.http.routes import Reply

PAGES = Pages("/console/customers/import")
MOVED = Pages("/console/outreach/import")
_LABELS = {
    Meaning.IGNORE: "Ignored",
    Meaning.ATTRIBUTE: "Kept as an attribute",
    Meaning.ID: "Your app's id",
    Meaning.EMAIL: "E-mail address",
    Meaning.NAME: "Name",
    Meaning.FIRST_NAME: "First name",
    Meaning.LAST_NAME: "Last name",
    Meaning.PHONE: "Phone",
    Meaning.ROLE: "Role",
    Meaning.TIER: "Tier",
    Meaning.COUNTRY: "Country",
    Meaning.TIME_ZONE: "Time zone",
    Meaning.LANGUAGE: "Language",
    Meaning.CREATED_AT: "When they joined",
    Meaning.SEGMENTS: "Segments",
    Meaning.OPT_OUT: "Opted out, if yes or a date",
    Meaning.OPT_IN: "Agreed, if yes or a date",
    Meaning.STATUS: "Status, such as unsubscribed",
    Meaning.UNCLEAR: "About consent, but not understood",
    Meaning.BOUNCED: "Bounced, if yes or a date",
    Meaning.COMPLAINED: "Reported spam, if yes or a date",
    Meaning.SMS_OPT_OUT: "No SMS, if yes or a date",
    Meaning.SMS_OPT_IN: "Agreed to SMS, if yes or a date",
}
_LARGEST_DOWNLOAD = 4_500_000  # About what is left of Lambda's 6 MB after base64.


@dataclass(frozen=True)
class Review:
    """What the page shows of a file, with what its form must send back."""

    packed_file: str
    options: ImportOptions
    columns: list[ImportColumn]
    result: ImportResult | None = None
    problem: str | None = None

    @property
    def shown_columns(self) -> list[ImportColumn]:
        used_first = sorted(self.columns, key=lambda each: each.taken_for is Meaning.IGNORE)
        return used_first[:MOST_COLUMNS_SHOWN]

    @property
    def lacks_consent(self) -> bool:
        return bool(self.columns) and CONSENT.isdisjoint(each.taken_for for each in self.columns)

    @property
    def has_dates(self) -> bool:
        return any(each.taken_for is Meaning.CREATED_AT for each in self.columns)

    @property
    def digest(self) -> str:
        shown = {str(each.number): each.taken_for for each in self.shown_columns}
        return _digest(self.options.model_copy(update={"columns": shown}))


@PAGES.get("", user_import.import_users)
def show(visit: Visit) -> Show | Reply:
    answer = visit.sent.result if visit.sent else None
    if isinstance(answer, Reply):
        return answer
    if visit.sent and BACK in (posted := visit.sent.posted).texts and posted.text("packed"):
        # The person is back from signing in or from an outage, and gets their dry run again.
        options = _options(posted).model_copy(update={"dry_run": True})
        answer = _review(visit.work, file_of(posted, UserFile), posted.text("packed"), options)
    return Show("customers/import", "Import", form=FORM, review=answer, labels=_LABELS)


@MOVED.get("", user_import.import_users)
def from_old_address(_visit: Visit) -> Reply:
    """Bookmarks and hosts' links may still name the address that the page had under Outreach."""
    return see_other(PAGES.base)


@PAGES.post("", user_import.import_users, repeatable=True)
def submit(work: Work, posted: Posted) -> ShowAgain:
    with renaming_error_fields(lambda _: "data"):
        packed = posted.text("packed")
        file = file_of(posted, UserFile)
        options = _options(posted)
        if posted.text("step") == "download":
            return ShowAgain(_download(work, file, options))
        # Choices that were changed since the dry run get a dry run of their own first.
        is_confirmed = posted.text("step") == "import" and posted.text("seen") == _digest(options)
        options.dry_run = not is_confirmed
        return ShowAgain(_review(work, file, packed or pack(file), options))


def _review(work: Work, file: UserFile, packed: str, options: ImportOptions) -> Review:
    try:
        result = user_import.import_users(work, file, options)
    except Invalid as problem:
        # If the columns can be listed, choosing what they hold may be all that the file needs.
        opened = reading.open_file(file.data, options.columns, lambda *_: None, any_header=True)
        if len(opened.columns) < 2 or not options.dry_run:
            raise
        reason = " ".join(field_errors(problem).values())
        if KEYS.isdisjoint(column.taken_for for column in opened.columns):
            reason = "has no column that is taken for id or email. Choose one below"
        return Review(packed, options, opened.columns, problem=f"The file {reason}.")
    return Review(packed, options, result.columns, result)


def _options(posted: Posted) -> ImportOptions:
    chosen = {
        "columns": chosen_columns(posted),
        "allowOptIn": bool(posted.text("allowOptIn")),
        "dateOrder": posted.text("dateOrder") or None,
    }
    return validate_input(ImportOptions.model_validate, chosen)


def _digest(options: ImportOptions) -> str:
    chosen = (options.allow_opt_in, options.date_order, sorted(options.columns.items()))
    return sha256(repr(chosen).encode()).hexdigest()


def _download(work: Work, file: UserFile, options: ImportOptions) -> Reply:
    """With its reasons, the list can outgrow Lambda's answer, so it is sent compressed."""
    text = to_csv(user_import.rejected_rows(work, file, options))
    body = gzip.compress(text.encode("utf-8-sig", errors="replace"), compresslevel=6)
    if len(body) > _LARGEST_DOWNLOAD:
        message = "The rejected rows are too many to download. Check the file in parts."
        raise Problem(413, "PAYLOAD_TOO_LARGE", message)
    headers = {
        "content-type": "text/csv; charset=utf-8",
        "content-encoding": "gzip",
        "content-disposition": 'attachment; filename="rejected-rows.csv"',
    }
    return Reply(200, body, headers)
