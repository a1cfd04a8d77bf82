"""The largest requests that the functions accept. They follow the tour, and use what it left."""

import gzip
import json
import re
from datetime import UTC, datetime
from io import BytesIO
from typing import Any
from uuid import uuid4

from PIL import Image

from handbill.kit import queue
from handbill_tools.bench.coupon_stock import PROMOTIONS
from handbill_tools.bench.harness import check
from handbill_tools.local.events import sqs_event
from handbill_tools.local.system import LocalSystem
from handbill_tools.tour import ads, banners, console, outreach
from handbill_tools.tour.guide import Guide

IMPORT_BYTES, IMPORT_ROWS = 4_000_000, 250_000
IMAGE_BYTES = 2 * 1024 * 1024
IMAGE_SIZES = {"JPEG": (4000, 3125), "PNG": (4000, 3125), "WEBP": (3400, 2500)}
CODES = 100_000
BATCH = 1000
ACTIVITY_ITEMS = 25_000
PROTOCOL_ITEMS = 20_000
TICKET = 2000
BOUNCES = 18_000


def upload_images(_system: LocalSystem, guide: Guide) -> None:
    """The largest image of each format."""
    owner = guide.acting_as(ads.BAKERY.sign_in(guide))
    browser, _ = console.open_session(guide, "advertiser")
    for format, size in IMAGE_SIZES.items():
        file, image = (
            BytesIO(),
            Image.new("CMYK" if format == "JPEG" else "RGBA", size, (1, 2, 3, 4)),
        )
        image.save(file, format, progressive=True, subsampling=0, lossless=True, method=0)
        data = file.getvalue().ljust(IMAGE_BYTES, b"\0")
        form = owner.create(f"{ads.CREATIVES}/uploads", {"filename": f"large.{format.lower()}"})
        owner.post_form(form["url"], form["fields"], data)
        made = owner.create(ads.CREATIVES, {"name": format, "uploadId": form["uploadId"]})
        owner.send("GET", made["assetUrl"])
        _post_file(browser, "/console/advertiser/creatives", "file", data, 303, name=format)


def make_codes(_system: LocalSystem, guide: Guide) -> None:
    """100,000 codes, made and listed."""
    coupon = {"code": "BULK", "discountType": "fixed", "discountValue": 500}
    id = guide.create(PROMOTIONS, coupon)["id"]
    guide.create(f"{PROMOTIONS}/{id}/codes", {"count": CODES, "prefix": "P" * 20})
    guide.send("GET", f"{PROMOTIONS}/{id}/codes?format=csv")
    browser, _ = console.open_session(guide, "admin")
    browser.send("GET", f"/console/coupons/{id}/codes.csv")


def write_batches(system: LocalSystem, guide: Guide) -> None:
    """A full batch for each writer, and of SendGrid's events."""
    now, ids = datetime.now(UTC), banners.launch_for_everybody(guide)
    at, day = now.isoformat(), now.date().isoformat()
    campaign = next(guide.listed(outreach.CAMPAIGNS))["id"]
    banner = {
        f"{name}_public_id": ids[f"{name}PublicId"] for name in ("banner", "placement", "campaign")
    }
    keys = [str(uuid4()) for _ in range(BATCH)]
    user = {"kind": "click", "user_id": outreach.FREE_USER}
    view = {"kind": "view", "booking_id": None, "viewer_id": None, "at": at, "day": day}
    batches: dict[str, list[dict[str, Any]]] = {
        "banner_event_writer": [
            user | banner | {"correlation_id": key, "occurred_at": at, "day": day} for key in keys
        ],
        "ad_event_writer": [view | {"id": key, "impression_id": key} for key in keys],
        "outreach_event_writer": [
            user | {"correlation_id": key, "campaign_id": campaign, "at": at} for key in keys
        ],
    }
    for writer, events in batches.items():
        bodies = (json.dumps({"v": 1, "invalid_reason": "", **event}) for event in events)
        answer = system.invoke(writer, sqs_event(bodies))
        check("the refused messages", answer, {"batchItemFailures": []})
    bounce = {"event": "bounce", "timestamp": int(now.timestamp()), "sg_event_id": "e" * 22}
    body = json.dumps([bounce | {"email": f"{n}@example.com"} for n in range(BOUNCES)]).encode()
    sendgrid = guide.acting_as(system.providers.sendgrid.callback_headers(body))
    sendgrid.send("POST", "/webhooks/sendgrid", content=body)


def write_activity(system: LocalSystem, _guide: Guide) -> None:
    """The most activity that Lambda hands over at once, each item of a new user."""
    at = datetime.now(UTC).isoformat()
    item = {"type": "A", "anonymous_id": None, "properties": "{}", "occurred_at": at}
    items = (
        item | {"key": uuid4().hex, "user_id": f"active-{n}", "received_at": at}
        for n in range(ACTIVITY_ITEMS)
    )
    bodies = (json.dumps({"v": 1, "items": part}) for part in queue.packed(items))
    answer = system.invoke("activity_writer", sqs_event(bodies))
    check("the refused messages", answer, {"batchItemFailures": []})


def send_protocol_batches(_system: LocalSystem, guide: Guide) -> None:
    """Batches of over 4 MiB in Segment's protocol: of users, of orders and of other activity."""
    key = guide.create("/host/write-keys", {"name": "Heaviest"})["key"]
    for kind in ("identify", "order", "track"):
        batch = [protocol_item(kind, n) for n in range(PROTOCOL_ITEMS)]
        body = gzip.compress(json.dumps({"writeKey": key, "batch": batch}).encode())
        check(
            "the skipped items", guide.send("POST", "/v1/batch", content=body).json()["skipped"], 0
        )
    guide.drain()


def protocol_item(kind: str, n: int) -> dict[str, Any]:
    who = {"messageId": str(uuid4()), "userId": f"sent-{n}", "anonymousId": f"device-{n}"}
    if kind == "identify":
        traits = {"email": f"s{n}@example.com", "phone": f"+2547{n:08}", "plan": "pro", "seats": n}
        return who | {"type": "identify", "traits": traits}
    properties = {"order_id": f"sent-{n}", "products": [{"product_id": "p", "price": 19.99}]}
    event = "Order Completed" if kind == "order" else "Cart Viewed"
    return who | {"type": "track", "event": event, "properties": properties}


def send_ticket(_system: LocalSystem, guide: Guide) -> None:
    """A whole ticket of e-mail."""
    rows = "".join(f"reader-{n},reader-{n}@example.com,readers\n" for n in range(TICKET))
    guide.send("POST", "/host/users/import", content=f"id,email,segments\n{rows}")
    mail = {"name": "News", "type": "EMAIL", "status": "ACTIVE", **outreach.WELCOME}
    guide.create(outreach.CAMPAIGNS, mail | {"targetAudience": {"userSegments": ["readers"]}})
    guide.run_job("outreach_dispatch")
    guide.drain()


def import_users(_system: LocalSystem, guide: Guide) -> None:
    """Imports of the most bytes, and of the most rows: as CSV, as JSON, and all rejected."""
    wide = (f"u{n},{'u' * 50}{n}@example.com,{'A' * 200}\n" for n in range(IMPORT_BYTES // 277))
    files = [
        "id,email,name\n" + "".join(wide),
        "id,name\n" + "".join(f"c{n},Name\n" for n in range(IMPORT_ROWS)),
        "id,tier\n" + "".join(f"r{n},?\n" for n in range(IMPORT_ROWS)),
        json.dumps([{"id": str(n)} for n in range(IMPORT_ROWS)], separators=(",", ":")),
    ]
    browser, _ = console.open_session(guide, "admin")
    for text in files:
        guide.send("POST", "/host/users/import", content=text)
        _post_file(browser, "/console/customers/import", "data", text.encode(), 200)


def _post_file(
    browser: Guide, page: str, field: str, data: bytes, status: int, **more: str
) -> None:
    stamp = re.findall(r'name="csrf" value="([^"]+)"', browser.call("GET", page))[-1]
    files = {field: ("upload", data)}
    browser.send("POST", page, status=status, data={"csrf": stamp, **more}, files=files)


STEPS = (
    upload_images,
    make_codes,
    write_batches,
    write_activity,
    send_protocol_batches,
    send_ticket,
    import_users,
)
