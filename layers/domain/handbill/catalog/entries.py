"""Tags, brands, companies and SEO records, and what every kind of entry shares."""

from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

from sqlalchemy import select

from handbill.catalog.tables import Entry, Seo
from handbill.kit.api.fields import HostId, LongText, Name, ShortText
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import CreatedOrUpdated, allow
from handbill.kit.api.paging import Page, PageByIdQuery, page_by_id
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, code_for

AnyView = TypeVar("AnyView", bound=View)


class EntryBody(Input):
    name: Name


class EntryView(View):
    id: str
    name: str
    updated_at: Instant


class SeoBody(EntryBody):
    title: ShortText | None = None
    description: LongText | None = None


class SeoView(EntryView):
    title: str | None
    description: str | None


@allow(HOST.or_holding("Catalog_READ"))
def browse(work: Work, table: type[Entry], query: PageByIdQuery) -> Page[EntryView]:
    """List catalogue entries, in the order of their ids."""
    found = select(table).where(query.search_filter(table.id, table.name))
    return page_by_id(work, found, table.id, query, each_as(EntryView))


@allow(HOST.or_holding("Catalog_READ"))
def browse_seo(work: Work, query: PageByIdQuery) -> Page[SeoView]:
    """List SEO records, in the order of their ids."""
    found = select(Seo).where(query.search_filter(Seo.id, Seo.name))
    return page_by_id(work, found, Seo.id, query, each_as(SeoView))


@allow(HOST.or_holding("Catalog_READ"))
def read(work: Work, table: type[Entry], id: HostId) -> EntryView:
    """Read a catalogue entry."""
    return EntryView.model_validate(records.fetch(work, table, id))


@allow(HOST.or_holding("Catalog_UPDATE"))
def save(
    work: Work, table: type[Entry], id: HostId, body: EntryBody
) -> CreatedOrUpdated[EntryView]:
    """Create or update a catalogue entry."""
    row, created = records.upsert(work, table, id, **body.changes())
    return CreatedOrUpdated(EntryView.model_validate(row), created)


@allow(HOST.or_holding("Catalog_READ"))
def read_seo(work: Work, id: HostId) -> SeoView:
    """Read an SEO record."""
    return SeoView.model_validate(records.fetch(work, Seo, id))


@allow(HOST.or_holding("Catalog_UPDATE"))
def save_seo(work: Work, id: HostId, body: SeoBody) -> CreatedOrUpdated[SeoView]:
    """Create or replace an SEO record."""
    row, created = records.upsert(work, Seo, id, **body.values())
    return CreatedOrUpdated(SeoView.model_validate(row), created)


def remove(work: Work, table: type[Entry], id: str) -> None:
    """Delete an entry. It is refused as in use if another table's foreign key points to it."""
    in_use = Conflict(code_for(table.noun, "IN_USE"), f"{table.noun} {id} is in use.")
    with records.constraint_errors_as({"*": in_use}):
        records.remove(work, records.fetch(work, table, id, lock=True))


def missing_ids(work: Work, table: type[Entry], ids: Collection[str]) -> list[str]:
    """Return the ids that the catalogue lacks, and lock the others against deletion."""
    if not ids:
        return []
    found = select(table.id).where(is_among(table.id, ids))
    known = set(work.session.scalars(found.with_for_update(read=True, key_share=True)))
    return [id for id in ids if id not in known]


def check_known(work: Work, table: type[Entry], field: str, ids: Collection[str]) -> None:
    if missing := missing_ids(work, table, ids):
        raise Invalid({field: f"not in the catalogue: {', '.join(missing[:10])}"})


def each_as(view: type[AnyView]) -> Callable[[Sequence[Entry]], list[AnyView]]:
    return lambda rows: [view.model_validate(row) for row in rows]
