"""What a message says: as an admin writes it, as it is stored, and as the sender is given it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import Field, Strict, StringConstraints, ValidatorFunctionWrapHandler, WrapValidator
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, declared_attr, mapped_column, relationship

from handbill.kit.api.fields import AppLink, Flag, Link, Name, ShortText
from handbill.kit.api.models import Input, View
from handbill.messaging.protocol import Channel
from handbill.messaging.tables import SourceKind
from handbill.promotions.tables import Promotion
from handbill.subscriptions.tables import Offer


class Format(StrEnum):
    TEXT = "text"
    MARKDOWN = "markdown"
    HTML = "html"


LONGEST_MESSAGE = {Format.TEXT: 5000, Format.MARKDOWN: 20_000, Format.HTML: 150_000}
ONE_VALUE = re.compile(r"\{\{[^{}\x00-\x1f]{1,500}\}\}")


def _or_one_value(link: object, validate: ValidatorFunctionWrapHandler) -> Any:
    """A link may be one value, as in `{{ data.url }}`. `checks` decides which values may."""
    return link if isinstance(link, str) and ONE_VALUE.fullmatch(link) else validate(link)


Body = Annotated[str, StringConstraints(max_length=max(LONGEST_MESSAGE.values()))]
"""A `message` in any format. `checks.check_draft` applies its own format's limit."""
ButtonLink = Annotated[AppLink, WrapValidator(_or_one_value)]
ImageLink = Annotated[Link, WrapValidator(_or_one_value)]


class Utm(Input):
    """The `utm_` parameters that are added to each web link."""

    source: Name | None = None
    medium: Name | None = None
    campaign: Name | None = None


class MessageFields(Input):
    """The optional fields that campaigns and message templates share."""

    format: Format = Format.TEXT
    preheader: ShortText | None = None
    promotion_id: UUID | None = None
    unique_codes: Flag = False
    code_valid_days: Annotated[int, Strict(), Field(ge=1, le=3650)] | None = None
    utm: Utm | None = None
    track_opens: Flag = False


class MessageFieldsView(View):
    format: Format
    preheader: str | None
    promotion_id: UUID | None
    unique_codes: bool
    code_valid_days: int | None
    utm: Utm | None
    track_opens: bool
    warnings: list[str] = Field(default_factory=list)


def with_utm_as_json(values: dict[str, Any]) -> dict[str, Any]:
    if isinstance(utm := values.get("utm"), Utm):
        values["utm"] = utm.model_dump(exclude_none=True)
    return values


class MessageColumns:
    """The columns that campaigns and message templates share."""

    title: Mapped[str]
    message: Mapped[str]
    call_to_action: Mapped[str | None]
    call_to_action_url: Mapped[str | None]
    image_url: Mapped[str | None]
    format: Mapped[Format] = mapped_column(default=Format.TEXT, server_default="text")
    preheader: Mapped[str | None]
    promotion_id: Mapped[UUID | None]
    unique_codes: Mapped[bool] = mapped_column(default=False, server_default="false")
    code_valid_days: Mapped[int | None]
    utm: Mapped[dict[str, str] | None] = mapped_column(JSONB(none_as_null=True))
    track_opens: Mapped[bool] = mapped_column(default=False, server_default="false")

    def fields_with_images(self) -> dict[str, str | None]:
        body = None if self.format is Format.TEXT else self.message
        return {"imageUrl": self.image_url, "message": body}

    @declared_attr
    def promotion(cls) -> Mapped[Promotion | None]:
        """There is no foreign key, so a deleted promotion leaves its id, which holds the send."""
        linked = f"foreign({cls.__name__}.promotion_id) == Promotion.id"  # type: ignore[attr-defined]
        return relationship(Promotion, primaryjoin=linked, viewonly=True)


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A message before it is filled in for a person."""

    channel: Channel
    source_kind: SourceKind
    source_id: UUID
    title: str
    message: str
    call_to_action: str | None = None
    call_to_action_url: str | None = None
    image_url: str | None = None
    format: Format = Format.TEXT
    preheader: str | None = None
    promotion_id: UUID | None = None
    unique_codes: bool = False
    code_valid_days: int | None = None
    utm: Mapping[str, str] | None = None
    track_opens: bool = False
    transactional: bool = False
    offer: Offer | None = None
    data_name: str | None = None
    """What its source calls a delivery's values: `data`, `event`, or None if it has none."""

    @classmethod
    def of(
        cls,
        row: MessageColumns | MessageFields,
        channel: Channel,
        kind: SourceKind,
        id: UUID,
        **others: Any,
    ) -> Self:
        """`row` may be a request's body. A row that is not saved yet has None for its defaults."""
        stored = {
            name: value
            for name in MessageColumns.__annotations__
            if (value := getattr(row, name)) is not None
        }
        fields = {"title": "", "message": "", **with_utm_as_json(stored), **others}
        return cls(channel=channel, source_kind=kind, source_id=id, **fields)
