"""The library's images, and what uses each."""

from enum import StrEnum
from uuid import UUID

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Record, Table
from handbill.kit.feed.history import History


class LibraryImage(Record):
    """A row stays until an admin deletes it: mail that was sent long ago may still show it."""

    __tablename__ = "media_images"
    noun = "Image"
    history = History("image")
    __table_args__ = (Index(None, "seq"),)

    id: Mapped[UUID] = mapped_column(primary_key=True)
    name: Mapped[str]
    sha256: Mapped[bytes] = mapped_column(unique=True)
    format: Mapped[str]
    width: Mapped[int]
    height: Mapped[int]
    byte_size: Mapped[int]


class UseKind(StrEnum):
    BANNER = "BANNER"
    BRAND = "BRAND"
    OUTREACH_CAMPAIGN = "OUTREACH_CAMPAIGN"
    MESSAGE_TEMPLATE = "MESSAGE_TEMPLATE"


class ImageUse(Table):
    __tablename__ = "media_uses"

    image_id: Mapped[UUID] = mapped_column(ForeignKey(LibraryImage.id), primary_key=True)
    used_in: Mapped[UUID] = mapped_column(primary_key=True, index=True)
    kind: Mapped[UseKind]
