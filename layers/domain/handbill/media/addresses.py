"""A library image's key in the bucket, which is also the path of its address."""

import re
from uuid import UUID

from handbill.kit import public_url

FOLDER = "public/media/"
FILE = re.compile(r"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\.(?:jpeg|png|webp|gif)")
_PATH = re.compile(f"/{FOLDER}{FILE.pattern}")


def key(id: UUID, format_: str) -> str:
    return f"{FOLDER}{id}.{format_}"


def base() -> str:
    return f"{public_url.base()}/{FOLDER}"


def ids_in(text: str) -> list[UUID]:
    """The ids of the library images that a text links to, under any host name.

    A stack can have several host names, and can change them.
    """
    return sorted({UUID(id) for id in _PATH.findall(text)})
