"""Works on moto's queues from inside its process, a whole batch at a time.

Over HTTP moto hands out ten messages a call, scans the queue for each one that it hands out or
deletes, and can drop a message that is sent during a delete. Nor can it list hidden messages.
"""

import base64
import json
import time
from pathlib import Path
from typing import Any

from moto.core.exceptions import ServiceException
from moto.sqs.models import Message, sqs_backends
from moto.sqs.models import Queue as MotoQueue

from handbill_tools.local.account import ACCOUNT, REGION, arn
from handbill_tools.local.data_folder import write_atomically
from handbill_tools.local.events import PAYLOAD_BYTES, Event, sqs_record
from handbill_tools.local.stack import Queue

RECORD_OVERHEAD_BYTES = 800


class _QuickQueue(MotoQueue):
    """moto counts the queue on every send, and reads the clock anew for each message."""

    @property
    def messages(self) -> list[Message]:
        now = time.time() * 1000
        return [each for each in self._messages if each.visible_at < now >= each.delayed_until]

    @property
    def approximate_number_of_messages_delayed(self) -> int:
        now = time.time() * 1000
        return sum(each.delayed_until > now for each in self._messages)

    @property
    def approximate_number_of_messages_not_visible(self) -> int:
        now = time.time() * 1000
        return sum(each.visible_at >= now for each in self._messages)


class MotoQueues:
    def __init__(self, queues: list[Queue], file: Path) -> None:
        self._sqs = sqs_backends[ACCOUNT][REGION]
        self._rules = {queue.name: queue for queue in queues}
        self._file = file
        self._saved_ids: list[str] | None = None
        for queue in queues:
            self._sqs.queues[queue.name] = _QuickQueue(  # type: ignore[abstract]
                queue.name,
                REGION,
                ACCOUNT,
                VisibilityTimeout=queue.visibility_timeout,
                DelaySeconds=queue.delay,
            )
        for queue in queues:
            if queue.dead_letters:
                target = arn("sqs", queue.dead_letters)
                policy = {"deadLetterTargetArn": target, "maxReceiveCount": queue.max_receives}
                self._sqs.set_queue_attributes(queue.name, {"RedrivePolicy": json.dumps(policy)})
        if file.exists():
            self._restore()

    def send(self, name: str, body: str) -> dict[str, str] | None:
        """SendMessage's answer, or None if moto refuses the message."""
        try:
            message = self._sqs.send_message(name, body)
        except ServiceException:
            return None
        return {"MD5OfMessageBody": message.body_md5, "MessageId": message.id}

    def receive(self, name: str, limit: int) -> list[Event]:
        queue, rules = self._sqs.get_queue(name), self._rules[name]
        records: list[Event] = []
        dead: set[str] = set()
        size = 0
        for message in queue.messages:
            if rules.dead_letters and message.approximate_receive_count >= rules.max_receives:
                self._sqs.get_queue(rules.dead_letters).add_message(message)
                dead.add(message.id)
                continue
            size += len(json.dumps(message.body)) + RECORD_OVERHEAD_BYTES
            if len(records) == limit or (records and size > PAYLOAD_BYTES):
                break
            message.mark_received(rules.visibility_timeout)
            records.append(_record(name, message))
        self.delete(name, dead)
        return records

    def delete(self, name: str, message_ids: set[str]) -> None:
        queue = self._sqs.get_queue(name)
        with queue._messages_lock:
            queue._messages = [each for each in queue._messages if each.id not in message_ids]
            queue.pending_messages.intersection_update(queue._messages)

    def reveal(self, name: str) -> None:
        for message in self._messages(name):
            message.visible_at = message.delayed_until = 0

    def visible(self, name: str) -> int:
        return len(self._sqs.get_queue(name).messages)

    def bodies(self, name: str) -> list[str]:
        return [message.body for message in self._messages(name)]

    def depths(self) -> dict[str, int]:
        return {name: len(self._messages(name)) for name in list(self._sqs.queues)}

    def purge(self) -> None:
        for name in list(self._sqs.queues):
            self.delete(name, {message.id for message in self._messages(name)})

    def save(self) -> None:
        held = [(name, each) for name in list(self._sqs.queues) for each in self._messages(name)]
        ids = [name + message.id for name, message in held]
        if ids == self._saved_ids:
            return
        rows = [
            {
                "queue": name,
                "id": message.id,
                "body": message.body,
                "attributes": _plain_attributes(message),
                "delayedUntil": message.delayed_until / 1000,
            }
            for name, message in held
        ]
        write_atomically(self._file, json.dumps({"version": 1, "messages": rows}).encode())
        self._saved_ids = ids

    def _restore(self) -> None:
        for row in json.loads(self._file.read_text())["messages"]:
            # A queue that has left the template keeps its messages, in case it comes back.
            queue = self._sqs.create_queue(row["queue"])
            for attribute in row["attributes"].values():
                if "BinaryValue" in attribute:
                    attribute["BinaryValue"] = base64.b64decode(attribute["BinaryValue"])
            message = Message(row["id"], row["body"])
            message.message_attributes = row["attributes"]
            message.mark_sent(delay_seconds=max(0, int(row["delayedUntil"] - time.time())))
            queue.add_message(message)

    def _messages(self, name: str) -> list[Message]:
        return list(self._sqs.get_queue(name)._messages)


def _plain_attributes(message: Message) -> dict[str, dict[str, Any]]:
    return {
        name: {
            key: base64.b64encode(value).decode() if isinstance(value, bytes) else value
            for key, value in attribute.items()
        }
        for name, attribute in message.message_attributes.items()
    }


def _record(queue: str, message: Message) -> Event:
    return sqs_record(
        queue,
        message.body,
        message.id,
        int(message.sent_timestamp or 0),
        receipt=message.receipt_handle,
        receives=message.approximate_receive_count,
        first_received_ms=message.approximate_first_receive_timestamp,
        attributes={
            name: {key[0].lower() + key[1:]: value for key, value in attribute.items()}
            for name, attribute in _plain_attributes(message).items()
        },
    )
