"""Checks that an upload is a whole image within the limits, by its content."""

import struct
import warnings
from collections.abc import Sequence
from io import BytesIO
from typing import NamedTuple

from PIL import ExifTags, Image, ImageSequence, UnidentifiedImageError

from handbill.kit.errors import Invalid

CREATIVE_FORMATS = ("JPEG", "PNG", "WebP")
LIBRARY_FORMATS = (*CREATIVE_FORMATS, "GIF")
LARGEST_FILE = 2 * 1024 * 1024
# The limits let a phone's 12-megapixel photograph through. WebP's decoder holds three copies of
# the pixels in memory, so its limit is about a 4K screen. A GIF's frames are drawn over copies too.
MOST_PIXELS = {"jpeg": 12_500_000, "png": 12_500_000, "webp": 8_500_000, "gif": 4_000_000}
LONGEST_SIDE = 16_383  # Decoders also spend memory on each row, and on a row's length.
# Each frame of a GIF is decoded at the whole image's size, so these two bound the time.
MOST_FRAMES = 500
MOST_PIXELS_IN_ALL_FRAMES = 150_000_000

# A GIF's frame can be larger than its header says, and Pillow allocates it on reaching it. Only
# Pillow's own limit is checked before that.
Image.MAX_IMAGE_PIXELS = max(MOST_PIXELS.values())

_PNG_END = b"IEND\xaeB`\x82"
_GIF_END = b"\0;"
_SIDEWAYS_ORIENTATIONS = (5, 6, 7, 8)  # The EXIF values that swap width and height.
_DECODING_ERRORS = (OSError, SyntaxError, ValueError, EOFError, IndexError, struct.error)


class BadImage(Exception):
    pass


class ImageInfo(NamedTuple):
    format: str
    width: int
    height: int


def inspect(data: bytes, formats: Sequence[str] = CREATIVE_FORMATS) -> ImageInfo:
    """The size is as a browser shows it, after any EXIF rotation."""
    if len(data) > LARGEST_FILE:
        raise BadImage(f"the file is over 2 MB ({LARGEST_FILE:,} bytes)")
    if not data:
        raise BadImage("the file is empty")
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            return _inspect(data, formats)
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise _too_many_pixels(formats) from None
    except UnidentifiedImageError:
        named = f"{', '.join(formats[:-1])} or {formats[-1]}"
        raise BadImage(f"the file's format is not {named}, or it is truncated or damaged") from None
    except _DECODING_ERRORS:
        raise BadImage("the image is truncated or damaged") from None


def inspect_field(field: str, data: bytes, formats: Sequence[str] = CREATIVE_FORMATS) -> ImageInfo:
    """As `inspect`, but a bad image is a 400 that names the request's field."""
    try:
        return inspect(data, formats)
    except BadImage as error:
        raise Invalid({field: str(error)}) from None


def _inspect(data: bytes, formats: Sequence[str]) -> ImageInfo:
    plugins = [name.upper() for name in formats]
    with Image.open(BytesIO(data), formats=plugins) as image:
        # Pillow says MPO for a JPEG that holds a second picture, as phones' photographs do.
        format_ = "jpeg" if image.format == "MPO" else str(image.format).lower()
        width, height = image.size
        _check_size(image, format_, formats)
        image.verify()  # For a PNG, this checks the chunks' checksums without decoding.
    # Pillow would miss a PNG that is cut in its last checksum, and a GIF cut between frames.
    if format_ == "png" and _PNG_END not in data:
        raise EOFError
    if format_ == "gif" and not data.rstrip(b"\0\r\n ").endswith(_GIF_END):
        raise EOFError
    # An image cannot be decoded after `verify`. The pixels are decoded only to find damage.
    with Image.open(BytesIO(data), formats=plugins) as image:
        if format_ == "gif":
            _decode_frames(image, formats)
        else:
            image.draft(None, (1, 1))  # A JPEG is decoded at an eighth of its size.
            image.load()
        if _exif_orientation(image) in _SIDEWAYS_ORIENTATIONS:
            width, height = height, width
    return ImageInfo(format_, width, height)


def _check_size(image: Image.Image, format_: str, formats: Sequence[str]) -> None:
    if image.width * image.height > MOST_PIXELS[format_]:
        raise _too_many_pixels(formats)
    if max(image.size) > LONGEST_SIDE:
        raise BadImage(f"a side may be at most {LONGEST_SIDE:,} pixels long")


def _decode_frames(gif: Image.Image, formats: Sequence[str]) -> None:
    for count, frame in enumerate(ImageSequence.Iterator(gif), 1):
        _check_size(frame, "gif", formats)
        most = min(MOST_FRAMES, MOST_PIXELS_IN_ALL_FRAMES // (frame.width * frame.height))
        if count > most:
            raise BadImage(f"a GIF of this size may have at most {most} frames")
        frame.load()


def _too_many_pixels(formats: Sequence[str]) -> BadImage:
    most = max(MOST_PIXELS.values())
    limits = {name: MOST_PIXELS[name.lower()] for name in formats}
    lower = [f", or {limit:,} pixels as {name}" for name, limit in limits.items() if limit < most]
    return BadImage(f"an image may have at most {most:,} pixels{''.join(lower)}")


def _exif_orientation(image: Image.Image) -> object:
    """Pillow's `getexif` falls back on XMP, which browsers ignore, so this reads EXIF alone."""
    exif = Image.Exif()
    try:
        exif.load(image.info.get("exif", b""))
        return exif.get(ExifTags.Base.Orientation)
    except _DECODING_ERRORS:
        return None  # Browsers show an image with broken EXIF unrotated.
