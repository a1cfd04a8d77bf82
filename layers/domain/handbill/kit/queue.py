"""Sending to SQS. A message carries its format's version as `v`.

The JSON is escaped to ASCII, since SQS refuses some characters, such as U+FFFF.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from handbill.kit import aws
from handbill.kit.errors import Unavailable
from handbill.kit.outage import Outage

Message = Mapping[str, object]
Item = TypeVar("Item")

_BATCH_SIZE = 10
_LARGEST_CALL = 256 * 1024  # SQS takes this many bytes in one message, and in one batch of them.
_ENVELOPE = 1024
_LONGEST_DELAY_SECONDS = 900
_VISITOR_WAITS_SECONDS = 1.0
_PAGE_WAITS_SECONDS = 0.4


@cache
def _outage_of(_queue_url: str) -> Outage:
    """Each queue has its own pause, so that one queue's timeout does not stop sends to the rest."""
    return Outage("queue")


def send(queue_url: str, *messages: Message, page_waits: bool = False) -> None:
    """For a request whose visitor is waiting. It returns once SQS has every message.

    After a timeout, the queue is left alone for a few seconds. With `page_waits`, which is for
    a request that fills a page, there is one short attempt, and any failure starts that pause.
    """
    from botocore.exceptions import ConnectTimeoutError, ReadTimeoutError

    if (outage := _outage_of(queue_url)).ongoing:
        raise Unavailable("queue")
    attempts, seconds = (1, _PAGE_WAITS_SECONDS) if page_waits else (2, _VISITOR_WAITS_SECONDS)
    try:
        with aws.errors_as_unavailable("queue"):
            _send(aws.client("sqs", attempts, seconds), queue_url, messages, delay_seconds=0)
    except Unavailable as error:
        if page_waits or isinstance(error.__cause__, ConnectTimeoutError | ReadTimeoutError):
            outage.begin(error)
        raise


def send_all(queue_url: str, messages: Sequence[Message], delay_seconds: int) -> None:
    """For a job, which can wait. It raises unless SQS has them all, though it may have some."""
    with aws.errors_as_unavailable("queue"):
        delay = min(delay_seconds, _LONGEST_DELAY_SECONDS)
        _send(aws.client("sqs"), queue_url, messages, delay)


def packed(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Divide items into few lists, each of which fits in a message beside some short fields."""
    return _batches(
        items, lambda item: len(json.dumps(item)) + len(", "), _LARGEST_CALL - _ENVELOPE
    )


def _batches(
    items: Iterable[Item],
    size_of: Callable[[Item], int],
    most_bytes: int,
    most_items: int | None = None,
) -> Iterator[list[Item]]:
    batch: list[Item] = []
    room = most_bytes
    for item in items:
        size = size_of(item)
        if batch and (size > room or len(batch) == most_items):
            yield batch
            batch, room = [], most_bytes
        batch.append(item)
        room -= size
    if batch:
        yield batch


def _send(sqs: Any, queue_url: str, messages: Sequence[Message], delay_seconds: int) -> None:
    if len(messages) == 1 and not delay_seconds:
        sqs.send_message(QueueUrl=queue_url, MessageBody=json.dumps(messages[0]))
        return
    for bodies in _batches(map(json.dumps, messages), len, _LARGEST_CALL, _BATCH_SIZE):
        entries = [
            {"Id": str(number), "MessageBody": body, "DelaySeconds": delay_seconds}
            for number, body in enumerate(bodies)
        ]
        if sqs.send_message_batch(QueueUrl=queue_url, Entries=entries).get("Failed"):
            raise Unavailable("queue")
