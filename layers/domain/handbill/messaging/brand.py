"""The brand that dresses every e-mail, and the pages that its links open."""

from typing import Annotated, NamedTuple
from uuid import UUID

from pydantic import AfterValidator, StringConstraints

from handbill.audience.users import Email
from handbill.kit import host_site
from handbill.kit.api.fields import Link, Name, ShortText
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.wording import described
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.media import uses
from handbill.media.tables import UseKind
from handbill.messaging.tables import StoredBrand

ID = "brand"
_USED_IN = UUID(int=0)  # The library knows what uses an image by a UUID.
_HEX_COLOR = described("^#[0-9a-fA-F]{6}$", "must be # and six hex digits, such as #1d4ed8")


class Brand(NamedTuple):
    name: str | None = None
    logo_url: str | None = None
    color: str | None = None
    footer: str | None = None
    postal_address: str | None = None
    reply_to: str | None = None


NO_BRAND = Brand()


class MessageBrandChanges(Input):
    name: Name | None = None
    logo_url: Link | None = None
    color: (
        Annotated[str, StringConstraints(pattern=_HEX_COLOR), AfterValidator(str.lower)] | None
    ) = None
    footer: ShortText | None = None
    postal_address: ShortText | None = None
    reply_to: Email | None = None


class MessageBrandView(View):
    name: str | None
    logo_url: str | None
    color: str | None
    footer: str | None
    postal_address: str | None
    reply_to: str | None


@allow(ADMINS.or_holding("Outreach_READ"))
def read(work: Work) -> MessageBrandView:
    """Read the brand. Until it is set, each field is null."""
    return MessageBrandView.model_validate(load(work))


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def update(work: Work, body: MessageBrandChanges) -> MessageBrandView:
    """Change the brand. A field that is left out keeps its value, and null empties one."""
    if (body.logo_url or "").startswith("/") and not host_site.base():
        raise Invalid({"logoUrl": "can be a path only once APP_BASE_URL is set"})
    stored, _ = records.upsert(work, StoredBrand, ID, **body.changes())
    if "logo_url" in body.model_fields_set:
        uses.forget(work, _USED_IN)
        uses.record(work, UseKind.BRAND, _USED_IN, {"logoUrl": body.logo_url})
    return MessageBrandView.model_validate(stored)


def load(work: Work) -> Brand:
    stored = work.session.get(StoredBrand, ID)
    return Brand._make(getattr(stored, name) for name in Brand._fields) if stored else NO_BRAND
