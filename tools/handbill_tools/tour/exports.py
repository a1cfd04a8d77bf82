"""Exports: the nightly job writes a day's rows, and the host downloads them."""

import gzip
import json
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

import httpx

from handbill_tools.tour.guide import AS_ADMIN, Guide

EXPORTS = "/host/exports"
JOB = "data_export"


def set_up(guide: Guide) -> dict[str, str]:
    return {}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say("An admin makes a coupon. A night passes, and the export runs.")
    terms = {"code": "WAREHOUSE", "discountType": "fixed", "discountValue": 100}
    coupon = guide.create("/api/admin/promotions", terms)
    with guide.at((datetime.now(UTC) + timedelta(days=2)).isoformat()):
        guide.run_job(JOB)
        days = guide.call("GET", f"{EXPORTS}?dataset=events")["data"]
        files = [httpx.get(url, trust_env=False).content for day in days for url in day["urls"]]
    events = [json.loads(line) for file in files for line in gzip.decompress(file).splitlines()]
    guide.check("the files have every row", len(events), sum(day["rows"] for day in days))
    about = [event["type"] for event in events if event["subject_id"] == coupon["id"]]
    guide.check("the coupon's event is there once", about, ["promotion.created"])


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Export the finished days now, and list the files of orders:

  curl -X POST {url}/_local/jobs/{JOB}
  curl {AS_ADMIN} '{url}{EXPORTS}?dataset=orders&limit=2'
"""
