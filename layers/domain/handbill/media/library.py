"""The image library, from which banners and outreach campaigns take their images."""

from functools import partial
from hashlib import sha256
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import Select, func, select
from sqlalchemy.dialects.postgresql import insert

from handbill.kit import public_url
from handbill.kit.api.fields import Name
from handbill.kit.api.models import Input
from handbill.kit.api.operations import CreatedOrUpdated, Upload, allow
from handbill.kit.api.paging import Page, SearchQuery, page_of_rows
from handbill.kit.api.views import RecordView
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, NotFound
from handbill.kit.http.routes import Media
from handbill.media import addresses, images, storage
from handbill.media.tables import ImageUse, LibraryImage, UseKind

# Whoever writes something that has an image may add one, and choose among the others.
_EDITING = ("Banners_CREATE", "Banners_UPDATE", "Outreach_CREATE", "Outreach_UPDATE")
UNNAMED = "Untitled image"


class ImageFile(Upload):
    largest = images.LARGEST_FILE
    documented_as = Media("image/*")


class UploadOptions(Input):
    name: Name = UNNAMED


class ImageView(RecordView):
    id: UUID
    name: str
    url: str
    format: str
    width: int
    height: int
    byte_size: int
    banner_count: int
    outreach_campaign_count: int
    message_template_count: int
    is_brand_logo: bool


@allow(ADMINS.or_holding("Media_CREATE", *_EDITING))
def upload(work: Work, body: ImageFile, query: UploadOptions) -> CreatedOrUpdated[ImageView]:
    """Upload an image, as the whole body. The same bytes again give the first image, with 200."""
    if body.data.startswith((b"--", b"{")):
        raise Invalid({"file": "must be the image itself, not a form or JSON that holds it"})
    checked = images.inspect_field("file", body.data, images.LIBRARY_FORMATS)
    new_id, digest = uuid4(), sha256(body.data).digest()
    id = work.session.scalars(
        insert(LibraryImage)
        .values(id=new_id, name=query.name, sha256=digest, byte_size=len(body.data))
        .values(created_by=work.actor.id, created_at=work.now, updated_at=work.now)
        .values(checked._asdict())
        # Unlike DO NOTHING, this returns the first image, and locks it against deletion.
        .on_conflict_do_update(index_elements=["sha256"], set_={"sha256": digest})
        .returning(LibraryImage.id)
    ).one()
    if id == new_id:
        storage.write(addresses.key(id, checked.format), body.data, checked.format)
        work.emit("image.created", id)
    return CreatedOrUpdated(_fetch(work, id), created=id == new_id)


@allow(ADMINS.or_holding("Media_READ", *_EDITING))
def search(work: Work, query: SearchQuery) -> Page[ImageView]:
    """List the library's images, newest first."""
    found = _with_counts().where(query.search_filter(LibraryImage.name))
    return page_of_rows(work, found.order_by(LibraryImage.seq.desc()), query, _view)


@allow(ADMINS.or_holding("Media_READ", *_EDITING))
def read(work: Work, id: UUID) -> ImageView:
    """Read an image's details."""
    return _fetch(work, id)


@allow(ADMINS.or_holding("Media_DELETE"))
def remove(work: Work, id: UUID) -> None:
    """Delete an image that no banner or outreach campaign uses."""
    # FOR UPDATE waits for whatever is starting to use the image, and the counts then include it.
    if not (image := work.session.get(LibraryImage, id, with_for_update=True)):
        raise NotFound(LibraryImage.noun)
    used = _fetch(work, id)
    if used.banner_count or used.outreach_campaign_count:
        raise Conflict(
            "IMAGE_IN_USE",
            "A banner or a campaign uses this image, so it cannot be deleted.",
            bannerCount=used.banner_count,
            outreachCampaignCount=used.outreach_campaign_count,
        )
    if used.message_template_count:
        message = "A message template uses this image, so it cannot be deleted."
        raise Conflict("IMAGE_IN_USE", message, messageTemplateCount=used.message_template_count)
    if used.is_brand_logo:
        message = "This image is the brand's logo, so it cannot be deleted."
        raise Conflict("IMAGE_IN_USE", message, isBrandLogo=True)
    records.remove(work, image)
    work.after_commit(partial(storage.delete, addresses.key(id, image.format)))


def _fetch(work: Work, id: UUID) -> ImageView:
    if not (row := work.session.execute(_with_counts().where(LibraryImage.id == id)).first()):
        raise NotFound(LibraryImage.noun)
    return _view(row)


def _with_counts() -> Select[*tuple[Any, ...]]:
    uses = select(func.count()).where(ImageUse.image_id == LibraryImage.id)

    def count(kind: UseKind) -> Any:
        return uses.where(ImageUse.kind == kind).scalar_subquery()

    return select(
        *LibraryImage.__table__.columns,
        count(UseKind.BANNER).label("banner_count"),
        count(UseKind.OUTREACH_CAMPAIGN).label("outreach_campaign_count"),
        count(UseKind.MESSAGE_TEMPLATE).label("message_template_count"),
        (count(UseKind.BRAND) > 0).label("is_brand_logo"),
    )


def _view(row: Any) -> ImageView:
    shown = {name: value for name, value in row._mapping.items() if name in ImageView.model_fields}
    return ImageView(**shown, url=f"{public_url.base()}/{addresses.key(row.id, row.format)}")
