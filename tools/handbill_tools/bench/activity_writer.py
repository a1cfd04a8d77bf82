"""A batch of activity through its writer, against COPY of the same rows."""

import json
import random
from datetime import UTC, datetime, timedelta
from struct import pack
from uuid import uuid4

from handbill.audience.activity import ActivityMessage, Item
from handbill_tools.bench import baselines
from handbill_tools.bench.event_writer import POSTGRES_EPOCH
from handbill_tools.bench.harness import Figures, check, compare, function_process
from handbill_tools.local.events import sqs_event
from handbill_tools.local.inline import InlineSystem

ROUNDS = 60
BATCH = 1000
USERS = 10_000
NAMES = ("Product Viewed", "Product Added", "Products Searched", "Checkout Started", "App Opened")
COPY_TARGET = f"activity ({', '.join(Item.__annotations__)})"
# Half of the devices are linked to a user.
_STOCK = """
INSERT INTO users (id, updated_at) SELECT 'user-' || n, now() FROM generate_series(0, {last}) AS n;
INSERT INTO anonymous_links (anonymous_id, user_id, linked_at, confirmed_at)
SELECT 'device-' || n, 'user-' || n, now(), now() FROM generate_series(0, {last}, 2) AS n;
ANALYZE users, anonymous_links"""


def measure(system: InlineSystem) -> Figures:
    with system.postgres.connect() as database:
        database.run(_STOCK.format(last=USERS - 1))
    chance = random.Random(0)
    batches: list[list[Item]] = []
    # The nudge would time moto, which is far slower than SQS.
    with function_process(system, "activity_writer", FEED_QUEUE_URL="") as process:

        def write() -> list[float]:
            batches.append([_item(chance) for _ in range(BATCH)])
            bodies = (json.dumps(ActivityMessage(v=1, items=[item])) for item in batches[-1])
            seconds, answers = process.invoke([sqs_event(bodies)])
            check("the refused messages", answers, [{"batchItemFailures": []}])
            return seconds

        def copy() -> list[float]:
            rows = baselines.binary_rows(map(_copy_row, batches[-1]))
            return process.run(baselines.copy, system.postgres.url, COPY_TARGET, rows)

        figures = compare(process, write, copy, rounds=ROUNDS)

    sent = [item for batch in batches for item in batch]
    owned = sum(_owner(item) is not None for item in sent)
    with system.postgres.connect() as database:
        stored = database.run("SELECT count(*), count(user_id) FROM activity")
        check("the rows stored", stored, [[2 * len(sent), 2 * owned]])
    return figures


def _item(chance: random.Random) -> Item:
    now, number = datetime.now(UTC).isoformat(), chance.randrange(USERS)
    is_anonymous = chance.random() < 0.3
    properties = {
        "product_id": f"product-{chance.randrange(5000)}",
        "category": chance.choice(("shoes", "hats", "bags")),
        "price": chance.randrange(100, 20_000) / 100,
    }
    return Item(
        key=uuid4().hex,
        type=chance.choice(NAMES),
        user_id=None if is_anonymous else f"user-{number}",
        anonymous_id=f"device-{number}" if is_anonymous else None,
        properties=json.dumps(properties),
        occurred_at=now,
        received_at=now,
    )


def _owner(item: Item) -> str | None:
    if not item["anonymous_id"]:
        return item["user_id"]
    number = int(item["anonymous_id"].removeprefix("device-"))
    return None if number % 2 else f"user-{number}"


def _copy_row(item: Item) -> list[bytes | None]:
    """The item as a row for COPY. It gets a new key, since the writer has stored the old one."""
    since = datetime.fromisoformat(item["occurred_at"]) - POSTGRES_EPOCH
    at = pack("!q", since // timedelta(microseconds=1))
    texts = (item["type"], _owner(item), item["anonymous_id"])
    jsonb = b"\1" + item["properties"].encode()
    return [uuid4().bytes, *(each.encode() if each else None for each in texts), jsonb, at, at]
