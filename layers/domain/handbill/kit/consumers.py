"""Handlers for the functions that read a queue."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from aws_lambda_powertools.utilities.typing import LambdaContext
from pydantic import TypeAdapter, ValidationError
from sqlalchemy.exc import DBAPIError

from handbill.kit import logs, settings
from handbill.kit.clock import ClockSettings
from handbill.kit.db.driver import DatabaseSettings, sqlstate
from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import Unavailable
from handbill.kit.invocation import Handler, usable_seconds

Message = TypeVar("Message")

_BAD_DATA = ("22", "23", "54")  # SQLSTATE classes: data exception, constraint, program limit


def writer_function(
    shape: type[Message],
    write: Callable[[Work, list[Message]], None],
    *,
    split: Callable[[Message], list[Message]] = lambda message: [message],
) -> Handler:
    """Write each SQS batch in one transaction, leaving only its bad messages in the queue.

    If the database is down the whole invocation fails, and SQS keeps the batch. `split` makes a
    message of each item that a message holds, so that a bad item does not hold back the others.
    """
    settings.check(ClockSettings, DatabaseSettings)
    parse = TypeAdapter(shape).validator.validate_json

    def write_or_find_refused(batch: list[tuple[str, Message]]) -> list[str]:
        """Write the batch, halving it to find any message that cannot be written."""
        try:
            with transaction() as work:
                write(work, [message for _, message in batch])
        except Exception as error:
            if not (fault := _fault_in_message(error)):
                raise
            if len(batch) == 1:
                [(message_id, message)] = batch
                batch = [(message_id, part) for part in split(message)]
                if len(batch) <= 1:
                    logs.warning("message refused", id=message_id, fault=fault)
                    return [message_id]
            middle = len(batch) // 2
            return write_or_find_refused(batch[:middle]) + write_or_find_refused(batch[middle:])
        return []

    @logs.logged_handler
    def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
        batch: list[tuple[str, Message]] = []
        failed: list[str] = []
        for record in event["Records"]:
            try:
                batch.append((record["messageId"], parse(record["body"])))
            except ValidationError as error:
                logs.warning("message refused", id=record["messageId"], fault=error)
                failed.append(record["messageId"])
        if batch:
            failed += dict.fromkeys(write_or_find_refused(batch))
        if failed:
            logs.add_to_metric("RefusedMessages", len(failed))
        return {"batchItemFailures": [{"itemIdentifier": message_id} for message_id in failed]}

    return handler


def consumer_function(
    shape: type[Message], act: Callable[[Work, Message], None], *, needs: Sequence[type[Any]] = ()
) -> Handler:
    """Act on each SQS message in a transaction of its own. It suits messages that take long."""
    settings.check(ClockSettings, DatabaseSettings, *needs)
    parse = TypeAdapter(shape).validate_json

    @logs.logged_handler
    def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
        failed = []
        for record in event["Records"]:
            try:
                with transaction(total_seconds=usable_seconds(context)) as work:
                    act(work, parse(record["body"]))
            except Unavailable:
                raise
            except Exception:
                logs.exception("message refused", id=record["messageId"])
                logs.add_to_metric("RefusedMessages")
                failed.append({"itemIdentifier": record["messageId"]})
        return {"batchItemFailures": failed}

    return handler


def _fault_in_message(error: Exception) -> str | None:
    """A name for the fault that quotes no data, or None if no message can be to blame."""
    if isinstance(error, DBAPIError):
        state = sqlstate(error.orig)
        return f"SQLSTATE {state}" if state.startswith(_BAD_DATA) else None
    return None if isinstance(error, Unavailable) else type(error).__name__
