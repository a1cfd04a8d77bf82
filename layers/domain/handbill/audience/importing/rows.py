"""One row of a file of users, whether the file is CSV or JSON."""

from dataclasses import dataclass, field
from typing import Any

from handbill.audience.importing.consent import Consent
from handbill.audience.users import UserChanges
from handbill.kit.api.fields import PathId


class UserRow(UserChanges):
    id: PathId | None = None


@dataclass(slots=True)
class Row:
    line: int
    source: Any
    """The row as the file has it: a list of cells, or an item of JSON."""
    user: dict[str, Any] = field(default_factory=dict)
    """The valid fields. Of a rejected row, only `id` and `email` may be used."""
    rejection: str | None = None
    consent: Consent = Consent.NOT_STATED
    sms_consent: Consent = Consent.NOT_STATED
    has_bad_email: bool = False
