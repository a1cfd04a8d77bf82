"""The HTML of an e-mail, and of the pages that its links open. Every value in it is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from liquid import CachingFileSystemLoader, Environment

from handbill.kit import host_site
from handbill.messaging.brand import Brand
from handbill.messaging.rendering import colors
from handbill.messaging.rendering.blanks import without_blanks


def fill(page: str, **values: object) -> str:
    return str(_environment().get_template(page).render(**values))


def brand_values(brand: Brand) -> dict[str, Any]:
    """Return what a layout shows of the brand."""
    shown = Brand._make(without_blanks(text or "").strip() or None for text in brand)
    return {
        "brand_name": shown.name,
        "logo": shown.logo_url and host_site.absolute_url(shown.logo_url),
        "colors": colors.palette(shown.color),
        "footer": shown.footer and shown.footer.splitlines(),
        "postal_address": shown.postal_address and shown.postal_address.splitlines(),
    }


@cache
def _environment() -> Environment:
    pages = CachingFileSystemLoader(Path(__file__).with_name("pages"), auto_reload=False)
    return Environment(autoescape=True, loader=pages)
