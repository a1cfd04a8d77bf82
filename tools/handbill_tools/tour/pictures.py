"""Points the demo banners, letters and products at the images that the runner serves.

The console reads a path as one on the host's site, so these URLs are whole, with the port.
"""

import re
from urllib.parse import urlsplit

from handbill_tools.local.loopback import LOOPBACK_HOST
from handbill_tools.tour import banners, outreach
from handbill_tools.tour.guide import Guide
from handbill_tools.tour.shop import paths

_PLACEHOLDERS = {banners.placeholder(title): path for title, path in paths.BANNER_IMAGES.items()}
_LIBRARY_ON_ANY_PORT = re.compile(r"http://127\.0\.0\.1:\d+(?=/public/media/)")


def point_at(guide: Guide, url: str) -> None:
    """An image that the user has put in a banner is left alone."""
    for banner in list(guide.listed("/admin/banners")):
        changes = {
            field: url + path
            for field in ("imageUrl", "mobileImageUrl")
            if (path := _demo_image(banner[field] or "")) and banner[field] != url + path
        }
        if changes:
            guide.call("PATCH", f"/admin/banners/{banner['publicId']}", changes)


def point_letters_at(guide: Guide, url: str) -> None:
    for campaign in list(guide.listed(f"{outreach.CAMPAIGNS}?search=Demo")):
        message = _LIBRARY_ON_ANY_PORT.sub(url, campaign["message"])
        if message != campaign["message"]:
            guide.call("PUT", f"{outreach.CAMPAIGNS}/{campaign['id']}", {"message": message})


def point_products_at(guide: Guide, url: str) -> None:
    moved = [
        {"id": product["id"]} | paths.product_links(url, product["id"])
        for product in guide.listed("/host/catalog/products?search=demo-")
        if product["id"] in paths.PRODUCT_IMAGES and _demo_image(product["imageUrl"] or "")
    ]
    if moved:
        guide.call("POST", "/host/catalog/products/import", moved)


def _demo_image(link: str) -> str | None:
    parts = urlsplit(link)
    is_local = not parts.netloc or LOOPBACK_HOST.fullmatch(parts.netloc)
    return parts.path if is_local and parts.path in paths.IMAGES else _PLACEHOLDERS.get(link)
