"""Which banners and campaigns use which of the library's images.

A product calls `record` in the transaction that stores an address. That locks the image's row, so
either a deletion waits and then finds the use, or the address is refused because the image is gone.
"""

from collections.abc import Mapping
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.dialects.postgresql import insert

from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.media import addresses
from handbill.media.tables import ImageUse, LibraryImage, UseKind


def record(work: Work, kind: UseKind, used_in: UUID, by_field: Mapping[str, str | None]) -> None:
    """Note the library's images in these addresses or texts. Earlier uses stay until `forget`."""
    texts = {field: text for field, text in by_field.items() if text}
    fields = {id: field for field, text in texts.items() for id in addresses.ids_in(text)}
    for id, field in fields.items():
        image = select(LibraryImage.id).filter_by(id=id).with_for_update(read=True, key_share=True)
        if work.session.scalar(image):
            use = insert(ImageUse).values(image_id=id, used_in=used_in, kind=kind)
            work.session.execute(use.on_conflict_do_nothing())
        elif f"{addresses.base()}{id}" in texts[field]:  # Any other may be another stack's image.
            raise Invalid({field: "is an image that is no longer in the library"})


def forget(work: Work, used_in: UUID) -> None:
    work.session.execute(delete(ImageUse).filter_by(used_in=used_in))
