"""What imports share. A file travels in the page between steps, so no server keeps a copy."""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from typing import TypeVar

from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import FILE
from handbill.console.forms.posted import Posted
from handbill.kit.api.operations import Upload
from handbill.kit.errors import Invalid
from handbill.kit.importing import files

AnyUpload = TypeVar("AnyUpload", bound=Upload)

FORM = Form(
    Field(
        "data",
        "File",
        FILE,
        "CSV as a spreadsheet or another tool saves it, or JSON, of up to 4 MB.",
        required=True,
        wide=True,
        largest=files.LARGEST,
        codes=("PAYLOAD_TOO_LARGE",),
    ),
)
MOST_COLUMNS_SHOWN = 250
_COLUMN_INPUT = "column-"
_LARGEST_PACKED = 4_200_000  # A form may have 4.5 MB.


def chosen_columns(posted: Posted) -> dict[str, str]:
    return {
        name.removeprefix(_COLUMN_INPUT): posted.text(name)
        for name in posted.texts
        if name.startswith(_COLUMN_INPUT)
    }


def pack(file: Upload) -> str:
    packed = urlsafe_b64encode(zlib.compress(file.data)).decode()
    if len(packed) > _LARGEST_PACKED:
        raise Invalid({"data": "is too large to check here. Send it in parts"})
    return packed


def file_of(posted: Posted, kind: type[AnyUpload]) -> AnyUpload:
    """The file that was just chosen, or the one that the page carried."""
    if not (packed := posted.text("packed")):
        return FORM.parse(kind, posted)
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(urlsafe_b64decode(packed), kind.largest + 1)
    except (ValueError, zlib.error):
        data = b""
    if not unpacker.eof or len(data) > kind.largest:
        raise Invalid({"data": "is damaged"})
    return kind(data=data)
