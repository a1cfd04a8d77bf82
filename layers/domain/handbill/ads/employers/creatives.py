"""An advertiser's images."""

from uuid import UUID, uuid4

from sqlalchemy import exists, select

from handbill.ads import assets
from handbill.ads.tables import Booking, Creative
from handbill.ads.views import CreativeView
from handbill.kit.api.fields import Name
from handbill.kit.api.models import Input, View, optional_not_null
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of
from handbill.kit.auth.access import EMPLOYERS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, NotFound
from handbill.media import images, storage


class NewUpload(Input):
    filename: Name


class UploadView(View):
    upload_id: UUID
    url: str
    fields: dict[str, str]


class CreativeChanges(Input):
    name: Name = optional_not_null()


class NewCreative(CreativeChanges):
    name: Name
    upload_id: UUID


@allow(EMPLOYERS)
def begin_upload(work: Work, body: NewUpload) -> UploadView:
    """Get a form that posts a file straight to storage. The file's name decides nothing."""
    upload_id = uuid4()
    form = storage.upload_form(
        assets.upload_key(work.actor.company, upload_id), images.LARGEST_FILE
    )
    return UploadView(upload_id=upload_id, **form)


@allow(EMPLOYERS)
def create(work: Work, body: NewCreative) -> CreativeView:
    """Check an uploaded file, and keep it as a creative."""
    data = storage.read(
        assets.upload_key(work.actor.company, body.upload_id), images.LARGEST_FILE + 1
    )
    if data is None:
        raise NotFound("Upload")
    return create_from_bytes(work, body.name, data)


@allow(EMPLOYERS)
def create_from_bytes(work: Work, name: str, data: bytes) -> CreativeView:
    image = images.inspect_field("uploadId", data)
    key = assets.new_public_key(work.actor.company, image.format)
    storage.write(key, data, image.format)
    creative = records.add(
        work,
        Creative,
        company_id=work.actor.company,
        name=name,
        asset_key=key,
        width=image.width,
        height=image.height,
    )
    return CreativeView.model_validate(creative)


@allow(EMPLOYERS)
def search(work: Work, query: SearchQuery) -> Page[CreativeView]:
    """List your company's creatives, newest first."""
    found = select(Creative).filter_by(company_id=work.actor.company, deleted_at=None)
    found = found.where(query.search_filter(Creative.name)).order_by(Creative.seq.desc())
    return page_of(work, found, query, CreativeView.model_validate)


@allow(EMPLOYERS)
def read(work: Work, id: UUID) -> CreativeView:
    """Read a creative."""
    return CreativeView.model_validate(records.fetch_own(work, Creative, id))


@allow(EMPLOYERS)
def update(work: Work, id: UUID, body: CreativeChanges) -> CreativeView:
    """Rename a creative. Its image never changes, since a reviewer may have approved it."""
    creative = records.fetch_own(work, Creative, id, lock=True)
    records.change(work, creative, **body.changes())
    return CreativeView.model_validate(creative)


@allow(EMPLOYERS)
def remove(work: Work, id: UUID) -> None:
    """Delete a creative that no booking uses."""
    creative = records.fetch_own(work, Creative, id, lock=True)
    booked = exists().where(Booking.creative_id == id, Booking.deleted_at.is_(None))
    if work.session.scalar(select(booked)):
        raise Conflict("CREATIVE_IN_USE", "A booking uses this creative.")
    records.soft_delete(work, creative)
