"""Stands between the queues and their functions, and takes the liberties that SQS may."""

import time
from concurrent.futures import ThreadPoolExecutor
from random import Random
from typing import Any

from handbill_tools.drills.faults.kinds import Kind
from handbill_tools.drills.faults.workers import SENDER
from handbill_tools.drills.scene import Scene
from handbill_tools.local.errors import InvocationError
from handbill_tools.local.events import Event

REPEATED_BATCHES = 0.4
HELD_BACK = 0.1
FEED_FOLLOWER, FULL_BATCH = "feed_follow", 10
NUDGES_GATHER_SECONDS = 0.4
"""Else the feed's readers would run without a pause, and take a core from the callers."""


class Queues:
    def __init__(self, scene: Scene, random: Random) -> None:
        self._scene, self._system, self._random = scene, scene.system, random
        self._latest: dict[str, list[Event]] = {}
        self.can_reorder = {
            each.function
            for each in self._system.stack.subscriptions
            if each.partial_failures and each.batch_size > 1
        }
        """The functions whose batches can leave some of their messages in the queue."""
        self._system.deliver_batch = self._deliver

    def reveal(self) -> None:
        """Lets the messages that were held back come round again."""
        for subscription in self._system.stack.subscriptions:
            if subscription.function != SENDER:
                self._system.aws.reveal(subscription.queue.name)

    def deliver_again(self, function: str) -> bool:
        """Gives its latest batch to another worker, as when the visibility timeout has passed."""
        return function in self._latest and self._repeat(function, self._latest[function])

    def heal(self) -> None:
        self._system.deliver_batch = self._system.invoke

    def _deliver(self, function: str, batch: Event) -> Any:
        """A repeat is of this batch or the one before, and reaches a second worker meanwhile."""
        if function == FEED_FOLLOWER and len(batch["Records"]) < FULL_BATCH:
            time.sleep(NUDGES_GATHER_SECONDS)
        records = self._random.sample(batch["Records"], len(batch["Records"]))
        chance = HELD_BACK if function in self.can_reorder else 0
        held = [records.pop() for _ in records[1:] if self._random.random() < chance]
        repeat = self._random.choice((records, records, self._latest.get(function, records)))
        self._latest[function] = records
        with ThreadPoolExecutor(1) as beside:
            # Tickets are few, and senders can only collide if two have one at the same time.
            if function == SENDER or self._random.random() < REPEATED_BATCHES:
                beside.submit(self._repeat, function, repeat)
            result = self._system.invoke(function, {"Records": records})
        self._scene.happened(Kind.MESSAGE_OVERTAKEN, len(held))
        left_in_the_queue = [{"itemIdentifier": record["messageId"]} for record in held]
        return {"batchItemFailures": result.get("batchItemFailures", []) + left_in_the_queue}

    def _repeat(self, function: str, records: list[Event]) -> bool:
        try:
            self._system.invoke(function, {"Records": records})
        except InvocationError:
            return False
        self._scene.happened(Kind.MESSAGE_REPEATED, len(records))
        return True
