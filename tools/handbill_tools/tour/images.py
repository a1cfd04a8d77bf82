"""The image library: an upload, a banner that uses it, and why it then cannot be deleted."""

from collections.abc import Mapping
from urllib.parse import urlsplit

from handbill_tools.tour import artwork
from handbill_tools.tour.guide import AS_ADMIN, Guide

MEDIA = "/api/admin/media"
PICTURES = {"Weekend sale": "#9f1239", "Gift ideas": "#92400e", "Back to school": "#1e40af"}


def set_up(guide: Guide) -> dict[str, str]:
    guide.say(f"Staff upload {len(PICTURES)} images, for any banner or campaign to use.")
    return {name: _upload(guide, name)["id"] for name in PICTURES}


def _upload(guide: Guide, name: str) -> dict[str, str]:
    picture = artwork.banner(name, PICTURES[name], 1200, 280)
    answer = guide.send("POST", MEDIA, status=(200, 201), params={"name": name}, content=picture)
    return dict(answer.json())


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    name = "Weekend sale"
    image = _upload(guide, name)
    guide.check("the same file again is the same image", image["id"], ids[name])
    served = guide.acting_as({}).send("GET", urlsplit(image["url"]).path)
    guide.check("anyone can load it", served.headers["content-type"], "image/png")

    guide.say("A banner uses it, and an admin tries to delete it.")
    body = {"title": name, "imageUrl": image["url"], "linkUrl": "/sale"}
    banner, at = guide.create("/admin/banners", body), f"{MEDIA}/{image['id']}"
    refusal = guide.call("DELETE", at, status=409)
    guide.check("it is refused", refusal["errorCode"], "IMAGE_IN_USE")
    uses = guide.call("GET", f"{at}/usage")["data"]
    guide.check("the banner is named", [use["name"] for use in uses], [name])

    guide.say("The banner gets another image, and the first one can go.")
    other = {"imageUrl": _upload(guide, "Gift ideas")["url"]}
    guide.call("PATCH", f"/admin/banners/{banner['publicId']}", other)
    guide.call("DELETE", at, status=204)
    guide.check("the library has the rest", len(list(guide.listed(MEDIA))), len(PICTURES) - 1)


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Search the image library, as an admin:

  curl {AS_ADMIN} '{url}{MEDIA}?search=sale'
"""
