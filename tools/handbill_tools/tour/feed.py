"""The feed: the host follows what happened, and an admin sees who changed a coupon."""

from collections.abc import Mapping

from handbill_tools.tour.coupons import PROMOTIONS
from handbill_tools.tour.guide import AS_ADMIN, Guide

CODE = "DEMO20"


def set_up(guide: Guide) -> dict[str, str]:
    guide.say(f"An admin makes the coupon {CODE}, and a colleague raises it from 15% to 20%.")
    terms = {"code": CODE, "discountType": "percentage", "discountValue": 15, "isPublic": False}
    id = guide.ensure(PROMOTIONS, terms, key="code")["id"]
    colleague = guide.signed_in(sub="demo-colleague", role="ADMIN")
    guide.call("PATCH", f"{PROMOTIONS}/{id}", {"discountValue": 20}, headers=colleague)
    return {"promotion": id}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    latest = guide.call("GET", f"/api/admin/history?subjectId={ids['promotion']}")["data"][0]
    guide.check(
        "the history says who, and from what to what",
        (latest["actor"], latest["changes"]),
        ("demo-colleague", {"discountValue": {"from": 15, "to": 20}}),
    )

    guide.say("The host catches up with the feed, and the coupon is then deleted.")
    cursor = guide.call("GET", "/host/events?types=promotion.*&limit=1000")["next"]
    guide.call("DELETE", f"{PROMOTIONS}/{ids['promotion']}", status=204)
    news = guide.call("GET", f"/host/events?types=promotion.*&after={cursor}")["data"]
    guide.check("its cursor gives just that", [e["type"] for e in news], ["promotion.deleted"])


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return (
        f"Read what has happened, oldest first:\n\n  curl {AS_ADMIN} '{url}/host/events?limit=3'\n"
    )
