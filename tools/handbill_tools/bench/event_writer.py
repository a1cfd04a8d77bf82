"""A batch of events through the writer, against COPY of the same rows."""

import json
import random
from datetime import UTC, datetime, timedelta
from struct import pack
from uuid import UUID, uuid4

from handbill.banners.event_message import EventMessage
from handbill_tools.bench import baselines
from handbill_tools.bench.banner_stock import stock
from handbill_tools.bench.harness import Figures, check, compare, function_process
from handbill_tools.bench.visits import AGENTS
from handbill_tools.local.events import sqs_event
from handbill_tools.local.inline import InlineSystem

ROUNDS = 100
BATCH = 1000
NOT_STORED = ("v", "user_agent", "has_token", "token_id")
COLUMNS = [name for name in EventMessage.__annotations__ if name not in NOT_STORED]
POSTGRES_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
COPY_TARGET = f"banner_events ({', '.join(COLUMNS)}, counted)"


def measure(system: InlineSystem) -> Figures:
    candidates = stock(system)
    chance = random.Random(0)
    batches: list[list[EventMessage]] = []
    with function_process(system, "banner_event_writer") as process:

        def write() -> list[float]:
            batches.append([_event(chance.choice(candidates), chance) for _ in range(BATCH)])
            seconds, answers = process.invoke([sqs_event(map(json.dumps, batches[-1]))])
            check("the refused messages", answers, [{"batchItemFailures": []}])
            return seconds

        def copy() -> list[float]:
            rows = baselines.binary_rows(map(_copy_row, batches[-1]))
            return process.run(baselines.copy, system.postgres.url, COPY_TARGET, rows)

        figures = compare(process, write, copy, rounds=ROUNDS)

    sent = len(batches) * BATCH
    clicks = sum(event["kind"] == "click" for batch in batches for event in batch)
    with system.postgres.connect() as database:
        check("the rows stored", database.run("SELECT count(*) FROM banner_events"), [[2 * sent]])
        counted = database.run("SELECT sum(impressions), sum(clicks) FROM banner_daily_counts")
        check("the daily counts", counted, [[sent - clicks, clicks]])
    return figures


def _event(ids: dict[str, str], chance: random.Random) -> EventMessage:
    now = datetime.now(UTC)
    event = EventMessage(
        v=1,
        kind="click" if chance.random() < 0.05 else "impression",
        correlation_id=str(uuid4()),
        banner_public_id=ids["bannerPublicId"],
        placement_public_id=ids["placementPublicId"],
        campaign_public_id=ids["campaignPublicId"],
        user_id=f"user-{chance.randrange(10_000)}" if chance.random() < 0.3 else None,
        invalid_reason="",
        occurred_at=now.isoformat(),
        day=now.date().isoformat(),
        user_agent=chance.choice(AGENTS).format(chance.randrange(110, 140)),
        has_token=chance.random() < 0.9,
    )
    if event["has_token"]:
        event["token_id"] = chance.randbytes(12).hex()
    return event


def _copy_row(event: EventMessage) -> list[bytes | None]:
    """The event as a row for COPY. It gets a new id, since the writer has stored the old one."""
    since = datetime.fromisoformat(event["occurred_at"]) - POSTGRES_EPOCH
    row = {
        "kind": event["kind"].encode(),
        "correlation_id": str(uuid4()).encode(),
        "banner_public_id": UUID(event["banner_public_id"]).bytes,
        "placement_public_id": UUID(event["placement_public_id"]).bytes,
        "campaign_public_id": UUID(event["campaign_public_id"]).bytes,
        "user_id": event["user_id"].encode() if event["user_id"] else None,
        "invalid_reason": b"",
        "occurred_at": pack("!q", since // timedelta(microseconds=1)),
        "day": pack("!i", since.days),
    }
    return [*(row[name] for name in COLUMNS), b"\1"]
